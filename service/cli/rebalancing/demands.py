"""`pathbound demand`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import connect
from service.cli.common.options import (
    DEFAULT_URL,
    AsJson,
    Network,
    Sheet,
    Url,
    duration_option,
    given,
    read_bytes,
)
from service.cli.common.output import Columns, Number, count, print_json, print_list, warn
from service.formats.units import format_duration, format_rate

if TYPE_CHECKING:
    from api_schemas.demands import Demand, DemandsSummary

app = typer.Typer(name="demand", help="Load, list and delete the traffic to rebalance.", no_args_is_help=True)

_COLUMNS: Columns[Demand] = {
    "Demand": lambda demand: demand.id,
    "From": lambda demand: demand.source,
    "To": lambda demand: demand.destination,
    Number("Rate"): lambda demand: format_rate(demand.rate_bps),
    Number("Bound"): lambda demand: demand.max_delay_ms and format_duration(demand.max_delay_ms),
    Number("Paths"): lambda demand: len(demand.paths) if demand.paths else "any",
}


@app.command()
def load(
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV or XLSX (source,destination,rate_bps and optionally id, max_delay_ms, paths; or a"
            " square matrix), an SNDlib file or the API's JSON; - for standard input."
        ),
    ],
    network: Network,
    unit: Annotated[
        str | None, typer.Option(help="Of rates whose heading names none, such as Mbit/s. Unset, bit/s.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="If the file leaves it open.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="If it is not Unicode, such as windows-1250.")] = None,
    sheet: Sheet = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Replace the demands with those of a file."""
    with connect(url, as_json) as client:
        content = read_bytes(file)
        stored = client.demands.put_file(
            network, content, unit=unit, decimal=decimal, encoding=encoding, sheet=sheet
        )
    _print_summary(stored, as_json)


@app.command("from-trace")
def from_trace(
    trace: Annotated[str, typer.Argument(help="The stored trace.")],
    network: Network,
    time: Annotated[
        str | None, typer.Option(help="The sample taken then, such as 2004-03-01T18:00Z.")
    ] = None,
    sample: Annotated[int | None, typer.Option(help="Or by number: 0 is the first, -1 the last.")] = None,
    percentile: Annotated[float | None, typer.Option(help="Or this percentile of each pair's rates.")] = None,
    scale: Annotated[float | None, typer.Option(help="Multiply every rate by this.")] = None,
    max_delay: Annotated[float | None, duration_option("The bound of every demand, such as 30ms.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Replace the demands with one sample of a trace, or with a percentile of it."""
    from api_schemas.demands import FromTrace

    with connect(url, as_json) as client:
        fields = given(time=time, sample=sample, percentile=percentile, scale=scale, max_delay_ms=max_delay)
        stored = client.demands.put_from_trace(network, FromTrace(trace=trace, **fields))
    _print_summary(stored, as_json)


@app.command("list")
def list_demands(
    network: Network,
    source: Annotated[str | None, typer.Option(help="Only those from this node.")] = None,
    destination: Annotated[str | None, typer.Option(help="Only those to this node.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """List the demands."""
    with connect(url, as_json) as client:
        found = client.demands.list(network, source=source, destination=destination)
        print_list(found, _COLUMNS, as_json, "No demands. Try `pathbound demand load`.")


@app.command()
def delete(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Delete all the demands."""
    with connect(url, as_json) as client:
        client.demands.delete(network)
    if not as_json:
        typer.echo("Deleted the demands.")


def _print_summary(stored: DemandsSummary, as_json: bool) -> None:
    if as_json:
        print_json(stored)
        return
    typer.echo(
        f"Stored {count(stored.count, 'demand')}, {format_rate(stored.total_bps)} in all;"
        f" {stored.bounded} with a delay bound."
    )
    warn(stored.warnings)
