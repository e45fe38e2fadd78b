"""The options that many commands share."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.common.failures import ExitCode, fail
from service.formats import units
from service.formats.errors import FormatError

DEFAULT_PORT = 8000
DEFAULT_URL = f"http://127.0.0.1:{DEFAULT_PORT}"
DEFAULT_DATABASE_URL = "sqlite:///pathbound.db"

Url = Annotated[str, typer.Option("--url", envvar="PATHBOUND_URL", metavar="URL", help="The server.")]
Network = Annotated[
    str, typer.Option("--network", "-n", envvar="PATHBOUND_NETWORK", metavar="NAME", help="The network.")
]
DatabaseUrl = Annotated[
    str,
    typer.Option(
        "--database-url", envvar="PATHBOUND_DATABASE_URL", metavar="URL", help="The server's database."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with the fields of the REST API.")]
Sheet = Annotated[str | None, typer.Option(help="Of an .xlsx workbook in which several hold such a table.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")]
Port = Annotated[int, typer.Option(envvar="PATHBOUND_PORT", min=1, max=65535, help="The port to listen on.")]


def _quantity(parse: Callable[[str], float], metavar: str) -> Callable[[str], Any]:
    def parser(text: str) -> float:
        try:
            return parse(text)
        except FormatError as error:
            raise typer.BadParameter(error.detail) from None

    return lambda help_text: typer.Option(parser=parser, metavar=metavar, help=help_text)


rate_option = _quantity(units.parse_rate_bps, "RATE")
duration_option = _quantity(units.parse_duration_ms, "TIME")
size_option = _quantity(units.parse_size_bytes, "SIZE")


def _share(text: str) -> float:
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise typer.BadParameter(f"{text!r} is not a share; write it as 20% or 0.2")
    if text.strip().endswith("%"):
        return float(f"{value / 100:.15g}")
    if value > 1:
        raise typer.BadParameter(f"{text!r} is ambiguous; write {value:g}% or {value * 100:g}%")
    return value


def share_option(help_text: str) -> Any:
    return typer.Option(parser=_share, metavar="SHARE", help=help_text)


def read_bytes(file: Path) -> bytes:
    try:
        return typer.get_binary_stream("stdin").read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        fail(f"cannot read {file}: {error.strerror}", ExitCode.BAD_INPUT)


def given(**options: Any) -> dict[str, Any]:
    """Those that were set, so that the others keep the API's defaults."""
    return {name: value for name, value in options.items() if value is not None}
