// The classes of a priority link, with their load.

import { call, path } from "../../lib/api.js";
import { Failure, Table, html, useLoad } from "../../lib/ui.js";
import { formatRate, formatSize, formatTime } from "../../lib/units.js";

const COLUMNS = [
  ["Class", (each) => String(each.traffic_class)],
  ["Budget", (each) => html`${formatTime(each.budget_ms)}${each.flows > 0 && html`<small>${formatTime(each.worst_ms)} in use</small>`}`, true],
  ["Flows", (each) => html`${each.flows}${each.flows > 0 && html`<small>${formatRate(each.rate_bps)}</small>`}`, true],
  ["Buffer", (each) => formatSize(each.buffer_bytes, 3), true],
];

export function Classes({ network, link }) {
  const load = (signal) => call("GET", path(network.name, "links", link.id, "schedule"), { query: { limit: 1 }, signal });
  const { data, error } = useLoad(load, [network.version, link.id]);
  return html`<h3>Classes</h3>
    <${Failure} error=${error} />
    ${data && html`<${Table} label="Classes" columns=${COLUMNS} rows=${data.classes} />`}`;
}
