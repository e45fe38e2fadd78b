// The demands' summary, and the two ways to replace them.

import { call, list, path } from "../../lib/api.js";
import { Facts, Failure, Field, html, useAction, useLoad, useState } from "../../lib/ui.js";
import { formatRate, parseTime } from "../../lib/units.js";
import { Notes, RoleButton, among, count, isGenerated, namesOf } from "./parts.js";

export function Demands({ network, may, demands, onStored }) {
  const [editing, setEditing] = useState(false);
  const [warnings, setWarnings] = useState([]);
  const stored = (summary) => (setWarnings(summary.warnings), setEditing(false), onStored());
  const traces = namesOf(useLoad((signal) => list(path(network.name, "traces"), { signal }), [network.version]).data ?? []);
  const summary = {
    Demands: count(demands.length),
    "Total rate": formatRate(demands.reduce((sum, each) => sum + each.rate_bps, 0)),
    "With a delay bound": count(demands.filter((each) => each.max_delay_ms != null).length),
  };
  return html`<section class="card stack" aria-label="Demands">
    <div class="row spread">
      <h2>${demands.length ? "Demands" : "No demands yet"}</h2>
      ${demands.length > 0 && html`<button aria-expanded=${editing} onClick=${() => setEditing(!editing)}>${editing ? "Keep these" : "Replace…"}</button>`}
    </div>
    ${demands.length ? html`<${Facts} items=${summary} />` : html`<p class="muted">Demands are the best-effort traffic to spread over paths.</p>`}
    ${demands.length > 0 && traces.some(isGenerated) &&
    html`<p class="muted"><span class="badge warn">Generated traffic</span> Demands taken from ${traces.filter(isGenerated).join(" or ")} are not measurements.</p>`}
    <${Notes} items=${warnings} />
    ${(editing || !demands.length) && html`<${Sources} network=${network} may=${may} traces=${traces} onStored=${stored} />`}
  </section>`;
}

function Sources({ network, may, traces, onStored }) {
  const [form, setForm] = useState({ percentile: "95", scale: "1", bound: "" });
  const set = (name) => (value) => setForm({ ...form, [name]: value });
  const action = useAction();
  const trace = among(traces, form.trace);
  const put = (body, query) => (event) => {
    event.preventDefault();
    action.run(async () => onStored(await call("PUT", path(network.name, "demands"), { body: body(), query: { format: "auto", ...query } })));
  };
  const fromTrace = () => ({
    from_trace: {
      trace,
      percentile: Number(form.percentile),
      scale: Number(form.scale),
      max_delay_ms: form.bound.trim() ? parseTime(form.bound) : null,
    },
  });
  const ofFile = Object.fromEntries(["unit", "sheet"].map((name) => [name, form[name]?.trim()]).filter(([, value]) => value));
  const submit = (text) => html`<div class="row"><${RoleButton} may=${may} role="controller" disabled=${action.busy}>${text}<//></div>`;
  return html`
    <h3>From a trace</h3>
    ${traces.length
      ? html`<form class="stack" onSubmit=${put(fromTrace)}>
          <div class="grid">
            <${Field} label="Trace" options=${traces} value=${trace} onChange=${set("trace")} />
            <${Field} label="Percentile" type="number" min="0" max="100" step="any" required value=${form.percentile} onChange=${set("percentile")} />
            <${Field} label="Scale by" type="number" min="0" step="any" required value=${form.scale} onChange=${set("scale")} />
            <${Field} label="Delay bound" placeholder="None, or 30 ms" value=${form.bound} onChange=${set("bound")} />
          </div>
          ${submit("Take from the trace")}
        </form>`
      : html`<p class="muted">There is none. Store one with <code>pathbound trace load</code>.</p>`}
    <h3>From a file</h3>
    <form class="stack" onSubmit=${put(() => form.file, ofFile)}>
      <label class="field">
        <input type="file" aria-label="CSV file" accept=".csv,.tsv,.txt,.json,.xlsx,.xml" required onChange=${(event) => set("file")(event.target.files[0])} />
        <small>CSV or XLSX with the columns source, destination, rate (Mbit/s), and optionally max delay (ms); a square matrix; or an SNDlib file.</small>
      </label>
      <div class="grid">
        <${Field} label="Unit" placeholder="If the file names none" value=${form.unit ?? ""} onChange=${set("unit")} />
        <${Field} label="Sheet" placeholder="Of a workbook with several" value=${form.sheet ?? ""} onChange=${set("sheet")} />
      </div>
      ${submit("Load the file")}
    </form>
    <${Failure} error=${action.error} />`;
}
