// The searchable lists of links and of nodes.

import { ends, reservedShare } from "../../lib/topology.js";
import { Field, Table, html, useEffect, useRef, useState } from "../../lib/ui.js";
import { formatShare } from "../../lib/units.js";
import { BANDS, bandOf } from "../../map/style.js";

const PAGE = 50;

const statusOf = (item) => item.effective_status ?? item.status;
const Status = ({ item }) => (statusOf(item) === "up" ? "up" : html`<span class="badge warn">${statusOf(item)}</span>`);

function Meter({ share }) {
  const fill = { width: `${Math.min(1, share) * 100}%`, background: BANDS[bandOf(share)][2] };
  return html`<span class="meter"><i style=${fill} /></span><span class="share">${formatShare(share)}</span>`;
}

export function LinkTable({ label, links, choose }) {
  const name = (link) => html`<button class="plain" onClick=${() => choose({ kind: "link", id: link.id })}>${ends(link)}</button>
    ${link.id !== `${link.source}-${link.target}` && html`<small>${link.id}</small>`}`;
  const columns = [
    ["Link", name],
    ["Status", (link) => html`<${Status} item=${link} />`, true],
    ["Reserved", (link) => html`<${Meter} share=${reservedShare(link)} />`, true],
  ];
  return html`<${Table} label=${label} columns=${columns} rows=${links} />`;
}

function NodeTable({ nodes, choose }) {
  const name = (node) => html`<button class="plain" onClick=${() => choose({ kind: "node", id: node.id })}>${node.id}</button>
    ${node.name && node.name !== node.id && html`<small>${node.name}</small>`}`;
  return html`<${Table} label="Nodes" rows=${nodes} columns=${[["Node", name], ["Status", (node) => html`<${Status} item=${node} />`, true]]} />`;
}

/** Those that hold every word of `search`: the ones that are not up first, then the fullest. */
function matching(items, search) {
  const words = search.toLowerCase().split(/\s+/);
  const text = (item) => [item.id, item.name, item.source, item.target, statusOf(item), item.circuit, item.tags, item.srlgs].flat().join(" ").toLowerCase();
  return items
    .filter((item) => words.every((word) => text(item).includes(word)))
    .sort((a, b) => (statusOf(a) === "up") - (statusOf(b) === "up") || reservedShare(b) - reservedShare(a));
}

/** While `hidden` it keeps its search, and afterwards it takes the keyboard's focus back. */
export function Inventory({ network, choose, hidden }) {
  const [kind, setKind] = useState("links");
  const [search, setSearch] = useState("");
  const [shown, setShown] = useState(PAGE);
  const section = useRef();
  useEffect(() => () => hidden && setTimeout(() => section.current?.querySelector("input").focus()), [hidden]);
  if (hidden) return null;
  const found = matching(network[kind], search);
  const rows = found.slice(0, shown);
  const tab = (id, name) => html`<button aria-pressed=${String(id === kind)} onClick=${() => setKind(id)}>${name} (${network[id].length})</button>`;
  return html`<section class="stack" ref=${section}>
    <h2>Links and nodes</h2>
    <p class="muted">Choose one here or on the map, to see its flows and to fail, drain or restore it.</p>
    <div class="segments">${tab("links", "Links")}${tab("nodes", "Nodes")}</div>
    <${Field} label="Search" type="search" placeholder="Name, status, circuit, tag or risk group" value=${search} onChange=${setSearch} />
    ${found.length === 0
      ? html`<p class="muted" role="status">No ${kind} match.</p>`
      : html`<div class="pick-list">
          ${kind === "links" ? html`<${LinkTable} label="Links" links=${rows} choose=${choose} />` : html`<${NodeTable} nodes=${rows} choose=${choose} />`}
        </div>`}
    ${found.length > shown && html`<button onClick=${() => setShown(shown + 4 * PAGE)}>Show more (${found.length - shown} left)</button>`}
  </section>`;
}
