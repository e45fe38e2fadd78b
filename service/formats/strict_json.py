"""JSON files, read so that a repeated key cannot silently replace the first."""

import json
from collections import Counter
from typing import Any

from service.formats import shape
from service.formats.errors import FormatError
from service.formats.text import decode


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
        raise FormatError(f"not JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except ValueError:
        raise FormatError("the JSON has a number with too many digits") from None


def read_json(data: bytes) -> Any:
    return parse_json(decode(data))
