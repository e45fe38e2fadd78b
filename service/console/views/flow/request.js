// A flow's request as the text of a form, and back.

import { formatRate, formatSize, formatTime, parseRate, parseSize, parseTime } from "../../lib/units.js";

export const BLANK_FORM = {
  id: "",
  source: "",
  destination: "",
  rate_bps: "100 Mbit/s",
  burst_bytes: "15 kB",
  deadline_ms: "50 ms",
  peak_rate_bps: "",
  max_packet_bytes: "",
  protection: "none",
  objective: "min_cost",
  priority: "7",
  waypoints: [],
};

// Listing what the answer adds, and not what the request has, means that no field of a request is dropped unseen.
const ANSWER_FIELDS = new Set([
  ...["hops", "backup_hops", "backup_shares", "delay_bound_ms", "backup_delay_bound_ms", "cost", "optimal", "gap", "solve_ms"],
  ...["preempted", "status", "reason_code", "reason", "expires_at", "dry_run", "warnings"],
  ...["route_id", "usable_from", "backup_route_id", "backup_usable_from", "switch_by"],
]);

export const requestOf = (flow) => Object.fromEntries(Object.entries(flow).filter(([field]) => !ANSWER_FIELDS.has(field)));

export const formOf = (flow) => ({
  source: flow.source,
  destination: flow.destination,
  rate_bps: formatRate(flow.rate_bps, 15),
  burst_bytes: formatSize(flow.burst_bytes, 15),
  deadline_ms: formatTime(flow.deadline_ms, 15),
  peak_rate_bps: flow.peak_rate_bps ? formatRate(flow.peak_rate_bps, 15) : "",
  max_packet_bytes: flow.max_packet_bytes ? formatSize(flow.max_packet_bytes, 15) : "",
  protection: flow.protection,
  objective: flow.objective,
  priority: String(flow.priority),
  waypoints: flow.waypoints,
});

/** The id of the one node that has this id or name. */
function findNode(text, nodes) {
  if (nodes.some((node) => node.id === text)) return text;
  const wanted = text.trim().toLowerCase();
  const found = nodes.filter((node) => [node.id, node.name].some((each) => each?.toLowerCase() === wanted));
  if (found.length !== 1) throw new Error(found.length ? "Several nodes have this name: give an id." : "No node has this name.");
  return found[0].id;
}

const optional = (read) => (text, nodes) => (text.trim() ? read(text, nodes) : null);
const READERS = {
  id: optional((text) => text.trim()),
  source: optional(findNode),
  destination: optional(findNode),
  rate_bps: parseRate,
  burst_bytes: parseSize,
  deadline_ms: parseTime,
  peak_rate_bps: optional(parseRate),
  max_packet_bytes: optional(parseSize),
  protection: String,
  objective: String,
  priority: Number,
  waypoints: (texts, nodes) => texts.filter((text) => text.trim()).map((text) => findNode(text, nodes)),
};

/** {values, errors, complete} of a form. Fields that still read as in `untouched` are left out of `values`. */
export function readForm(form, nodes, untouched = {}) {
  const [values, errors] = [{}, {}];
  for (const [field, text] of Object.entries(form)) {
    if (JSON.stringify(text) === JSON.stringify(untouched[field])) continue;
    try {
      values[field] = READERS[field](text, nodes);
    } catch (error) {
      errors[field] = error.message;
    }
  }
  const complete = !Object.keys(errors).length && values.source !== null && values.destination !== null;
  return { values, errors, complete };
}
