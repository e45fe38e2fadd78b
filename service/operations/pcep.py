"""Hold a router's session against other servers, and show how far its paths are those of our flows."""

import hashlib
import re
import uuid
from collections.abc import Mapping
from contextlib import suppress

from service.model.errors import NotFound
from service.model.flow import Flow
from service.model.network import Topology
from service.model.segments import segments
from service.operations import clock
from service.operations.paging import Page, Window
from service.operations.transaction.state import Networks, StoredNetwork, View
from service.store import pcep as store
from service.store.pcep import Lsp, Session

HOLD_SECONDS = 15
"""How long a server may be silent before another can take its routers."""
ROUTERS_OWN = "pcep-"
"""Starts the id of each flow that a router asked for."""
OUR_NAME = re.compile(r"pathbound-[\w-]*-[0-9a-f]{12}")


def name_and_colour(flow: Flow) -> tuple[str, int]:
    """Of the policy that we set up for a flow. They depend only on its id and its destination."""
    digest = hashlib.sha256(repr((flow.id, flow.request.destination)).encode()).hexdigest()
    readable = re.sub(r"[^A-Za-z0-9]+", "-", flow.id)[:24]
    return f"pathbound-{readable}-{digest[:12]}", 2**30 + int(digest, 16) % 2**30


def claim(networks: Networks, network: str, node: str, address: str, depth: int | None) -> Session | None:
    """None if the router has a session already, with any server."""
    network_id, now = networks[network].current().head.network_id, clock.now()
    new = Session(
        network_id, node, uuid.uuid4().hex, now + HOLD_SECONDS, address, "synchronising", now, depth
    )
    with networks.database.write() as writer:
        claimed = store.claim(writer, new, now)
        writer.commit()
    return claimed


def save(networks: Networks, session: Session, *, with_paths: bool) -> bool:
    """Also renews the hold, or ends it if the session is down. False if another has taken the router."""
    until = 0 if session.state == "down" else clock.now() + HOLD_SECONDS
    with networks.database.write() as writer:
        held = store.save(writer, session._replace(held_until=until), with_paths=with_paths)
        writer.commit()
    return held


def labelled_flows(network: StoredNetwork, node: str) -> tuple[View, dict[str, Flow]]:
    """Those that start at the node and have `max_labels`, with the state that they belong to."""
    with network.read() as (reader, view):
        return view, {flow.id: flow for flow in reader.labelled_flows(view.head.network_id, node)}


def list_sessions(networks: Networks, window: Window) -> Page[tuple[str, Session]]:
    with networks.database.read() as reader:
        stored = store.listed(reader, window.after, window.lookahead)
    found = {}
    for at, (name, session) in enumerate(stored, window.after + 1):
        with suppress(NotFound):
            view, flows = labelled_flows(networks[name], session.node)
            found[at] = name, _as_of_now(session, view.snapshot.topology, flows)
    return window.of_fetched(found)


def _as_of_now(session: Session, topology: Topology, flows: Mapping[str, Flow]) -> Session:
    """What a session stored holds only while it lives, and only for the path that the flow had then."""
    state = session.state if session.held_until > clock.now() else "down"
    lsps = {each.name: each for each in session.lsps}
    for flow in flows.values():
        if not flow.id.startswith(ROUTERS_OWN):
            name, colour = name_and_colour(flow)
            lsps.setdefault(name, Lsp(name, "pathbound", flow.id, "pending", colour=colour))

    def current(lsp: Lsp) -> Lsp:
        flow = flows.get(lsp.flow or "")
        labels = [each.label for each in segments(topology, flow.route.allocation.links)] if flow else []
        if state != "up":
            return lsp._replace(state="pending", reason=f"the session is {state}", labels=labels)
        return (
            lsp if labels == list(lsp.labels) else lsp._replace(state="pending", reason=None, labels=labels)
        )

    return session._replace(state=state, lsps=list(map(current, lsps.values())))
