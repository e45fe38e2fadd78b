// One flow, as of now: inspect it, modify it, tear it down.

import { call, path } from "../../lib/api.js";
import { Empty, Facts, Failure, Loading, html, sentence, useAction, useFocus, useLoad, useRef, useState } from "../../lib/ui.js";
import { formatRate, formatSize, formatTime } from "../../lib/units.js";
import { NEEDS_CONTROLLER } from "./answer.js";
import { Status } from "./list.js";
import { Modify } from "./modify.js";
import { Route, stopsOf, useMarks } from "./route.js";

/** Takes the focus, since the button that led here has gone. */
const Heading = ({ text }) => html`<h2 ref=${useFocus()} tabindex="-1">${text}</h2>`;

export function FlowDetail({ id, network, may, go, mark }) {
  const [mode, setMode] = useState("inspect");
  const url = path(network.name, "flows", id);
  const loaded = useLoad((signal) => call("GET", url, { signal }), [network.version, mode]);
  const gone = loaded.error?.problem?.code === "flow_not_found";
  // A load that fails must not take away a form that is half filled in.
  const last = useRef();
  const flow = (last.current = gone ? null : (loaded.data ?? last.current));
  const back = () => go({ flow: null });
  const inspect = () => setMode("inspect");
  return html`<div class="stack flow-detail">
    <button class="link" onClick=${back}>← All flows</button>
    <div class="row spread"><${Heading} key=${String(mode === "modify")} text=${id} />${flow && html`<${Status} flow=${flow} />`}</div>
    ${gone ? html`<${Empty} title="No such flow"><p>It may have been torn down, or its lease may have ended.</p><//>`
      : html`<${Failure} error=${loaded.error} />`}
    ${!flow && !loaded.error && html`<${Loading} what="the flow" />`}
    ${flow?.status === "down" && html`<div class="notice warn" role="status">
      <p>${sentence(flow.reason ?? "no path was found")}</p><small>It holds nothing, and returns when there is room.</small>
    </div>`}
    ${flow && mode === "modify"
      ? html`<${Modify} flow=${flow} network=${network} mark=${mark} close=${inspect} />`
      : html`<${Inspect} flow=${flow} network=${network} mark=${mark}>
          ${mode === "confirm" ? html`<${TearDown} url=${url} done=${back} cancel=${inspect} />` : html`<div class="row">
            <button disabled=${!may("controller")} onClick=${() => setMode("modify")}>Modify</button>
            <button disabled=${!may("controller")} onClick=${() => setMode("confirm")}>Tear down…</button>
            ${!may("controller") && html`<span class="muted">${NEEDS_CONTROLLER}</span>`}
          </div>`}
        <//>`}
  </div>`;
}

function Inspect({ flow, network, mark, children }) {
  useMarks(mark, stopsOf(flow), flow);
  if (!flow) return null;
  const listed = (items) => items.join(", ") || null;
  const facts = {
    Between: stopsOf(flow).join(" → "),
    Traffic: `${formatRate(flow.rate_bps)}, in bursts of ${formatSize(flow.burst_bytes)}`,
    "Peak rate": flow.peak_rate_bps && formatRate(flow.peak_rate_bps),
    "Largest packet": flow.max_packet_bytes && formatSize(flow.max_packet_bytes),
    "Usable from": flow.usable_from && new Date(flow.usable_from) > Date.now() ? new Date(flow.usable_from).toLocaleTimeString() : null,
    Deadline: formatTime(flow.deadline_ms),
    Priority: `${flow.priority}${flow.preempt ? ", and may displace lower ones" : ""}`,
    Protection: flow.protection === "none" ? null : `${flow.protection}-disjoint backup${flow.backup_shares.length ? " asked for, but it shares a cable" : ""}`,
    Avoids: listed([...flow.exclude_nodes, ...flow.exclude_links, ...flow.exclude_srlgs, ...flow.exclude_tags]),
    "Needs tags": listed(flow.require_tags),
    "Most hops": flow.max_hops,
    "Most labels": flow.max_labels,
    "Lease ends": flow.expires_at && new Date(flow.expires_at).toLocaleString(),
  };
  return html`<${Facts} items=${facts} />${children}<${Route} route=${flow} network=${network} />`;
}

function TearDown({ url, done, cancel }) {
  const action = useAction();
  const keep = useFocus();
  return html`<div class="notice warn stack" role="alertdialog" aria-label="Tear down this flow?"
    onKeyDown=${(event) => event.key === "Escape" && cancel()}>
    <p><strong>Tear down this flow?</strong> It loses its guarantee at once, and others may take what it held.</p>
    <${Failure} error=${action.error} />
    <div class="row">
      <button class="caution" disabled=${action.busy} onClick=${() => action.run(() => call("DELETE", url).then(done))}>Tear down</button>
      <button ref=${keep} onClick=${cancel}>Keep it</button>
    </div>
  </div>`;
}
