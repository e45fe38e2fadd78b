"""Objects of a parsed document. A member of the wrong kind is refused with its place in the file."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from service.formats.errors import FormatError
from service.formats.topology.messages import quoted
from service.formats.topology.unused import names_in

_PREFIX = re.compile(r"^[\w.-]+:")
_DECIMAL = re.compile(r"[-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?", re.ASCII)


class Members:
    """Keys match in any letter case, and with or without a YANG module's prefix. Null is absent.

    It remembers which members were asked for, so that `unread` can name the rest.
    """

    def __init__(self, value: Any, path: str = "") -> None:
        if not isinstance(value, dict | None):
            raise FormatError(f"{path or 'the document'} must be an object")
        self.path = path
        self._values: dict[str, list[Any]] = {}
        self._unread: dict[str, str] = {}
        self._opened: dict[str, list[Members]] = {}
        for key, member in (value or {}).items():
            if member is not None:
                name = _PREFIX.sub("", key.strip())
                self._values.setdefault(name.lower(), []).append(member)
                # JSON has no comments, so the IETF's examples write them as keys.
                if member not in ("", [], {}) and not name.startswith("//"):
                    self._unread[name.lower()] = name

    def __bool__(self) -> bool:
        return bool(self._values)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def refuse(self, key: str, cause: str) -> FormatError:
        return FormatError(f"{self._place(key)}: {cause}")

    def get(self, key: str) -> Any:
        first, *others = self._values.get(key, [None])
        if others:
            raise self.refuse(key, "appears twice, under different spellings; keep one")
        self._unread.pop(key, None)
        return first

    def peek(self, key: str) -> Any:
        """Without counting it as read."""
        return self._values.get(key, [None])[0]

    def child(self, key: str) -> "Members":
        if key not in self._values:
            return Members(None, self._place(key))
        if not self._opened.get(key) or isinstance(self.get(key), list):
            self._opened[key] = [Members(self.get(key), self._place(key))]
        return self._opened[key][0]

    def values(self, key: str) -> list[Any]:
        """JSON that was converted from XML has a list of one without the brackets."""
        value = self.get(key)
        return value if isinstance(value, list) else [] if value is None else [value]

    def children(self, key: str) -> list["Members"]:
        if key in self._values and key not in self._opened:
            self._opened[key] = list(self.each(key))
        return list(self._opened.get(key, ()))

    def each(self, key: str) -> Iterator["Members"]:
        """As `children`, for a long list: they are not kept, so ask each for its own `unread`."""
        place = self._place(key)
        return (Members(item, f"{place}[{at}]") for at, item in enumerate(self.values(key)))

    def skip(self, *keys: str) -> None:
        """Leave out of `unread` what says nothing new, or is reported on its own."""
        for key in keys:
            self._unread.pop(key, None)
            self._opened.pop(key, None)

    def rest(self) -> dict[str, Any]:
        """Take the members that nothing has asked for, by the file's own names."""
        return {name: self.get(key) for key, name in list(self._unread.items())}

    def unread(self) -> Iterator[str]:
        """The members that nothing has asked for, at any depth, as in `annotations.durable`."""
        for key, name in self._unread.items():
            yield from names_in(name, self._values[key])
        for key, children in self._opened.items():
            yield from (f"{key}.{name}" for child in children for name in child.unread())

    def text(self, key: str) -> str | None:
        value = self.get(key)
        if value is not None and type(value) not in (str, int):
            raise self.refuse(key, f"{quoted(value)} must be text")
        return None if value in (None, "") else str(value)

    def required(self, key: str) -> str:
        if (text := self.text(key)) is None:
            raise self.refuse(key, "is missing")
        return text

    def number(self, key: str, what: str, signed: bool = False) -> Decimal | None:
        """A number, in quotation marks or not. `what` completes "is not ..."."""
        if (value := self.get(key)) is None:
            return None
        if isinstance(value, list | dict) or not _DECIMAL.fullmatch(text := str(value).strip()):
            raise self.refuse(key, f"{quoted(value)} is not {what}")
        if Decimal(text) < 0 and not signed:
            raise self.refuse(key, f"{quoted(value)} is negative")
        return Decimal(text)

    def _place(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key
