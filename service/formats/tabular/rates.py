"""Columns of rates, in bit/s whatever unit they were written in."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from service.formats.errors import FormatError
from service.formats.tabular.numbers import read_numbers
from service.formats.tabular.table import Table, shown
from service.formats.units import parse_rate_bps

_IN_TITLE = re.compile(
    r"\b(?:[kmgt]?(?:bps|b/s)|[kmgt]bits?(?:/s)?|(?:kilo|mega|giga|tera)bits?|[kmgt]?bytes?(?:/s)?)\b", re.I
)
_MOST_BPS = 1e18


def read_rates(table: Table, columns: Sequence[int], units: Sequence[str | None]) -> NDArray[np.float64]:
    """Rows × columns, with NaN for a missing value. `units` are those of the columns' headings.

    A cell's own unit comes first, then its heading's, then the `unit` option, then bit/s.
    """
    values, own_units = read_numbers(table, columns)
    scales = np.full(values.shape, np.nan)
    for place, unit in enumerate(units):
        try:
            scales[:, place] = rate_scale(unit) if unit else np.nan
        except FormatError as error:
            raise table.refuse_heading(columns[place], error.detail) from None
    for (row, place), unit in own_units.items():
        try:
            scales[row, place] = rate_scale(unit)
        except FormatError as error:
            raise table.refuse(row, columns[place], error.detail) from None
    bare = np.isnan(scales) & (values != 0) & ~np.isnan(values)
    if bare.any() and not table.options.unit and (scales > 1).any():
        row, place = np.argwhere(bare)[0]
        message = "this rate has no unit, though others have; give it one, or set unit"
        raise table.refuse(row, columns[place], message)
    rates = np.minimum(values, 2 * _MOST_BPS) * np.nan_to_num(
        scales, nan=_default(table) if bare.any() else 1
    )
    for row, place in np.argwhere((rates < 0) | (rates > _MOST_BPS)):
        fault = (
            "negative; leave the cell empty if there is no value" if rates[row, place] < 0 else "too large"
        )
        raise table.refuse(row, columns[place], f"{shown(table.columns[columns[place]][row])} is {fault}")
    return np.asarray(rates)


@lru_cache(maxsize=64)
def rate_scale(unit: str) -> int:
    if re.fullmatch(r"(?i:[kmgt]?)(?:B(?:ps|/s)|(?i:bytes?/s))", unit):
        raise FormatError(f"{unit!r} reads as bytes a second; give rates in bits, such as Mbit/s")
    # In a heading that is all capitals, the B of MBPS says nothing of bytes. MB alone is a volume.
    if not re.fullmatch(r"(?i:[kmgt]?)B", unit):
        with suppress(FormatError):
            return parse_rate_bps(f"1 {unit.lower()}")
    raise FormatError(f"{shown(unit)} is not a unit of rate, such as bit/s, Mbit/s or Gbps")


def _default(table: Table) -> int:
    if table.options.unit:
        return rate_scale(table.options.unit)
    for line, text in enumerate(table.title, 1):
        for unit in _IN_TITLE.findall(text):
            if unit not in ("bps", "b/s", "BPS"):
                raise FormatError(
                    f"line {line} mentions {unit}, but the headings name no unit; put it in them, or set unit"
                )
    return 1
