"""Headings and ids, whatever their letter case and spacing."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from service.formats.errors import FormatError
from service.model.errors import unknown_name

_BRACKETED = re.compile(r"(.*)[(\[（]([^()\[\]（）]*)[)\]）]", re.DOTALL)
_SUFFIXED = re.compile(
    r"(.*)[\s_,]([kmgt]?(?:bps|(?:b|bits?|bytes?)/s)|[kmgt]bits?|[mun]?s|min|utc|km|miles)",
    re.IGNORECASE | re.DOTALL,
)


def fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def split_unit(heading: str) -> tuple[str, str | None]:
    """`Rate (Mbit/s)`, `rate [Mbps]`, `rate in Mbps` and `rate_mbps` are all a name and a unit."""
    if match := _BRACKETED.fullmatch(heading) or _SUFFIXED.fullmatch(heading):
        return match[1].strip().removesuffix(" in"), match[2].strip().removeprefix("in ")
    return heading, None


def find_column(header: Sequence[str], names: Collection[str]) -> list[int]:
    """The columns called one of `names`, which are in lower case without spaces, hyphens or underscores."""
    return [
        index
        for index, heading in enumerate(header)
        if re.sub(r"[\W_]", "", fold(split_unit(heading)[0])) in names
    ]


class Names:
    """Known ids. A spelling stands for the id that it equals, or else for the only one that it resembles."""

    def __init__(self, kind: str, known: Collection[str]) -> None:
        self._kind, self._known = kind, set(known)
        self._alike: dict[str, list[str]] = {}
        for name in known:
            self._alike.setdefault(fold(name), []).append(name)

    def __contains__(self, spelling: str) -> bool:
        return fold(spelling) in self._alike

    def resolve(self, spelling: str) -> str:
        if spelling in self._known:
            return spelling
        alike = self._alike.get(fold(spelling), [])
        if len(alike) > 1:
            raise FormatError(f"{spelling!r} could be {' or '.join(map(repr, alike))}; write it exactly")
        if not alike:
            raise FormatError(unknown_name(self._kind, spelling[:200], self._known))
        return alike[0]
