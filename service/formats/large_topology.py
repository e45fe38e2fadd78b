"""A large topology's JSON, read and written a slice at a time.

Only one slice is ever held as dictionaries or wire models, and other threads run between slices. The reader
refuses nothing: whatever is wrong or unusual it leaves to the wire models, which alone word the errors.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import islice, product
from operator import eq, or_
from types import GenericAlias, UnionType
from typing import Annotated, Any, Generic, Literal, Union, get_args, get_origin

import msgspec
from pydantic import BaseModel, TypeAdapter

import api_schemas as wire
from api_schemas.addresses import of_one_family
from api_schemas.lengths import MAX_LINKS, MAX_NODES
from service.formats import shape
from service.formats.strict_json import parse_json
from service.formats.wire import LINK, NODE, Conversion, ConvertedTopology, Fields
from service.model.bulk import Record, from_columns
from service.model.errors import PathboundError
from service.model.network import Link, Node
from service.model.schedulers import SCHEDULERS

_SLICE_BYTES = 2**17
_SLICE_ITEMS = 200
_MOST_REMEMBERED = MAX_NODES
_LIST_START = re.compile(rb'"(nodes|links)"[ \t\r\n]*:[ \t\r\n]*\[[ \t\r\n]*')
_ITEM_END = re.compile(rb"\}[ \t\r\n]*[,\]]")
_LIST_END = re.compile(rb"\}[ \t\r\n]*\]")
_WITH_CLASSES = {name for name, each in SCHEDULERS.items() if each.uses_classes}

_Columns = Mapping[str, Sequence[Any]]

_RULES: dict[str, Callable[[_Columns], bool]] = {
    "_not_a_loop": lambda links: not any(map(eq, links["source"], links["target"])),
    "_of_one_family": lambda links: (
        not any(links["local_address"])
        or all(map(of_one_family, links["local_address"], links["remote_address"]))
    ),
    "_within_capacity": lambda links: all(
        limit is None or limit <= capacity
        for limit, capacity in zip(links["reservable_bps"], links["capacity_bps"], strict=True)
    ),
}
"""The wire models' validators that compare fields, by name, for whole columns. Each one must be here."""


def _plain(annotation: Any) -> Any:
    """The type without its constraints, and hashable."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _plain(arguments[0])
    if origin is Literal:
        return type(arguments[0])
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        members = [(name, _plain(field.annotation), None) for name, field in annotation.model_fields.items()]
        return msgspec.defstruct(annotation.__name__, members, frozen=True)
    if origin is list:
        return GenericAlias(tuple, (_plain(arguments[0]), ...))
    return reduce(or_, map(_plain, arguments)) if origin in (Union, UnionType) else annotation


def _list_adapter(item: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[item])


class _Items(Generic[Record]):
    """Slices of a list. msgspec checks the JSON types, and pydantic each distinct value of a field."""

    def __init__(
        self, schema: type[BaseModel], kind: type[Record], conversion: Conversion[Any, Record], most: int
    ) -> None:
        self.most = most
        self._kind: type[Record] = kind
        self._conversion: Conversion[Any, Record] = conversion
        self._models = _list_adapter(schema)
        validators = schema.__pydantic_decorators__
        self._rules = [_RULES[name] for name in (*validators.field_validators, *validators.model_validators)]
        self._checks: dict[str, TypeAdapter[list[Any]]] = {}
        self._omitted = [name for name, field in schema.model_fields.items() if field.exclude_if]
        members: list[Any] = []
        for name, field in schema.model_fields.items():
            self._checks[name] = _list_adapter(field.rebuild_annotation())
            default = field.get_default(call_default_factory=True)
            defaults = [] if field.is_required() else [tuple(default) if type(default) is list else default]
            members.append((name, _plain(field.annotation), *defaults))
        row = msgspec.defstruct(schema.__name__, members, kw_only=True, forbid_unknown_fields=True, gc=False)
        self._decoder = msgspec.json.Decoder(GenericAlias(list, row))

    def read(self, text: bytes, seen: dict[str, dict[Any, Any]]) -> list[Record]:
        """`seen` maps each field's earlier values to the model's, so equal values are one object."""
        try:
            rows = self._decoder.decode(text)
        except msgspec.ValidationError:  # pydantic takes more, such as 1e9 for a whole number
            return self._read_whole(text)
        columns = dict(zip(self._checks, zip(*map(msgspec.structs.astuple, rows), strict=True), strict=True))
        if any(columns.get("classes", ())) or _WITH_CLASSES.intersection(columns.get("scheduler", ())):
            return self._read_whole(text)  # only the constructor gives a link its default classes
        if not all(rule(columns) for rule in self._rules):
            raise ValueError("two fields disagree")
        converted = {}
        for name, column in columns.items():
            if name in self._omitted and column.count(None) == len(column):
                continue
            known = seen.setdefault(name, {})
            if len(known) > _MOST_REMEMBERED:
                known.clear()
            new = list(set(column).difference(known))
            inner, values = self._conversion.column_to_model(name, self._checks[name].validate_python(new))
            known.update(zip(new, values, strict=True))
            if type(known.get(0)) is float:
                known[0] = 0.0  # -0.0 is the same key, and must not lend its sign to other zeros
            converted[inner] = map(known.__getitem__, column)
        return from_columns(self._kind, len(rows), converted)

    def _read_whole(self, text: bytes) -> list[Record]:
        return list(map(self._conversion.to_model, self._models.validate_python(parse_json(text.decode()))))

    def write(self, items: list[Fields]) -> bytes:
        """Each number takes its field's type. The values are the model's, so they need no other check."""
        rows = msgspec.convert(items, self._decoder.type, strict=False)
        for row, name in product(rows, self._omitted):
            if getattr(row, name) is None:
                setattr(row, name, msgspec.UNSET)
        return msgspec.json.encode(rows)


_LISTS: dict[str, _Items[Any]] = {
    "nodes": _Items(wire.Node, Node, NODE, MAX_NODES),
    "links": _Items(wire.Link, Link, LINK, MAX_LINKS),
}


def read(body: bytes) -> ConvertedTopology | None:
    """None unless `body` is plainly a valid `api_schemas.Topology`."""
    try:
        return _read(body)
    except (ValueError, msgspec.MsgspecError, PathboundError):
        return None


def _read(body: bytes) -> ConvertedTopology:
    """Cut the two lists out, and validate what is left.

    The cuts are guesses, made without regard to strings or nesting. A wrong one leaves a slice that is no
    list of items, or a remainder that is no topology.
    """
    lists: dict[str, list[Any]] = {}
    rest, at, containers, values = b"", 0, 0, 0
    for _ in _LISTS:
        start = _find(_LIST_START, body, at)
        name, rest, at = start[1].decode(), rest + body[at : start.end()], start.end()
        items = lists[name] = []
        seen: dict[str, dict[Any, Any]] = {}
        for text, end in _slices(body, at):
            containers += text.count(b"{") + text.count(b"[")
            values += text.count(b",") + 1
            items += _LISTS[name].read(text, seen)
            if len(items) > _LISTS[name].most:
                raise ValueError("too many items")
            shape.check_counts(containers + len(_LISTS) + 1, values + len(wire.Topology.model_fields))
            at = end
    if len(lists) < len(_LISTS) or len(body) - at > _SLICE_BYTES:
        raise ValueError("more than the settings is left")
    settings = wire.Topology.model_validate(parse_json((rest + body[at:]).decode()))
    fields: Fields = dict(settings) | lists
    return ConvertedTopology.model_construct(**fields)


def _slices(body: bytes, at: int) -> Iterator[tuple[bytes, int]]:
    """Runs of a list's items, each as a list, with the place of the comma or the bracket that follows it."""
    if body.startswith(b"]", at):
        return
    while not (last := _LIST_END.search(body, at, at + _SLICE_BYTES)):
        cut = _find(_ITEM_END, body, body.rfind(b"}", at, at + _SLICE_BYTES - 1))
        if cut[0].endswith(b"]"):
            last = cut
            break
        yield b"[%b]" % body[at : cut.end() - 1], cut.end() - 1
        at = cut.end()
    yield b"[%b]" % body[at : last.end() - 1], last.end() - 1


def _find(pattern: re.Pattern[bytes], body: bytes, at: int) -> re.Match[bytes]:
    if at < 0 or not (found := pattern.search(body, at, at + _SLICE_BYTES)):
        raise ValueError("not laid out as usual")
    return found


def write(settings: Fields, nodes: Iterable[Fields], links: Iterable[Fields]) -> bytes:
    """The JSON of the `api_schemas.Topology` that has these fields."""
    written = io.BytesIO()
    head = wire.Topology(**settings, nodes=[], links=[]).model_dump_json(exclude=set(_LISTS))
    written.write(head[:-1].encode())
    for name, items in (("nodes", iter(nodes)), ("links", iter(links))):
        comma = b""
        written.write(b',"%b":[' % name.encode())
        while some := list(islice(items, _SLICE_ITEMS)):
            written.write(comma + _LISTS[name].write(some)[1:-1])
            comma = b","
        written.write(b"]")
    written.write(b"}")
    return written.getvalue()
