"""Model objects as rows, and back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, Field, fields
from math import inf
from typing import Any, TypeVar

from service.model.flow import Allocation, Flow, FlowRequest, Match, Route, Start
from service.model.network import Link, Node
from service.model.queues import ClassShare, Marks, Retiring

Record = TypeVar("Record", Node, Link, FlowRequest)
StoredHop = tuple[str, int, bool, int | None]
"""A link, the rate on it, whether that is the backup's, and its class."""

_SIMULATION_ONLY = {"qfq_packets"}
STORED: dict[type, list[str]] = {
    kind: [field.name for field in fields(kind) if field.name not in _SIMULATION_ONLY]
    for kind in (Node, Link, FlowRequest)
}
_STARTS = ("route_id", "usable_from", "backup_route_id", "backup_usable_from")
FLOW_STATE = [
    "id",
    "optimal",
    "gap",
    "solve_time",
    "reason_code",
    "reason",
    "expires_at",
    "switch_by",
    *_STARTS,
]
"""The columns of a flow beside those of its request."""
FLOW_COLUMNS = [*FLOW_STATE, *STORED[FlowRequest]]
_MATCH_AT = STORED[FlowRequest].index("match")
_FLOW_FIELDS = {field.name: field for kind in (Flow, Route, FlowRequest) for field in fields(kind)}


def to_row(record: Record) -> dict[str, Any]:
    return {name: getattr(record, name) for name in STORED[type(record)]}


def _with_tuples(values: Iterable[Any]) -> list[Any]:
    """JSON has none."""
    return [tuple(value) if type(value) is list else value for value in values]


def flow_to_row(flow: Flow) -> dict[str, Any]:
    """All but its allocations."""
    route = flow.route
    proof = {"optimal": route.optimal, "gap": route.gap, "solve_time": route.solve_time}
    state = {"reason_code": flow.reason_code, "reason": flow.reason, "expires_at": flow.expires_at}
    starts = zip(
        _STARTS, (*(route.start or (None, None)), *(route.backup_start or (None, None))), strict=True
    )
    return {
        "id": flow.id,
        **to_row(flow.request),
        **proof,
        **state,
        "switch_by": flow.switch_by,
        **dict(starts),
    }


def hops_of(flow: Flow) -> list[StoredHop]:
    return [
        (link_id, rate, bool(backup), k)
        for backup, allocation in enumerate(flow.route.allocations)
        for link_id, rate, k in zip(allocation.links, allocation.rates, allocation.hop_classes, strict=True)
    ]


def flow_values(row: Mapping[str, Any]) -> list[Any]:
    """Those of `FLOW_COLUMNS`. A field that is younger than the row takes its default."""
    return [row[name] if name in row else _default(_FLOW_FIELDS.get(name)) for name in FLOW_COLUMNS]


def _default(field: Field[Any] | None) -> Any:
    if field is None:
        return None
    if field.default_factory is not MISSING:
        return field.default_factory()
    if field.default is MISSING:
        raise KeyError(field.name)
    return field.default


def flow_from_values(values: Sequence[Any], hops: Sequence[StoredHop]) -> Flow:
    """`values` are those of `FLOW_COLUMNS`."""
    asked = _with_tuples(values[len(FLOW_STATE) :])
    asked[_MATCH_AT] = match_of(asked[_MATCH_AT])
    return flow_of(FlowRequest(*asked), values[: len(FLOW_STATE)], hops)


def match_of(stored: Sequence[Any] | None) -> Match | None:
    return Match(*stored) if stored else None


def flow_of(request: FlowRequest, state: Sequence[Any], hops: Sequence[StoredHop]) -> Flow:
    """`state` has the values of `FLOW_STATE`."""
    flow_id, optimal, gap, solve_time, reason_code, reason, expires_at, switch_by = state[:8]
    route_id, usable_from, backup_route_id, backup_usable_from = state[8:]
    links, rates, backups, classes = zip(*hops, strict=True) if hops else ((), (), (), ())
    own = backups.count(False)
    backup = _allocation(links[own:], rates[own:], classes[own:]) if own < len(links) else None
    start = Start(route_id or 0, usable_from) if own else None
    backup_start = backup and Start(1 if backup_route_id is None else backup_route_id, backup_usable_from)
    route = Route(
        _allocation(links[:own], rates[:own], classes[:own]),
        optimal,
        gap,
        solve_time,
        backup,
        start,
        backup_start,
    )
    return Flow(flow_id, request, route, reason_code, reason, expires_at, switch_by)


def _allocation(
    links: tuple[str, ...], rates: tuple[int, ...], classes: tuple[int | None, ...]
) -> Allocation:
    return Allocation(links, rates, () if classes.count(None) == len(classes) else classes)


def retiring_from_row(row: Mapping[Any, Any]) -> Retiring:
    share = row.get("share")
    return Retiring(**{**row, "share": share and ClassShare(*share)})


def marks_to_json(marks: Marks) -> dict[str, Any]:
    return marks._asdict() | {"least_rate": None if marks.least_rate == inf else int(marks.least_rate)}


def marks_from_json(stored: Mapping[str, Any]) -> Marks:
    return Marks(stored["queues"], stored["least_rate"] or inf, tuple(map(tuple, stored["earlier"])))
