"""JSON files, read so that a repeated key cannot silently replace the first."""

import json
import re
from collections import Counter
from typing import Any

from service.formats import shape
from service.formats.errors import FormatError
from service.formats.text import decode

_CAUSES = {
    r"//|/\*|#": "JSON has no comments; remove this one",
    r"['\u2018\u2019\u201c\u201d]": 'write text between straight double quotation marks, as in "a"',
    r"(?:True|False|None)\b": "write true, false and null, in lower case",
    r"\s*$": "the file ends too soon; it may be cut short",
}
"""By what stands where the parser stopped."""
_MESSAGES = {
    "Expecting property name": "a key in double quotation marks should come here",
    "Expecting value": "a value should come here; text needs double quotation marks",
    "Expecting ','": "a comma or a closing bracket is missing before this",
    "Expecting ':'": "a colon is missing before this",
    "Extra data": "the document has ended, and more follows; keep one document",
    "Unterminated string": "this quotation mark is never closed",
    "Invalid control": "a text runs into a line break or a tab; is a quotation mark missing?",
    "Invalid \\": "write a backslash in a text as \\\\",
}
"""By how the parser's own message starts."""


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An `object_pairs_hook` for `json.loads`."""
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        name = members.get("id")
        where = f"the object with id {name!r:.80}" if isinstance(name, str | int) else "one object"
        raise FormatError(f"{key!r:.80} appears twice in {where}; keep one")
    return members


def parse_json(text: str) -> Any:
    if not text.strip():
        raise FormatError("the file is empty")
    shape.check_json(text)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise FormatError(f"not JSON at line {error.lineno}, column {error.colno}: {_cause(error)}") from None
    except ValueError:
        raise FormatError("the JSON has a number with too many digits") from None


def _cause(error: json.JSONDecodeError) -> str:
    rest, before = error.doc[error.pos :], error.doc[: error.pos].rstrip()
    if "trailing comma" in error.msg or (before.endswith(",") and rest.startswith(("]", "}"))):
        return "no comma may follow the last item; remove it"
    seen = (
        ()
        if error.msg.startswith("Invalid")
        else (cause for at, cause in _CAUSES.items() if re.match(at, rest))
    )
    said = (cause for start, cause in _MESSAGES.items() if error.msg.startswith(start))
    return next(iter(seen), None) or next(said, error.msg)


def read_json(data: bytes) -> Any:
    return parse_json(decode(data))
