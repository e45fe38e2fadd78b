"""Make very many nodes, links or requests at once."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from itertools import repeat
from typing import Any, TypeVar

from service.model.flow import FlowRequest
from service.model.network import Link, Node

Record = TypeVar("Record", bound=Node | Link | FlowRequest)


def from_columns(kind: type[Record], count: int, columns: Mapping[str, Iterable[Any]]) -> list[Record]:
    """`columns` has `count` values for each field, unless the field has a default.

    No range is checked, so the values must have been. Filling one slot of all the records at a time runs
    no Python code for each, which makes this several times quicker than the constructor.
    """
    records = list(map(object.__new__, repeat(kind, count)))
    for field in fields(kind):
        defaulted = field.name not in columns and field.default is not MISSING
        values = repeat(field.default, count) if defaulted else columns[field.name]
        deque(map(getattr(kind, field.name).__set__, records, values), maxlen=0)
    return records


def frozen(value: Any) -> Any:
    """A value from JSON, with tuples for its lists."""
    return tuple(map(frozen, value)) if type(value) is list else value
