// One link or node, with its flows.

import { call, path } from "../../lib/api.js";
import { ends, linkFacts, nodeFacts } from "../../lib/topology.js";
import { Facts, Failure, Loading, Table, html, useEffect, useFocus, useLoad, useState } from "../../lib/ui.js";
import { formatRate, formatTime } from "../../lib/units.js";
import { Classes } from "./classes.js";
import { LinkTable } from "./inventory.js";
import { StatusChange } from "./status-change.js";

const MOST_FLOWS = 50;

const linkIds = (hops) => hops?.map((hop) => hop.link);

export function Inspector({ network, may, kind, item, choose, mark }) {
  const [move, setMove] = useState(null);
  useEffect(
    () => mark({ [`${kind}s`]: [item.id], path: linkIds(move?.hops_after), backup: linkIds(move?.backup_hops_after) }),
    [move],
  );
  const isLink = kind === "link";
  const own = () => network.links.filter((link) => link.source === item.id || link.target === item.id);
  const more = () => ({ Scheduler: item.scheduler.toUpperCase(), "Risk groups": item.srlgs.join(", ") || null, Tags: item.tags.join(", ") || null });
  return html`<section class="stack">
    <div><button class="plain" onClick=${() => choose(null)}>← All links and nodes</button></div>
    <h2 tabindex="-1" ref=${useFocus()}>${isLink ? ends(item) : item.id}</h2>
    <${Facts} items=${isLink ? { Link: item.id, ...linkFacts(item), ...more() } : nodeFacts(item)} />
    <${StatusChange} ...${{ network, may, kind, item }} show=${setMove} />
    ${item.scheduler === "priority" && html`<${Classes} network=${network} link=${item} />`}
    ${isLink
      ? html`<${Flows} network=${network} title="Flows on this link" query=${{ link: item.id }} />`
      : html`<${Flows} network=${network} title="Flows from this node" query=${{ source: item.id }} />
          <${Flows} network=${network} title="Flows to this node" query=${{ destination: item.id }} />
          <h3>Links at this node</h3>
          <div class="pick-list"><${LinkTable} label="Links at this node" links=${own()} choose=${choose} /></div>`}
  </section>`;
}

function Flows({ network, title, query }) {
  const load = (signal) => call("GET", path(network.name, "flows"), { query: { ...query, limit: MOST_FLOWS }, signal });
  const { data, error } = useLoad(load, [network.version]);
  const address = (flow) => `#${new URLSearchParams({ network: network.name, view: "flows", flow: flow.id })}`;
  const isBackup = (flow) => query.link && !linkIds(flow.hops).includes(query.link);
  const columns = [
    ["Flow", (flow) => html`<a href=${address(flow)}>${flow.id}</a><small>${flow.source} → ${flow.destination}${isBackup(flow) && " (its backup)"}</small>`],
    ["Rate", (flow) => formatRate(flow.rate_bps), true],
    ["Delay bound", (flow) => (flow.status === "down" ? html`<span class="badge warn">down</span>` : formatTime(flow.delay_bound_ms)), true],
  ];
  return html`<h3>${title}</h3>
    <${Failure} error=${error} />
    ${!data && !error && html`<${Loading} what="flows" />`}
    ${data?.items.length === 0 && html`<p class="muted">None.</p>`}
    ${data?.items.length > 0 && html`<div class="pick-list"><${Table} label=${title} columns=${columns} rows=${data.items} /></div>`}
    ${data?.next && html`<p class="muted">These are the first ${MOST_FLOWS}.</p>`}`;
}
