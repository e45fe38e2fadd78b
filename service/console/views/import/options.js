// The options of an import, by their names in the API.

import { Field, html } from "../../lib/ui.js";
import { parseRate, parseTime } from "../../lib/units.js";

const FORMATS = [["", "Tell from the content"], ["graphml", "GraphML"], ["gml", "GML"], ["node-link", "Node-link JSON"], ["ietf", "RFC 8345 or 8795"],
  ["frr", "FRR"], ["onos", "ONOS"], ["ryu", "Ryu"], ["kytos", "Kytos"], ["sndlib", "SNDlib"], ["containerlab", "containerlab"],
  ["csv", "CSV"], ["xlsx", "Excel workbook"], ["json", "Pathbound JSON"], ["yaml", "Pathbound YAML"]];

export const OPTIONS = {
  default_capacity_bps: { label: "Default capacity", placeholder: "such as 10 Gbps", hint: "For links that give none.", parse: parseRate },
  default_delay_ms: { label: "Default delay", placeholder: "such as 2 ms", hint: "For links with neither a delay nor coordinates.", parse: parseTime },
  capacity_rule: { label: "Capacity rule", options: [["", "None"], ["betweenness", "1, 10 or 40 Gbit/s by betweenness"]], rare: true },
  default_scheduler: { label: "Default scheduler", options: [["", "WFQ"], ["qfq", "QFQ"], ["scfq", "SCFQ"], ["drr", "DRR"], ["priority", "PRIORITY"]], rare: true },
  format: { label: "Format", options: FORMATS, rare: true, ofFile: true },
  encoding: { label: "Encoding", placeholder: "such as windows-1250", rare: true, ofFile: true },
  unit: { label: "Unit", placeholder: "of SNDlib capacities, such as Mbit/s", rare: true, ofFile: true },
  sheet: { label: "Sheet", placeholder: "of a workbook with several", rare: true, ofFile: true },
  decimal: { label: "Decimal mark", options: [["", "Tell from the content"], ["point", "Point"], ["comma", "Comma"]], rare: true, ofFile: true },
};

/** {query, faults}: the values in the API's units, and what is wrong with those that cannot be read. */
export function readOptions(values, withFile) {
  const [query, faults] = [{}, {}];
  for (const [name, { parse = (text) => text, ofFile }] of Object.entries(OPTIONS)) {
    try {
      if (values[name]?.trim() && (withFile || !ofFile)) query[name] = parse(values[name].trim());
    } catch (error) {
      faults[name] = error.message;
    }
  }
  return { query, faults };
}

/** The server's words, with each option called what the form calls it. */
export const inFormWords = (text) =>
  text
    .replace(/\n./g, (start) => start.toUpperCase())
    .replace("capacity_rule=betweenness", "capacity_rule")
    .replace(/\b(default_[a-z_]+|capacity_rule)\b/g, (name) => (OPTIONS[name] ? `“${OPTIONS[name].label}”` : name));

export function Options({ values, faults, set, withFile }) {
  const offered = Object.entries(OPTIONS).filter(([, { ofFile }]) => withFile || !ofFile);
  const fields = (wanted) =>
    offered
      .filter(([, { rare = false }]) => rare === wanted)
      .map(([name, { parse, rare, ofFile, ...field }]) => html`<${Field} key=${name} ...${field} value=${values[name] ?? ""} error=${faults[name]} onChange=${set(name)} />`);
  return html`<div class="grid">${fields(false)}</div>
    <details><summary>More options</summary><div class="grid">${fields(true)}</div></details>`;
}
