"""Limits on what a document may hold. Parsed, it takes up to 30 times its size, so bytes bound too little."""

from service.formats.errors import FormatError
from service.model.errors import TooLarge

MAX_DEPTH = 32
MAX_CONTAINERS = 4_000_000
"""Objects and arrays, or what a format has in their place."""
MAX_VALUES = 20_000_000

_SHORT = 2**16
_PIECE = 2**18
_NOT_MARKS = bytes(set(range(256)) - set(b'"[]{},'))


def check_counts(containers: int, values: int = 0) -> None:
    if containers > MAX_CONTAINERS or values > MAX_VALUES:
        raise TooLarge(
            "body_too_large",
            f"a document is limited to {MAX_VALUES:,} values and {MAX_CONTAINERS:,} objects, lists or"
            " elements; leave out the fields that have their defaults",
        )


def brackets(text: str) -> int:
    """No fewer than the objects and arrays of all the JSON that another format's values may hold."""
    return text.count("[") + text.count("{")


def check_json(text: str) -> None:
    """Count the brackets and commas outside strings, without building anything."""
    if len(text) <= _SHORT and brackets(text) <= MAX_DEPTH:
        return
    import numpy as np  # here, so that the CLI starts without it

    step_of = np.zeros(256, np.int8)
    step_of[list(b"[{")], step_of[list(b"]}")] = 1, -1
    depth = containers = commas = quotes = 0
    escape = b""
    for start in range(0, len(text), _PIECE):
        piece = (escape + text[start : start + _PIECE].encode("ascii", "replace")).replace(b"\\\\", b"")
        escape = b"\\" if piece.endswith(b"\\") else b""
        marks = np.frombuffer(piece.replace(b'\\"', b"").translate(None, _NOT_MARKS), np.uint8)
        is_quote = marks == ord('"')
        outside = marks[(quotes + is_quote.cumsum()) % 2 == 0]
        steps = step_of[outside]
        if depth + steps.cumsum().max(initial=0) > MAX_DEPTH:
            raise FormatError(f"the JSON is nested too deeply; the limit is {MAX_DEPTH} levels")
        depth += int(steps.sum())
        quotes += int(is_quote.sum())
        containers += int((steps > 0).sum())
        commas += int((outside == ord(",")).sum())
        check_counts(containers, commas + 1)
