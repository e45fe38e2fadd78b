// A summary of a network's flows that costs little: pages are read only until enough flows match, each page
// once, and the event log keeps what was read current.

import { call, path } from "../../lib/api.js";
import { useEffect, useMemo, useState } from "../../lib/ui.js";

const FIRST_PAGE = 100;
const LATER_PAGES = 1000;
const LOST_POSITION = ["events_expired", "position_ahead", "network_recreated"];

const summary = ({ source, destination, rate_bps, deadline_ms, backup_shares }, id, status) =>
  ({ id, status, source, destination, rate_bps, deadline_ms, backup_shares });

class Catalogue {
  stop = new AbortController();
  queue = Promise.resolve();

  constructor(network, filter) {
    Object.assign(this, { network, filter });
    this.forget();
  }

  forget() {
    Object.assign(this, { flows: new Map(), position: null, cursor: null, whole: false });
  }

  get(kind, query) {
    return call("GET", path(this.network, kind), { query, signal: this.stop.signal });
  }

  async readPage() {
    const page = await this.get("flows", { ...this.filter, cursor: this.cursor, limit: this.cursor ? LATER_PAGES : FIRST_PAGE });
    for (const flow of page.items) this.flows.set(flow.id, summary(flow, flow.id, flow.status));
    Object.assign(this, { cursor: page.next, whole: !page.next });
  }

  async catchUp() {
    try {
      for (let more = true; more; ) {
        const page = await this.get("events", { after: this.position ?? "now", limit: LATER_PAGES });
        page.items.forEach((event) => this.apply(event));
        [this.position, more] = [page.position, page.next];
      }
    } catch (error) {
      if (!LOST_POSITION.includes(error.problem?.code)) throw error;
      this.forget();
      await this.catchUp();
    }
  }

  apply({ kind, flow_id: id, flow, changes }) {
    // No event says whether a backup shares a cable, so where that may have changed the pages are read again.
    const cablesChanged = changes?.some(({ before, after }) => "circuit" in (after ?? before));
    if (cablesChanged || (flow && this.flows.get(id)?.backup_shares?.length)) Object.assign(this, { flows: new Map(), cursor: null, whole: false });
    else if (flow && this.admits(flow)) this.flows.set(id, summary(flow.request, id, flow.status));
    else if (flow || kind === "flow_released") this.flows.delete(id);
  }

  admits(flow) {
    const { status, link } = this.filter;
    return (!status || flow.status === status) && (!link || [...flow.hops, ...(flow.backup_hops ?? [])].some((hop) => hop.link === link));
  }
}

/** {flows, whole, read, error}: those that pass the API's `filter` and `matches`, more than `wanted` if there are so many. */
export function useCatalogue(network, filter, matches, wanted) {
  const catalogue = useMemo(() => new Catalogue(network.name, filter), [network.name, JSON.stringify(filter)]);
  const [{ error }, show] = useState({});
  const matching = () => [...catalogue.flows.values()].filter(matches);
  useEffect(() => () => catalogue.stop.abort(), [catalogue]);
  useEffect(() => {
    let superseded = false;
    // In turns, since a page must not overwrite an event that is later than it.
    catalogue.queue = catalogue.queue
      .then(async () => {
        if (superseded) return;
        await catalogue.catchUp();
        while (!catalogue.whole && matching().length <= wanted) {
          await catalogue.readPage();
          show({});
          if (superseded) return;
        }
        show({});
      })
      .catch((error) => catalogue.stop.signal.aborted || show({ error }));
    return () => (superseded = true);
  }, [catalogue, network.version, matches, wanted]);
  return { flows: matching(), whole: catalogue.whole, read: catalogue.flows.size, error };
}
