"""What a file holds that its reader did not use. Whatever may bear on a promise is named first."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache

from service.formats.topology.messages import counted, quoted

_MOST_NAMED = 30
_MOST_SUSPECTS = 10
_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+")
_LOOKS = {
    "a state": (
        r"status|\b(?:oper\w*|admin\w*|link)?state\b|\b(?:enabled|disabled|active|up|down|failed|shutdown)\b",
        "status",
    ),
    "a delay": (
        r"delay|latenc|jitter|\b(?:rtt|rtd|owd|lag ms|ping|propagation|round trip)\b",
        "delay_ms, one way",
    ),
    "a length": (r"length|distance|\b(?:dist|len|km|miles?|mileage|kilomet\w+)\b", "length_km"),
    "a risk group": (r"srlg|\b(?:srgs?|risks?|ducts?|conduits?|cable|trench|fate)\b", "srlgs"),
    "a direction": (r"direction|directed|\b(?:dir|bidir|duplex|simplex|one ?way|two ?way)\b", "direction"),
    "a capacity": (r"capacit|bandwidth|speed|\b(?:bw|[kmgt]?bps)\b", "capacity_bps"),
}
"""The words that suggest each, and the name that spreadsheets and graphs are read under."""


class Unused:
    """Names, by their kind: a noun such as `column`, `link attribute` or `node attribute`."""

    def __init__(self) -> None:
        self._names: defaultdict[str, set[str]] = defaultdict(set)
        self._renamable: set[str] = set()

    def add(self, kind: str, names: Iterable[str], *, renamable: bool = False) -> None:
        """`renamable` is for formats in which the user chooses the names, and so can be told a better one."""
        self._names[kind].update(names)
        if renamable:
            self._renamable.add(kind)

    def suspects(self) -> list[str]:
        """A warning for each name that looks like a state, a delay, a length, a risk and so on."""
        return [
            f"ignored the {kind} {_shown(name)}, which looks like {look}"
            + (f"; if it is one, name it {_LOOKS[look][1]}" if kind in self._renamable else "")
            for kind in self._names
            for name, look in self._suspects(kind).items()
        ]

    def others(self) -> list[str]:
        """One warning for each kind."""
        warnings = []
        for kind, all_names in self._names.items():
            if names := sorted(all_names - self._suspects(kind).keys()):
                listed = ", ".join(map(_shown, names[:_MOST_NAMED]))
                more = ", …" if len(names) > _MOST_NAMED else ""
                warnings.append(f"ignored {counted(len(names), kind)}: {listed}{more}")
        return warnings

    def _suspects(self, kind: str) -> dict[str, str]:
        looks = [(name, look) for name in sorted(self._names[kind]) if (look := _look(name))]
        return dict(looks[:_MOST_SUSPECTS])


def names_in(name: str, value: object) -> Iterator[str]:
    """The name of a value that was not used, and the path to each suspect that is nested in it."""
    yield name
    pending = [(name, value)]
    for path, held in pending:
        if isinstance(held, list):
            pending += ((path, item) for item in held if isinstance(item, list | dict))
        elif isinstance(held, dict):
            for key, member in held.items():
                if key.startswith("//"):
                    continue
                inner = f"{path[-200:]}.{key.rpartition(':')[2]}"
                if _look(key.rpartition(":")[2]):
                    yield inner
                else:
                    pending.append((inner, member))


@lru_cache(maxsize=1024)
def _look(name: str) -> str | None:
    words = " ".join(_WORD.findall(name[-200:])).lower()
    return next((look for look, (pattern, _) in _LOOKS.items() if re.search(pattern, words)), None)


def _shown(name: str) -> str:
    """The end of a long path says more than its start."""
    return quoted(name if len(name) <= 56 else f"…{name[-55:]}")
