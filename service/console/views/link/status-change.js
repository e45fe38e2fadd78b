// Fail, drain or restore: the dry run first, and the change only once it is confirmed.

import { call, path } from "../../lib/api.js";
import { Moves } from "../../lib/moves.js";
import { Failure, html, useAction, useEffect, useFocus, useMemo, useState } from "../../lib/ui.js";

const ACTIONS = {
  down: { verb: "Fail", done: "Failed" },
  draining: { verb: "Drain", done: "Drained" },
  up: { verb: "Restore", done: "Restored" },
};

/** Its way back, where no circuit says which that is. Parallel links are paired by their ids if those tell, and else by their order. */
function reverseOf(link, links) {
  const between = (source, target) => links.filter((each) => each.source === source && each.target === target);
  const unpaired = (some, others) => some.filter((each) => !each.circuit || !others.some(({ circuit }) => circuit === each.circuit));
  const ways = [between(link.source, link.target), between(link.target, link.source)];
  const place = unpaired(...ways).indexOf(link);
  const back = unpaired(...ways.reverse()).filter((each) => place >= 0 && !(link.circuit && each.circuit));
  const named = back.find(({ id }) => id === `${link.id}-reverse` || link.id === `${id}-reverse`);
  return named ?? back[back.length === 1 ? 0 : place];
}

/** The other links that a cut takes with it. */
function restOfCable(link, links) {
  const reverse = reverseOf(link, links);
  const name = link.circuit ?? reverse?.circuit;
  const named = name ? links.filter((each) => each.circuit === name) : [];
  return [...new Set([reverse, ...named, ...named.map((each) => reverseOf(each, links))])].filter((each) => each && each.id !== link.id);
}

/** `show(move)` draws a flow's new path on the map. */
export function StatusChange({ network, may, kind, item, show }) {
  const [both, setBoth] = useState(true);
  const [step, setStep] = useState(null);
  const action = useAction();
  useEffect(() => show(step?.report.moves.find((move) => move.hops_after.length) ?? null), [step]);
  const rest = useMemo(() => (kind === "link" ? restOfCable(item, network.links) : []), [item, network.links]);
  const targets = both ? [item, ...rest] : [item];

  const change = (status, ids, dry_run) =>
    action.run(async () => {
      const body = { [`patch_${kind}s`]: Object.fromEntries(ids.map((id) => [id, { status }])) };
      setStep({ status, ids, report: await call("POST", path(network.name, "changes"), { body, query: { dry_run } }) });
    });
  const pending = step?.report.dry_run;
  const button = ([status, { verb }]) =>
    html`<button disabled=${!may("controller") || action.busy || targets.every((each) => each.status === status)}
      onClick=${() => change(status, targets.map((each) => each.id), true)}>${verb}…</button>`;
  return html`<div class="stack">
    <div class="row">${Object.entries(ACTIONS).map(button)}${action.busy && html`<span class="muted" role="status">Working…</span>`}</div>
    ${rest.length > 0 &&
    html`<label class="row">
      <input type="checkbox" checked=${both} disabled=${action.busy} onChange=${(event) => (setBoth(event.target.checked), setStep(null))} />
      ${rest.length === 1 && rest[0].source === item.target ? "Both directions" : "The whole circuit"}${" "}
      <span class="muted">(also ${rest.map(({ id }) => id).join(", ")})</span>
    </label>`}
    ${!may("controller") && html`<p class="muted">Changing a status needs a controller's or an admin's token.</p>`}
    <${Failure} error=${action.error} />
    ${step &&
    html`<${Outcome} key="${step.status} ${pending}" step=${step} network=${network} show=${show}>
      ${pending &&
      html`<button class=${step.status === "up" ? "primary" : "caution"} disabled=${action.busy} onClick=${() => change(step.status, step.ids, false)}>
        Confirm: ${ACTIONS[step.status].verb.toLowerCase()} ${step.ids.length > 2 ? `all ${step.ids.length} links` : step.ids.length > 1 ? "both links" : `this ${kind}`}
      </button>`}
      <button disabled=${action.busy} onClick=${() => setStep(null)}>${pending ? "Cancel" : "Close"}</button>
    <//>`}
  </div>`;
}

function Outcome({ step: { status, report }, network, show, children }) {
  const outdated = report.dry_run && network.events[0]?.seq > report.revision;
  return html`<section class="card stack" aria-label=${report.dry_run ? "Dry run" : "Result"}>
    <h3 tabindex="-1" ref=${useFocus()}>${report.dry_run ? "Dry run: nothing has changed yet" : ACTIONS[status].done}</h3>
    <${Moves} report=${report} links=${network.links} show=${show} />
    ${outdated && html`<p class="notice warn" role="status">The network has changed since this dry run, so the result may differ.</p>`}
    <div class="row">${children}</div>
  </section>`;
}
