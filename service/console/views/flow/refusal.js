// Why a request was refused, and the nearest one that would not be.

import { html, sentence } from "../../lib/ui.js";
import { formatRate, formatTime } from "../../lib/units.js";

const TITLES = {
  deadline_too_tight: "No path is fast enough",
  insufficient_capacity: "No path has this rate free",
  burst_too_large: "No class has room for the burst",
  would_break_flows: "Flows already in place would be late",
  no_route: "No path joins these nodes",
  no_disjoint_path: "There is a path, but no backup for it",
  search_timeout: "The search ran out of time",
  flow_id_conflict: "This name is taken",
  invalid_request: "The request is not valid",
};

/** To the four digits that are shown, in the direction that still works. */
function rounded(value, direction) {
  const step = 10 ** (Math.floor(Math.log10(value)) - 3);
  return direction(value / step) * step;
}

export function Refusal({ error, edit }) {
  const { code, errors, best_delay_ms: delay, best_rate_bps: free } = error.problem ?? {};
  const deadline = delay > 0 && formatTime(rounded(delay, Math.ceil));
  const rate = free > 0 && formatRate(rounded(free, Math.floor));
  return html`<div class="notice warn stack refusal" role="alert">
    ${TITLES[code] && html`<strong>${TITLES[code]}</strong>`}
    <p>${errors ? error.message : sentence(error.message)}</p>
    ${deadline && html`<button type="button" onClick=${() => edit({ deadline_ms: deadline })}>Use a deadline of ${deadline}</button>`}
    ${rate && html`<button type="button" onClick=${() => edit({ rate_bps: rate })}>Use a rate of ${rate}</button>`}
    ${deadline && html`<small>The least deadline can take all that is free on its links. A looser one reserves less.</small>`}
  </div>`;
}
