"""YAML files, read into what the same document would be in JSON.

Only the safe loader's parser is used. No tag builds an object and nothing recurses. Aliases are expanded only
if the caller asks, and within a limit.
YAML 1.1 would read `no` as false, `010` as 8 and `1.10` as 1.1; here the caller says which values are text.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from service.formats import shape
from service.formats.errors import FormatError

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,40}")
_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9_]{0,40}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_MOST_EXPANDED = 500_000
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(slots=True)
class _Open:
    """A mapping or a list that has not ended yet."""

    items: dict[str, Any] | list[Any]
    key: str | None
    """The key that awaits its value, or the one that the list is under."""


def parse_yaml(text: str, text_keys: Collection[str], *, aliases: bool = False) -> Any:
    """Values under `text_keys` stay as written. Elsewhere, an unquoted decimal number is a number."""
    documents: list[Any] = []
    stack = [_Open(documents, None)]
    containers = values = 0
    for event in _expanded(_events(text)) if aliases else _events(text):
        if isinstance(event, yaml.CollectionEndEvent):
            if isinstance(items := stack.pop().items, dict) and aliases and "<<" in items:
                _merge(items, event)
        elif isinstance(event, yaml.NodeEvent):
            containers += isinstance(event, yaml.CollectionStartEvent)
            values += isinstance(stack[-1].items, list) or stack[-1].key is not None
            shape.check_counts(containers, values)
            _check(event, stack, bool(documents))
            _add(event, stack, text_keys)
    return documents[0] if documents else None


def _events(text: str) -> Iterator[yaml.Event]:
    try:
        yield from yaml.parse(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        where = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise FormatError(f"not YAML{where}: {_cause(error, text)}") from None
    except (yaml.YAMLError, UnicodeError):
        odd = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        raise FormatError(f"not YAML at line {line}: there is a character that YAML does not allow") from None


def _cause(error: yaml.MarkedYAMLError, text: str) -> str:
    problem, start = error.problem or "", error.context_mark
    line = "".join(text.splitlines()[error.problem_mark.line :][:1]) if error.problem_mark else ""
    if "\t" in line.removesuffix(line.lstrip()):
        return "indent with spaces, not tabs"
    if "mapping values are not allowed" in problem:
        return "this colon starts no value; check the indentation, or put the text in quotation marks"
    if start and "quoted scalar" in (error.context or "") and "escape" not in problem:
        return f"the quotation mark on line {start.line + 1} is never closed"
    if start and "flow" in (error.context or ""):
        return f"a comma or a closing bracket is missing in what starts on line {start.line + 1}"
    if start and "block" in (error.context or ""):
        return f"this does not line up with what starts on line {start.line + 1}; check the indentation"
    return problem


def _expanded(events: Iterator[yaml.Event]) -> Iterator[yaml.Event]:
    """With the events of each anchor's value in the place of its aliases."""
    anchors: dict[str | None, slice] = {}
    opened: list[tuple[str | None, int]] = []
    seen: list[yaml.Event] = []
    """Those within anchors."""
    within = repeated = 0
    for event in events:
        run = [event]
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _refuse(event, f"the alias {event.anchor!r:.80} has no anchor above it")
            run = seen[anchors[event.anchor]]
            if (repeated := repeated + len(run)) > _MOST_EXPANDED:
                raise _refuse(event, f"aliases may repeat at most {_MOST_EXPANDED:,} values; write them out")
        elif isinstance(event, yaml.NodeEvent):
            opened.append((event.anchor, len(seen)))
            within += event.anchor is not None
        if within:
            seen += run
        if isinstance(event, yaml.ScalarEvent | yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            if anchor is not None:
                anchors[anchor], within = slice(start, len(seen)), within - 1
        yield from run


def _merge(items: dict[str, Any], end: yaml.Event) -> None:
    """`<<` lends the keys of one mapping or of several, of which the first counts."""
    lent = items.pop("<<")
    for mapping in lent if isinstance(lent, list) else [lent]:
        if not isinstance(mapping, dict):
            raise _refuse(end, "'<<', above this line, must be given a mapping or a list of them")
        items.update(mapping | items)


def _refuse(event: yaml.Event, message: str) -> FormatError:
    return FormatError(f"line {event.start_mark.line + 1 if event.start_mark else 1}: {message}")


def _check(event: yaml.NodeEvent, stack: list[_Open], begun: bool) -> None:
    if isinstance(event, yaml.AliasEvent):
        raise _refuse(event, "YAML aliases are not expanded; write the value out")
    if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
        raise _refuse(event, "YAML tags are not read; remove the tag, or put the value in quotation marks")
    if len(stack) > shape.MAX_DEPTH:
        raise _refuse(event, "the YAML is nested too deeply")
    if begun and len(stack) == 1 and getattr(event, "value", None) != "":
        raise _refuse(event, "a second YAML document starts here; keep one")


def _add(event: yaml.NodeEvent, stack: list[_Open], text_keys: Collection[str]) -> None:
    parent = stack[-1]
    if isinstance(parent.items, dict) and parent.key is None:
        if not isinstance(event, yaml.ScalarEvent):
            raise _refuse(event, "a key must be text")
        if event.value in parent.items:
            raise _refuse(event, f"{event.value!r:.80} appears twice in one mapping; keep one")
        parent.key = event.value
        return
    value: Any
    if isinstance(event, yaml.ScalarEvent):
        value = _scalar(event, parent.key in text_keys)
    elif isinstance(event, yaml.MappingStartEvent):
        stack.append(_Open(value := {}, None))
    else:
        stack.append(_Open(value := [], parent.key))
    if isinstance(parent.items, list):
        parent.items.append(value)
    else:
        parent.items[str(parent.key)], parent.key = value, None


def _scalar(event: yaml.ScalarEvent, is_text: bool) -> str | float | None:
    text = event.value
    if event.style or event.tag:
        return text
    if text in _NULLS:
        return None
    if is_text or not _NUMBER.fullmatch(text):
        return text
    digits = text.replace("_", "")
    return int(digits) if _INTEGER.fullmatch(text) else float(digits)
