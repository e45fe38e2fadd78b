"""Tables and JSON. Cells are `Text`, so that a name such as `[red]` is never taken for markup."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import typer

if TYPE_CHECKING:
    from pydantic import BaseModel
    from rich.progress import Progress
    from rich.table import Table

Row = TypeVar("Row", bound="BaseModel")
_UNLIMITED_WIDTH = 100_000


class Number(NamedTuple):
    """The heading of a column that is aligned to the right."""

    heading: str


class Spare(str):
    """The heading of a column that a narrow terminal does without."""


Columns = Mapping[str | Number, Callable[[Row], object]]


def print_json(answer: BaseModel | list[Row], exclude_none: bool = False) -> None:
    """Print in ASCII, which every terminal and redirection keeps intact."""

    def plain(model: BaseModel) -> object:
        return model.model_dump(mode="json", exclude_none=exclude_none)

    typer.echo(json.dumps(answer, default=plain, indent=2))


def print_table(rows: Sequence[Row], columns: Columns[Row]) -> None:
    from rich.console import Console

    console, unlimited = Console(), Console(width=_UNLIMITED_WIDTH)
    table = _table(rows, columns)
    if not console.is_terminal:
        console = unlimited  # one row a line, for grep
    elif unlimited.measure(table).maximum > console.width:
        table = _table(rows, {name: read for name, read in columns.items() if not isinstance(name, Spare)})
    console.print(table)


def _table(rows: Sequence[Row], columns: Columns[Row]) -> Table:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        if isinstance(column, Number):
            table.add_column(column.heading, justify="right", overflow="fold")
        else:
            table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(read(row))) for read in columns.values()))
    return table


def print_list(rows: Iterable[Row], columns: Columns[Row], as_json: bool, if_empty: str) -> None:
    rows = list(rows)
    if as_json:
        print_json(rows)
    elif rows:
        print_table(rows, columns)
    else:
        typer.echo(if_empty)


def print_facts(facts: Mapping[str, object]) -> None:
    """A label and a value on each line. A value of None is left out."""
    width = max(map(len, facts))
    for label, value in facts.items():
        if value is not None:
            typer.echo(f"{label:<{width}}  {value}")


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _cell(value: object) -> str:
    return "-" if value is None else str(value)


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.3g}'):g}%"


def utc(time: datetime) -> str:
    """The server's times are in UTC."""
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"


def instant(time: datetime | None) -> str | None:
    """To the microsecond, as devices and sources act on it."""
    return None if time is None else f"{time:%H:%M:%S.%f} UTC"


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(f"Warning: {warning}", err=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:]
    # Redrawn seldom, since drawing takes the interpreter from the work.
    with Progress(
        *columns, console=console, transient=True, refresh_per_second=2, disable=not console.is_terminal
    ) as progress:
        yield progress
