"""Renew leases, and release the flows whose leases have ended.

Both happen under the network's lock, and expiry looks at the lease again there. So a flow is released by
one server only, and never before the end that a renewal was answered with.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from service.model import ranges
from service.model.errors import NotFound, Refusal
from service.model.flow import Move
from service.operations import clock
from service.operations.flows.reservations import Placement, held, no_such_flow
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import Networks, StoredNetwork
from service.store import flows as store_flows
from service.store.events.kinds import FlowMoved

_MOST_AT_ONCE = 500


def renew(network: StoredNetwork, flow_id: str, length: float | None) -> Placement:
    """Make the lease last `length` from now, or the flow's own length. It never becomes shorter."""
    if length is not None:
        ranges.positive("lease_s", length)

    def extend(draft: Draft) -> Placement:
        flow = draft.flows.get(flow_id)
        if flow is None:
            raise no_such_flow(network, flow_id)
        if flow.request.lease is None or flow.expires_at is None:
            raise Refusal("no_lease", f"flow {flow_id!r} has no lease to renew; modify it to set lease_s")
        end = clock.now() + (length or flow.request.lease)
        if end > flow.expires_at:
            flow = replace(flow, expires_at=end)
            draft.record(FlowMoved(Move("flow_renewed", flow, "renewed")))
        return held(flow, draft.snapshot())

    return network.change(extend)


def release_expired(networks: Networks) -> None:
    """While no lease has ended, this is one look at an index."""
    while True:
        with networks.database.read() as reader:
            due = store_flows.ended(reader, clock.now(), _MOST_AT_ONCE)
        released = 0
        for name, flow_ids in due.items():
            with suppress(NotFound):
                released += networks[name].change(partial(_release_if_ended, flow_ids))
        if not released or sum(map(len, due.values())) < _MOST_AT_ONCE:
            return


def _release_if_ended(flow_ids: list[str], draft: Draft) -> int:
    now, flows = clock.now(), filter(None, map(draft.flows.get, flow_ids))
    ended = [flow.id for flow in flows if flow.expires_at is not None and flow.expires_at <= now]
    for flow_id in ended:
        draft.release(flow_id, "its lease ended")
    return len(ended)
