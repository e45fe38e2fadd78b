import { html, useEffect, useState } from "../../lib/ui.js";
import { formatSize } from "../../lib/units.js";

/** Takes a file that is chosen, or dropped anywhere on the page: a near miss must not make the browser open it. */
export function Drop({ file, onFile }) {
  const [over, setOver] = useState(false);
  useEffect(() => {
    const stop = new AbortController();
    const on = (type, handle) =>
      addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && (event.preventDefault(), handle(event)), { signal: stop.signal });
    on("dragover", () => setOver(true));
    on("dragleave", () => setOver(false));
    on("drop", (event) => (setOver(false), onFile(event.dataTransfer.files[0])));
    return () => stop.abort();
  }, [onFile]);
  function chosen({ target }) {
    if (target.files[0]) onFile(target.files[0]);
    target.value = ""; // so that the same file, once mended, can be chosen again
  }
  return html`<label class="drop ${over ? "over" : ""}">
    <input type="file" aria-label="Topology file" title="" onChange=${chosen} />
    <strong>${file ? file.name : "Drop a topology file here, or choose one"}</strong>
    <span class="muted">
      ${file ? `${formatSize(file.size, 3)} · drop or choose another` : "GraphML, GML, node-link JSON, RFC 8345 and 8795, ONOS, Ryu, Kytos, SNDlib, containerlab, CSV, XLSX, or Pathbound's JSON or YAML"}
    </span>
  </label>`;
}
