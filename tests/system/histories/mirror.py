"""A controller's copy of a network, kept up from the event log alone."""

from copy import deepcopy

from api_schemas import FlowRequest, FlowTiming, Link, Node
from tests.support.api import ok

ROUTING = ("status", "reason_code", "reason", "expires_at", *FlowTiming.model_fields)
SETTINGS = {"mtu_bytes": 1500, "default_slack": None, "switch_time_ms": None, "class_per_hop": True}


def bare(hops):
    return hops and [{name: hop[name] for name in ("link", "rate_bps", "traffic_class")} for hop in hops]


def as_logged(flow):
    request = {name: flow.get(name) for name in FlowRequest.model_fields}
    routing = {name: flow[name] for name in ROUTING}
    return {
        "request": request,
        **routing,
        "hops": bare(flow["hops"]),
        "backup_hops": bare(flow["backup_hops"]),
    }


def _left_out(model):
    """Listings leave out some fields while they are unset. Events state them."""
    fields = model.model_fields.items()
    return {name: field.get_default(call_default_factory=True) for name, field in fields if field.exclude_if}


def as_changed(state):
    """The listings, in the terms of events."""
    load = ("id", "reserved_bps", "free_bps", "flows", "reservable_limit_bps")
    settings = {name: state.topology[name] for name in SETTINGS}
    return {
        "network": {None: settings},
        "node": {
            node["id"]: _left_out(Node) | {k: v for k, v in node.items() if k != "id"} for node in state.nodes
        },
        "link": {
            link["id"]: _left_out(Link)
            | {k: v for k, v in link.items() if k not in load}
            | {"reservable_bps": link["reservable_limit_bps"]}
            for link in state.links
        },
        "flow": {flow["id"]: as_logged(flow) for flow in state.flows.values()},
    }


class Mirror:
    """Without `listed`, it starts as an empty network does, and every event must fit what it holds."""

    def __init__(self, position="0", listed=None):
        self.position, self.seq, self.strict = position, 0, listed is None
        empty = {"network": {None: dict(SETTINGS)}, "node": {}, "link": {}}
        self.held = deepcopy(listed) or {**empty, "flow": {}}

    def catch_up(self, client, url, limit):
        """Returns the new events."""
        events = []
        while True:
            page = ok(client.get(f"{url}/events", params={"after": self.position, "limit": limit}))
            events, self.position = events + page["items"], page["position"]
            for event in page["items"]:
                self._apply(event)
            if page["next"] is None:
                return events

    def _apply(self, event):
        if self.strict:
            self._check(event)
        self.seq = event["seq"]
        for change in event["changes"] or ():
            held, name = self.held[change["kind"]], change["id"]
            if change["change"] == "added":
                held[name] = dict(change["after"])
            elif change["change"] == "removed":
                held.pop(name, None)
            elif name in held:
                held[name] |= change["after"]
        if event["flow"]:
            self.held["flow"][event["flow_id"]] = event["flow"]
        elif event["kind"] == "flow_released":
            self.held["flow"].pop(event["flow_id"], None)

    def _check(self, event):
        assert event["seq"] == self.seq + 1, event
        for change in event["changes"] or ():
            known = self.held[change["kind"]].get(change["id"])
            assert (known and {name: known[name] for name in change["before"] or known}) == change["before"]
        if event["flow_id"] is None:
            return
        before, after, kind = self.held["flow"].get(event["flow_id"]), event["flow"], event["kind"]
        assert (before is None) == (kind == "flow_admitted"), event
        assert event["cause"] or kind == "flow_admitted", event
        statuses = {
            "flow_down": ("active", "down"),
            "flow_restored": ("down", "active"),
            "flow_rerouted": ("active", "active"),
            "flow_switched": ("active", "active"),
        }
        if kind in statuses:
            assert (before["status"], after["status"]) == statuses[kind], event
            assert (before["request"], before["expires_at"]) == (after["request"], after["expires_at"]), event
        if kind == "flow_switched":
            assert after["hops"] == before["backup_hops"], event
        if kind == "flow_renewed":
            assert (after["hops"], after["backup_hops"]) == (before["hops"], before["backup_hops"]), event
