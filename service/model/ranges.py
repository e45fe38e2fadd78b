"""The ranges of the model's values. Each record checks its own, so no front end can store a bad one.

`field` is the value's name on the wire, where `api_schemas` states ranges that are no wider.
"""

from collections.abc import Collection
from math import inf

from service.model.errors import InvalidRequest

MOST_WHOLE = 10**15
"""Sums of such rates and sizes fit 64 bits, and each is exact as a float."""


def whole(field: str, value: int, least: int = 0, most: int = MOST_WHOLE) -> None:
    if not least <= value <= most or value % 1:
        raise InvalidRequest(field, f"must be a whole number from {least:,} to {most:,}")


def at_least(field: str, value: float, least: float = 0, under: float = inf) -> None:
    if not least <= value < under:
        raise InvalidRequest(
            field, f"must be at least {least:g}, and {'finite' if under == inf else f'under {under:g}'}"
        )


def positive(field: str, value: float) -> None:
    if not 0 < value < inf:
        raise InvalidRequest(field, "must be more than 0, and finite")


def one_of(field: str, value: str, known: Collection[str]) -> None:
    if value not in known:
        raise InvalidRequest(field, f"must be one of {', '.join(known)}")


def label(field: str, value: int | None) -> None:
    if value is not None:
        whole(field, value, 16, 2**20 - 1)


def same_family(field: str, address: str | None, other_field: str, other: str | None) -> None:
    if address and other and (":" in address) != (":" in other):
        raise InvalidRequest(field, f"must be of the same IP version as {other_field}")


def different(field: str, end: str, source: str) -> None:
    if end == source:
        raise InvalidRequest(field, "must differ from source")
