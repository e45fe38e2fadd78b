"""The attributes of a node or an edge, under names that the file's author chose."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from service.formats.errors import FormatError
from service.formats.tabular.numbers import MISSING
from service.formats.topology.messages import counted, examples, quoted
from service.formats.topology.table_cells import classes_from_cell, split_list
from service.formats.topology.unused import names_in
from service.formats.topology.vocabulary import STATES, SWITCHES, squashed, status_of, worst, yes_or_no

Attributes = dict[str, Any]
"""By name, as the file spells it."""

_NO_VALUES: tuple[object, ...] = (None, "", "nan", "NaN", "NAN", [], {})
_STATES = STATES | SWITCHES.keys()


class Doubts:
    """For each thing that was not plain, the text at fault on each node or edge."""

    def __init__(self, noun: str) -> None:
        self._noun = noun
        self._texts: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, doubt: str, value: object) -> None:
        self._texts[doubt].append(text_of(value))

    def warnings(self) -> list[str]:
        return [
            f"{counted(len(texts), self._noun)} with {doubt} ({examples(texts)})"
            for doubt, texts in self._texts.items()
        ]


class Found(dict[str, Any]):
    """Trimmed values by `squashed` name. A reader pops what it uses, and `unread` names the rest.

    Null, an empty text and the NaN of pandas and igraph stand for no value.
    """

    def __init__(self, attributes: Attributes) -> None:
        self.spelling: dict[str, str] = {}
        self._shadowed: list[str] = []
        # Where two names differ in spelling alone, the one in lower case counts.
        for name in sorted(attributes, key=str.islower, reverse=True):
            value = attributes[name]
            value = value.strip() if isinstance(value, str) else value
            if value in _NO_VALUES or (type(value) is float and math.isnan(value)):
                continue
            if (key := squashed(name)) not in self:
                self[key], self.spelling[key] = value, name.strip()
            elif self[key] != value:
                self._shadowed.append(name)

    def among(self, names: Collection[str]) -> list[str]:
        """Those that are here, in the order of `names` unless that is a set."""
        keys = [key for key in self if key in names]
        return sorted(keys, key=None if isinstance(names, set) else list(names).index) if keys[1:] else keys

    def number(self, key: str, low: float, high: float) -> float:
        value = self.pop(key)
        try:
            if not isinstance(value, bool) and low <= (amount := float(value)) <= high:
                return amount
        except (ValueError, TypeError, OverflowError):
            pass
        advice = f"write a number from {low:g} to {high:g}, with a decimal point"
        raise FormatError(f"{self.spelling[key]} is {quoted(value)}; {advice}")

    def status(self, doubts: Doubts) -> dict[str, str]:
        """The worst of its states, as a field. Only `status` is surely one: a `state` may be Ohio."""
        statuses = []
        for key in self.among(_STATES):
            if status := status_of(key, value := self.pop(key)):
                statuses.append(status)
            elif key == "status":
                raise FormatError(f"{self.spelling[key]} is {quoted(value)}; write up, down or draining")
            else:
                advice = "true or false" if key in SWITCHES else "up, down or draining"
                doubts.add(f"{quoted(self.spelling[key])} in no known word: ignored; write {advice}", value)
        return {"status": worst(statuses)} if statuses else {}

    def fields(self, names: Mapping[str, str]) -> dict[str, Any]:
        """The wire's own fields, for its models to check. `names` gives the field for each name."""
        fields: dict[str, Any] = {}
        for key in self.among(names):
            if (field := names[key]) in ("srlgs", "tags"):
                fields[field] = fields.get(field, []) + _list(field, self.pop(key))
            elif field not in fields:
                fields[field] = _field(field, self.pop(key))
        return fields

    def unread(self) -> Iterator[str]:
        yield from self._shadowed
        for key, value in self.items():
            yield from names_in(self.spelling[key], value)


def text_of(value: object) -> str:
    return value if isinstance(value, str) else quoted(value)


def _field(field: str, value: Any) -> Any:
    if field == "scheduler" and isinstance(value, str):
        return value.lower()
    if field == "classes" and isinstance(value, str):
        return _list(field, value) if value.startswith("[") else classes_from_cell(value)
    if field == "class_per_hop" and (answer := yes_or_no(value)) is not None:
        return answer
    if field in ("circuit", "source_port", "target_port") and type(value) in (int, float):
        return str(value).removesuffix(".0")
    return value


def _list(field: str, value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    if not (text := text_of(value)).startswith("["):
        if isinstance(value, dict):
            raise FormatError(f'{field} is an object; write a list such as ["a", "b"]')
        return (
            []
            if field == "srlgs" and text.lower() in MISSING
            else split_list(re.sub(r"^(\d+)\.0$", r"\1", text))
        )
    try:
        return list(json.loads(text))
    except (ValueError, RecursionError):
        raise FormatError(f'{field} is {quoted(text)}; write a list such as ["a", "b"]') from None
