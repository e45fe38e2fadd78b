"""Model objects as rows, and back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, Field, fields
from typing import Any, TypeVar

from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.network import Link, Node

Record = TypeVar("Record", Node, Link, FlowRequest)
StoredHop = tuple[str, int, bool]
"""A link, the rate on it, and whether that is the backup's."""

_SIMULATION_ONLY = {"qfq_packets"}
_STORED: dict[type, list[str]] = {
    kind: [field.name for field in fields(kind) if field.name not in _SIMULATION_ONLY]
    for kind in (Node, Link, FlowRequest)
}
FLOW_COLUMNS = [
    "id",
    "optimal",
    "gap",
    "solve_time",
    "reason_code",
    "reason",
    "expires_at",
    *_STORED[FlowRequest],
]
_FLOW_FIELDS = {field.name: field for kind in (Flow, Route, FlowRequest) for field in fields(kind)}


def to_row(record: Record) -> dict[str, Any]:
    return {name: getattr(record, name) for name in _STORED[type(record)]}


def from_row(kind: type[Record], row: Mapping[Any, Any]) -> Record:
    names = _STORED[kind]
    return kind(**dict(zip(names, _with_tuples(row[name] for name in names), strict=True)))


def _with_tuples(values: Iterable[Any]) -> list[Any]:
    """JSON has none."""
    return [tuple(value) if type(value) is list else value for value in values]


def flow_to_row(flow: Flow) -> dict[str, Any]:
    """All but its allocations."""
    route = flow.route
    proof = {"optimal": route.optimal, "gap": route.gap, "solve_time": route.solve_time}
    state = {"reason_code": flow.reason_code, "reason": flow.reason, "expires_at": flow.expires_at}
    return {"id": flow.id, **to_row(flow.request), **proof, **state}


def hops_of(flow: Flow) -> list[StoredHop]:
    return [
        (link_id, rate, bool(backup))
        for backup, allocation in enumerate(flow.route.allocations)
        for link_id, rate in zip(*allocation, strict=True)
    ]


def flow_values(row: Mapping[str, Any]) -> list[Any]:
    """Those of `FLOW_COLUMNS`. A field that is younger than the row takes its default."""
    return [row[name] if name in row else _default(_FLOW_FIELDS[name]) for name in FLOW_COLUMNS]


def _default(field: Field[Any]) -> Any:
    if field.default_factory is not MISSING:
        return field.default_factory()
    if field.default is MISSING:
        raise KeyError(field.name)
    return field.default


def flow_from_values(values: Sequence[Any], hops: Sequence[StoredHop]) -> Flow:
    """`values` are those of `FLOW_COLUMNS`. Positions cost much less than names, over a whole network."""
    flow_id, optimal, gap, solve_time, reason_code, reason, expires_at, *asked = values
    links, rates, backups = zip(*hops, strict=True) if hops else ((), (), ())
    own = backups.count(False)
    backup = Allocation(links[own:], rates[own:]) if own < len(links) else None
    route = Route(Allocation(links[:own], rates[:own]), optimal, gap, solve_time, backup)
    return Flow(flow_id, FlowRequest(*_with_tuples(asked)), route, reason_code, reason, expires_at)
