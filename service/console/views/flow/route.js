// A path or a flow: where its deadline goes, what it reserves on each hop, and its marks on the map.

import { Table, html, useEffect, useMemo } from "../../lib/ui.js";
import { formatRate, formatSize, formatTime } from "../../lib/units.js";

const MEANINGS = {
  Burst: "Draining the burst at the slowest reserved rate",
  Scheduling: "The worst wait in the links' schedulers",
  Propagation: "Crossing the links and the nodes",
  Slack: "What is left of the deadline",
};

const byId = (items) => new Map(items.map((item) => [item.id, item]));
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);

/** Marks these nodes and the paths of `route`, which may be missing, for as long as the caller is shown. */
export function useMarks(mark, nodes, route) {
  const links = (hops) => hops?.map((hop) => hop.link) ?? [];
  const marks = { nodes: nodes.filter(Boolean), path: links(route?.hops), backup: links(route?.backup_hops) };
  useEffect(() => void mark(marks), [JSON.stringify(marks)]);
}

export const stopsOf = (request) => (request ? [request.source, ...(request.waypoints ?? []), request.destination] : []);

export function Route({ route, network }) {
  const index = useMemo(() => ({ nodes: byId(network.nodes), links: byId(network.links) }), [network.nodes, network.links]);
  const shared = { deadline: route.deadline_ms, index };
  if (!route.hops.length) return null;
  return html`
    <${Leg} title="Path" hops=${route.hops} bound=${route.delay_bound_ms} ...${shared} />
    ${route.backup_hops && html`<${Leg} title="Backup" hops=${route.backup_hops} bound=${route.backup_delay_bound_ms} ...${shared} />`}
    ${route.protection !== "none" && !route.backup_hops && html`<p class="notice warn">It has no backup, until there is room for one.</p>`}
    ${route.preempted.length > 0 && html`<p class="notice warn">It displaces ${route.preempted.map((move) => move.id).join(", ")}.</p>`}
    ${route.warnings.map((warning) => html`<p class="notice warn">${warning}.</p>`)}
    <p class="muted">
      Cost ${route.cost.toLocaleString("en", { maximumSignificantDigits: 5 })}${route.optimal ? ", proved optimal" : ", not proved optimal"}.
    </p>
  `;
}

function Leg({ title, hops, bound, deadline, index }) {
  const crossing = (hop) => (index.links.get(hop.link)?.delay_ms ?? 0) + (index.nodes.get(hop.source)?.delay_ms ?? 0);
  const [scheduling, propagation] = [sum(hops, (hop) => hop.latency_ms), sum(hops, crossing)];
  // The burst's term is the rest of the server's bound, so the parts add up to it with or without a peak rate.
  const parts = { Burst: bound - scheduling - propagation, Scheduling: scheduling, Propagation: propagation, Slack: deadline - bound };
  const columns = [
    ["Hop", (hop) => html`<span title=${`Link ${hop.link}`}>${hop.source} → ${hop.target}</span>`],
    ["Reserved", (hop) => formatRate(hop.rate_bps), true],
    ["Buffer", (hop) => formatSize(hop.buffer_bytes, 3), true],
  ];
  if (hops.some((hop) => hop.traffic_class != null)) columns.push(["Class", (hop) => String(hop.traffic_class ?? "own queue"), true]);
  return html`<section class="stack leg" aria-label=${title}>
    <div class="row spread">
      <h3>${title}, ${hops.length} ${hops.length === 1 ? "hop" : "hops"}</h3>
      <p><strong class="bound">${formatTime(bound)}</strong> <span class="muted">at worst, of ${formatTime(deadline)}</span></p>
    </div>
    <${DelayBar} parts=${parts} deadline=${deadline} />
    <${Table} label=${`${title} hops`} columns=${columns} rows=${hops} />
  </section>`;
}

function DelayBar({ parts, deadline }) {
  const NANOSECOND_MS = 1e-6;
  const shown = Object.entries(parts).map(([name, ms]) => ({ name, ms: ms < NANOSECOND_MS ? 0 : ms, style: `part-${name.toLowerCase()}` }));
  return html`
    <div class="delay-bar" aria-hidden="true">
      ${shown.map(({ name, ms, style }) => ms > 0 &&
        html`<span class=${style} style=${{ flexGrow: (100 * ms) / deadline }} title=${`${name}: ${formatTime(ms)}`}>
          ${ms / deadline > 0.22 && name}
        </span>`)}
    </div>
    <dl class="delay-parts">
      ${shown.map(({ name, ms, style }) =>
        html`<div title=${MEANINGS[name]}><dt><i class=${style}></i>${name}</dt><dd>${formatTime(ms)}</dd></div>`)}
    </dl>
  `;
}
