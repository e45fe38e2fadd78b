// The fields of a request, for a new flow and for a modification.

import { Field, html, sentence, useMemo } from "../../lib/ui.js";

const PROTECTIONS = [["none", "None"], ["link", "Link-disjoint backup"], ["node", "Node-disjoint backup"], ["srlg", "SRLG-disjoint backup"]];
const OBJECTIVES = [
  ["min_cost", "Least cost"],
  ["least_congestion", "Least congestion"],
  ["min_max_rate", "Least rate on any hop"],
  ["max_min_residual", "Most left free"],
];
const PRIORITIES = [["0", "0 (highest)"], ..."123456", ["7", "7 (lowest)"]];
const FOLDED = ["id", "peak_rate_bps", "max_packet_bytes", "protection", "objective", "priority", "waypoints"];
const MOST_WAYPOINTS = 16;

/** `errors` are by field, and `problem` is the server's, whose own are shown too. `edit` takes the fields that change. */
export function RequestFields({ form, edit, nodes, errors, problem }) {
  const refused = (problem?.errors ?? []).map(({ field, message }) => [field.split("[")[0], sentence(message.replace("rate_bps", "the rate"))]);
  const faults = { ...Object.fromEntries(refused), ...errors };
  const bind = (field) => ({ value: form[field], error: faults[field], onChange: (text) => edit({ [field]: text }) });
  const suggestions = useMemo(
    () => html`<datalist id="node-names">${nodes.map(({ id, name }) => html`<option value=${id}>${name !== id && name}</option>`)}</datalist>`,
    [nodes],
  );
  const node = { list: "node-names", placeholder: "Click or type a node", spellcheck: false };
  return html`
    ${suggestions}
    <div class="ends">
      <${Field} label="From" ...${node} ...${bind("source")} />
      <button type="button" aria-label="Swap the ends" title="Swap the ends"
        onClick=${() => edit({ source: form.destination, destination: form.source })}>⇄</button>
      <${Field} label="To" ...${node} ...${bind("destination")} />
    </div>
    <div class="grid thirds">
      <${Field} label="Rate" ...${bind("rate_bps")} />
      <${Field} label="Burst" ...${bind("burst_bytes")} />
      <${Field} label="Deadline" ...${bind("deadline_ms")} />
    </div>
    <p class="muted">Rates and sizes are on the wire, with all framing.</p>
    <details class="more">
      <summary>More options ${FOLDED.some((field) => faults[field]) && html`<span class="badge warn">Needs a look</span>`}</summary>
      <div class="grid">
        ${"id" in form && html`<${Field} label="Name" placeholder="Made up if empty" ...${bind("id")} />`}
        <${Field} label="Peak rate" placeholder="Unlimited" ...${bind("peak_rate_bps")} />
        <${Field} label="Largest packet" placeholder="The MTU" ...${bind("max_packet_bytes")} />
        <${Field} label="Protection" options=${PROTECTIONS} ...${bind("protection")} />
        <${Field} label="Objective" options=${OBJECTIVES} ...${bind("objective")} />
        <${Field} label="Priority" options=${PRIORITIES} ...${bind("priority")} />
        <${Waypoints} ...${bind("waypoints")} />
      </div>
    </details>
  `;
}

/** A field each, since an id may hold any separator, and an empty one for the next. */
function Waypoints({ value, error, onChange }) {
  const shown = [...value, ""].slice(0, MOST_WAYPOINTS);
  function change(at, text) {
    const texts = shown.with(at, text);
    onChange(texts.slice(0, texts.findLastIndex(Boolean) + 1));
  }
  return shown.map(
    (text, at) => html`<${Field} label=${`Waypoint ${at + 1}`} list="node-names" placeholder="None" value=${text}
      error=${at === value.length - 1 ? error : null} onChange=${(text) => change(at, text)} />`,
  );
}
