"""Log entries in the shape of the wire models. A stored payload is internal, and never passed on whole."""

from api_schemas.events import EventPage
from service.api.http.responses import Fields, moment
from service.api.topology.convert import reserved_hops, timing, topology_change
from service.formats.wire import FLOW_REQUEST
from service.model.flow import Flow
from service.operations.events import Excerpt, Position
from service.store.events.kinds import TopologyReplaced, flow_from_payload
from service.store.events.log import LoggedEvent

_WIRE_UNITS = ("_bps", "_bytes", "_ms", "_s")
_COUNTS = ("count", "version", "nodes", "links", "flows")
_OWN_FIELDS = ("actor", "cause", "changes")


def page(excerpt: Excerpt) -> EventPage:
    position = str(excerpt.end)
    fields = {
        "items": [_event(*each) for each in excerpt.entries],
        "next": None if excerpt.end.head == excerpt.head else position,
        "position": position,
        "revision": excerpt.head.revision,
    }
    return EventPage.model_validate(fields)


def _event(position: Position, entry: LoggedEvent) -> Fields:
    payload = entry.payload
    event = {**entry._asdict(), "position": str(position), "cause": payload.get("cause")}
    if entry.kind == TopologyReplaced.kind:
        event["changes"] = list(map(topology_change, payload["changes"]))
    if not entry.kind.startswith("flow_"):
        return event | {"details": _details(payload)}
    flow = _flow(flow_from_payload(payload)) if "hops" in payload else None
    retiring = [queue | {"until": moment(queue["until"])} for queue in payload.get("retiring", ())]
    return event | {"flow_id": payload.get("id"), "flow": flow, "retiring": retiring}


def _details(payload: Fields) -> Fields:
    """Of any kind of event: its words, its times, and the numbers whose names say what they measure."""
    details: Fields = {}
    for name, value in payload.items():
        if name.endswith("_at") and isinstance(value, int | float):
            details[name] = moment(value)
        elif name not in _OWN_FIELDS and (_is_words(value) or name.endswith(_WIRE_UNITS) or name in _COUNTS):
            details[name] = value
    return details


def _is_words(value: object) -> bool:
    return all(map(_is_words, value)) if isinstance(value, list) else isinstance(value, str | bool)


def _flow(flow: Flow) -> Fields:
    return {
        "request": {"id": flow.id, **FLOW_REQUEST.to_wire(flow.request)},
        "status": "down" if flow.is_down else "active",
        "hops": reserved_hops(flow.route.allocation),
        "backup_hops": reserved_hops(flow.route.backup),
        "reason_code": flow.reason_code,
        "reason": flow.reason,
        "expires_at": moment(flow.expires_at),
        **timing(flow),
    }
