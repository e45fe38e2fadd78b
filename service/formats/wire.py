"""Between the wire models of `api_schemas` and the model's objects, for any front end.

On the wire a quantity's name ends in its unit. The model drops the ending, and counts in seconds, bits and
bit/s: `deadline_ms` is `deadline`. Lists become tuples. A field named in this way needs no entry here.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Generic, TypeVar, get_args, get_origin

from pydantic import BaseModel

import api_schemas as wire
from service.model.errors import InvalidRequest, unknown_name
from service.model.flow import FlowRequest, Match
from service.model.network import Link, Node, Topology
from service.model.schedulers.priority import TrafficClass

Wire = TypeVar("Wire", bound=BaseModel)
Model = TypeVar("Model")
Fields = dict[str, Any]
_Scale = Callable[[Any], Any]


def to_seconds(milliseconds: float) -> float:
    """This and `to_ms` keep 15 digits, so that a value returns as it was sent."""
    return float(f"{milliseconds:.15g}") / 1000


def to_ms(seconds: float) -> float:
    return float(f"{seconds * 1000:.15g}")


_UNITS: dict[str, tuple[_Scale | None, _Scale | None]] = {
    "_bps": (None, None),
    "_s": (None, None),
    "_ms": (to_seconds, to_ms),
    "_bytes": (lambda size: size * 8, lambda bits: bits // 8),
}
"""For each ending of a name: what converts a value for the model, and what for the wire."""


class Conversion(Generic[Wire, Model]):
    """Pairs the fields of a wire model with the parameters of a class of the model.

    `renamed` has the model's names that break the convention, and `without` the wire's fields that are the
    caller's to handle. `nested` has what converts a field that holds models, in and out.
    Any other field without a partner is a `TypeError`, so that none is lost in silence.
    """

    def __init__(
        self,
        schema: type[Wire],
        model: Callable[..., Model],
        renamed: Mapping[str, str] = {},
        without: Collection[str] = (),
        nested: Mapping[str, tuple[_Scale, _Scale]] = {},
    ) -> None:
        self._inward: dict[str, tuple[str, _Scale | None]] = {}
        self._outward: dict[str, tuple[str, _Scale | None]] = {}
        parameters = inspect.signature(model).parameters
        for name, field in schema.model_fields.items():
            if name in without:
                continue
            unit = next(filter(name.endswith, _UNITS), "")
            inner = renamed.get(name, name.removesuffix(unit))
            if inner not in parameters:
                raise TypeError(f"{schema.__name__}.{name} needs a field {inner!r} in the model")
            inward, outward = _UNITS.get(unit, (None, None))
            inward, outward = nested.get(name, (tuple if _is_list(field.annotation) else inward, outward))
            self._inward[name] = inner, inward
            self._outward[inner] = name, outward
        self.to_model: Callable[[Wire], Model] = _compiled(self._inward, model)
        self.to_arguments: Callable[[Wire], Fields] = _compiled(self._inward)
        self.to_wire: Callable[[Model], Fields] = _compiled(self._outward)

    def values_to_model(self, values: Iterable[tuple[str, Any]]) -> Fields:
        """Only some of the fields, as in a patch."""
        return _translated(self._inward, values)

    def column_to_model(self, name: str, values: list[Any]) -> tuple[str, list[Any]]:
        """Many values of one field, with the model's name for it."""
        inner, scale = self._inward[name]
        return inner, values if scale is None else [None if each is None else scale(each) for each in values]

    def values_to_wire(self, values: Iterable[tuple[str, Any]]) -> Fields:
        """Only some of the fields, as in a difference. One that the wire model lacks stays as it is."""
        return _translated(self._outward, values)

    def wire_names(self, names: Iterable[str]) -> list[str]:
        return [self._outward[name][0] if name in self._outward else name for name in names]


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is list or any(map(_is_list, get_args(annotation)))


def _translated(table: Mapping[str, tuple[str, _Scale | None]], values: Iterable[tuple[str, Any]]) -> Fields:
    found = {}
    for name, value in values:
        other, scale = table.get(name, (name, None))
        found[other] = value if scale is None or value is None else scale(value)
    return found


def _compiled(table: Mapping[str, tuple[str, _Scale | None]], make: Callable[..., Any] | None = None) -> Any:
    """`_translated` for a whole object, as the one expression that we would write by hand: no loop to run."""
    values = {
        other: f"None if it.{name} is None else scale_{name}(it.{name})" if scale else f"it.{name}"
        for name, (other, scale) in table.items()
    }
    listed = ", ".join(f"{name}={value}" if make else f"{name!r}: {value}" for name, value in values.items())
    scope = {"make": make} | {f"scale_{name}": scale for name, (_, scale) in table.items()}
    return eval(f"lambda it: make({listed})" if make else f"lambda it: {{{listed}}}", scope)


def _classes_to_model(classes: Iterable[wire.TrafficClass]) -> tuple[TrafficClass, ...]:
    return tuple(
        (to_seconds(each.budget_ms), each.buffer_bytes and each.buffer_bytes * 8) for each in classes
    )


def _classes_to_wire(classes: Iterable[TrafficClass]) -> list[Fields]:
    return [
        {"budget_ms": to_ms(budget), "buffer_bytes": buffer and buffer // 8} for budget, buffer in classes
    ]


FLOW_REQUEST = Conversion(
    wire.FlowRequest,
    FlowRequest,
    without=("id", "time_budget_ms"),
    nested={"match": (lambda match: Match(**dict(match)), Match._asdict)},
)
NODE = Conversion(wire.Node, Node)
LINK = Conversion(
    wire.Link,
    Link,
    renamed={"reservable_bps": "reservable_limit"},
    nested={"classes": (_classes_to_model, _classes_to_wire)},
)
NETWORK_SETTINGS = Conversion(wire.Topology, Topology, without=("nodes", "links"))


class ConvertedTopology(wire.Topology):
    """A valid body whose `nodes` and `links` are already the model's. It is only for `parse_topology`."""


def parse_topology(body: wire.Topology) -> Topology:
    node_ids = _unique_ids("nodes", body.nodes)
    _unique_ids("links", body.links)
    for at, link in enumerate(body.links):
        if link.source not in node_ids or link.target not in node_ids:
            end = "target" if link.source in node_ids else "source"
            raise InvalidRequest(f"links[{at}].{end}", unknown_name("node", getattr(link, end), node_ids))
    nodes: Iterable[Any] = body.nodes
    links: Iterable[Any] = body.links
    if not isinstance(body, ConvertedTopology):
        nodes, links = map(NODE.to_model, nodes), map(LINK.to_model, links)
    return Topology(nodes, links, **NETWORK_SETTINGS.to_arguments(body))


def _unique_ids(field: str, items: Sequence[wire.Node | wire.Link]) -> dict[str, int]:
    first: dict[str, int] = {}
    for at, item in enumerate(items):
        if first.setdefault(item.id, at) != at:
            raise InvalidRequest(
                f"{field}[{at}].id", f"{item.id!r} is also the id of {field}[{first[item.id]}]"
            )
    return first
