// What the map and the Links view say about a node or a link.

import { formatRate, formatShare, formatTime } from "./units.js";

export const reservedShare = (link) => (link.reserved_bps ? link.reserved_bps / link.reservable_bps : 0);

export const ends = (link) => `${link.source} → ${link.target}`;

/** The node or link that {kind, id} names, if it still exists. */
export const find = (network, { kind, id }) => network[`${kind}s`].find((each) => each.id === id);

export const linkFacts = (link) => ({
  Status: link.effective_status === link.status ? link.status : `${link.effective_status}, because one of its nodes is`,
  Circuit: link.circuit ?? null,
  Capacity: formatRate(link.capacity_bps),
  Reserved: `${formatRate(link.reserved_bps)} of ${formatRate(link.reservable_bps)} (${formatShare(reservedShare(link))})`,
  Delay: formatTime(link.delay_ms),
  Flows: link.flows,
});

export const nodeFacts = (node) => ({
  Name: node.name === node.id ? null : node.name,
  Status: node.status,
  Delay: formatTime(node.delay_ms),
  Place: node.lat == null || node.lon == null ? "no coordinates" : `${node.lat.toFixed(2)}°, ${node.lon.toFixed(2)}°`,
});
