"""What a user can say about a table that does not say it itself."""

from dataclasses import dataclass
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True, slots=True, kw_only=True)
class TableOptions:
    """Messages about an ambiguous file name these fields, so offer them under the same names."""

    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    """Of a workbook in which several hold such a table."""
    unit: str | None = None
    """Of rates whose heading names none, such as `Mbit/s`. By default bit/s."""
