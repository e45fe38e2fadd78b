"""A table's values in a form that is the same for both databases, and that JSON can hold."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import JSON, Column, ColumnClause, ColumnElement, DateTime, LargeBinary, Text, cast, column

from service.store.db.tables import in_utc


class Codec(NamedTuple):
    """Neither function is given a null."""

    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]


_PLAIN = Codec(lambda value: value, lambda value: value)
_CODECS = {
    DateTime: Codec(lambda time: in_utc(time).isoformat(), lambda text: in_utc(datetime.fromisoformat(text))),
    LargeBinary: Codec(lambda data: b64encode(data).decode(), lambda text: b64decode(text, validate=True)),
}


def codec(of: Column[Any]) -> Codec:
    return next((found for kind, found in _CODECS.items() if isinstance(of.type, kind)), _PLAIN)


def for_reading(of: Column[Any]) -> ColumnElement[Any]:
    """A JSON document travels as its text, which also keeps JSON's null apart from SQL's."""
    return cast(of, Text) if isinstance(of.type, JSON) else of


def for_writing(of: Column[Any]) -> ColumnClause[Any]:
    return column(of.name, None if isinstance(of.type, JSON) else of.type)
