"""The ways an operation can say no. A `code` never changes; a `detail` says what to change."""

from collections.abc import Collection
from typing import Any

_MOST_NAMES_TO_COMPARE = 5_000
_MOST_CHARACTERS_TO_COMPARE = 200_000
_LONGEST_NAME = 256
_LEAST_LIKENESS = 60  # per cent


class PathboundError(Exception):
    """`facts` are extra members of the problem document, already in the units that their names state."""

    def __init__(self, code: str, detail: str, **facts: Any) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.facts = facts

    def __str__(self) -> str:
        return self.detail


class InvalidRequest(PathboundError):
    """The request is wrong whatever the load of the network. `field` is its name on the wire."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(
            "invalid_request", f"{field}: {message}", errors=[{"field": field, "message": message}]
        )
        self.args = (field, message)


class NotFound(PathboundError):
    """The resource that the request addresses does not exist."""


class Refusal(PathboundError):
    """The request is sound, but cannot be met now."""


class Unavailable(PathboundError):
    """The service cannot reach its state. Whether a change under way was stored is not known."""


class TooLarge(PathboundError):
    """The request is past a limit on size."""


class TooSlow(PathboundError):
    """The request's body did not arrive in time."""


class UnknownEncoding(PathboundError):
    """The request's body is packed in a way that the service cannot undo."""


class Busy(PathboundError):
    """Too much work is waiting. The same request may succeed later."""


STATUSES = {
    InvalidRequest: 422,
    NotFound: 404,
    TooSlow: 408,
    Refusal: 409,
    TooLarge: 413,
    UnknownEncoding: 415,
    Busy: 429,
    Unavailable: 503,
}
"""The `status` of each kind's problem document."""


def unknown_name(kind: str, name: str, known: Collection[str]) -> str:
    """Say that there is no `kind` called `name`, and suggest the nearest one if that is quick to find."""
    message = f"there is no {kind} {name!r}"
    if (
        len(name) > _LONGEST_NAME
        or len(known) > _MOST_NAMES_TO_COMPARE
        or sum(map(len, known)) > _MOST_CHARACTERS_TO_COMPARE
    ):
        return message
    from rapidfuzz import fuzz, process  # here, so that the CLI starts without it

    names = sorted(known, key=str.casefold, reverse=True)  # a tie must not depend on a set's order
    folded = list(map(str.casefold, names))
    match = process.extractOne(name.casefold(), folded, scorer=fuzz.ratio, score_cutoff=_LEAST_LIKENESS)
    return message if match is None else f"{message}; did you mean {names[match[2]]!r}?"
