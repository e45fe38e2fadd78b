// The flows that match a search, a status and a link.

import { Empty, Failure, Field, Table, html, useEffect, useMemo, useState } from "../../lib/ui.js";
import { formatRate, formatTime } from "../../lib/units.js";
import { useCatalogue } from "./catalogue.js";

const STEP = 50;
const STATUSES = [["", "Any"], ["active", "Active"], ["down", "Down"]];
const NO_FILTER = { search: "", status: "", link: "" };

export const Status = ({ flow }) =>
  flow.status === "down" ? html`<span class="badge warn">Down</span>`
  : flow.backup_shares?.length ? html`<span class="badge warn">Active, backup shares a cable</span>`
  : html`<span class="badge">Active</span>`;

/** While `hidden` it keeps its search and what it has read. */
export function FlowList({ network, go, picked, mark, hidden }) {
  const [{ search, status, link }, setFilter] = useState(NO_FILTER);
  const [wanted, setWanted] = useState(STEP);
  const narrow = (changes) => (setFilter((old) => ({ ...old, ...changes })), setWanted(STEP));
  useEffect(() => void (picked && !hidden && narrow(picked.kind === "link" ? { link: picked.id } : { search: picked.id })), [picked]);
  useEffect(() => void (hidden || mark({ links: link ? [link] : [] })), [hidden, link]);

  const names = useMemo(() => new Map(network.nodes.map((node) => [node.id, node.name])), [network.nodes]);
  const matches = useMemo(() => {
    const words = search.toLowerCase().split(/\s+/).filter(Boolean);
    const text = ({ id, source, destination }) => [id, source, destination, names.get(source), names.get(destination)].join(" ").toLowerCase();
    return (flow) => words.every((word) => text(flow).includes(word));
  }, [search, names]);
  const { flows, whole, read, error } = useCatalogue(network, { status, link }, matches, wanted);
  if (hidden) return null;

  const columns = [
    ["Flow", (flow) => html`<button class="link" onClick=${() => go({ flow: flow.id })}>${flow.id}</button>
      <small class="muted">${flow.source} → ${flow.destination}</small>`],
    ["Rate", (flow) => formatRate(flow.rate_bps), true],
    ["Deadline", (flow) => formatTime(flow.deadline_ms), true],
    ["Status", (flow) => html`<${Status} flow=${flow} />`, true],
  ];
  const count = whole ? `${flows.length.toLocaleString("en")} ${flows.length === 1 ? "flow" : "flows"}`
    : flows.length > wanted ? `More than ${wanted} flows`
    : read ? `Searched ${read.toLocaleString("en")} so far…` : "Loading…";
  return html`<div class="stack flow-list">
    <div class="row spread"><h2>Flows</h2><span class="muted" role="status">${!error && count}</span></div>
    <div class="filters">
      <${Field} label="Search" type="search" placeholder="Name or node, or click the map" value=${search} onChange=${(search) => narrow({ search })} />
      <${Field} label="Status" options=${STATUSES} value=${status} onChange=${(status) => narrow({ status })} />
    </div>
    ${link && html`<div class="notice row spread">
      <span>Over link <strong>${link}</strong></span><button onClick=${() => narrow({ link: "" })}>Any link</button>
    </div>`}
    <${Failure} error=${error} />
    ${flows.length > 0 && html`<${Table} label="Flows" columns=${columns} rows=${flows.slice(0, wanted)} />`}
    ${flows.length > wanted && html`<button onClick=${() => setWanted(wanted + STEP)}>Show more</button>`}
    ${whole && !flows.length && (search || status || link
      ? html`<${Empty} title="No flow matches"><button onClick=${() => narrow(NO_FILTER)}>Clear the filters</button><//>`
      : html`<${Empty} title="No flows yet"><p>A path that you reserve appears here, as do those of controllers.</p>
          <button class="primary" onClick=${() => go({ view: "ask" })}>Ask for a path</button><//>`)}
  </div>`;
}
