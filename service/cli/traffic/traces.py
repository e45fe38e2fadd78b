"""`pathbound trace`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import connect
from service.cli.common.options import DEFAULT_URL, AsJson, Network, Sheet, Url, read_bytes
from service.cli.common.output import Columns, Number, Spare, print_facts, print_json, print_list, utc, warn
from service.formats.units import format_rate

if TYPE_CHECKING:
    from api_schemas.traces import TraceSummary

app = typer.Typer(name="trace", help="Load, list, export and delete measured traffic.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The trace's name.")]

_COLUMNS: Columns[TraceSummary] = {
    "Trace": lambda trace: trace.name,
    Number("Samples"): lambda trace: trace.samples,
    Number("Pairs"): lambda trace: trace.pairs,
    "From": lambda trace: utc(trace.start),
    Spare("To"): lambda trace: utc(trace.end),
    Number("Peak total"): lambda trace: format_rate(trace.peak_total_bps),
}


@app.command()
def load(
    name: Name,
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV or XLSX: time,A->B,... or time,source,destination,rate_bps; - for standard input."
        ),
    ],
    network: Network,
    unit: Annotated[
        str | None, typer.Option(help="Of rates whose heading names none, such as Mbit/s. Unset, bit/s.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="If the file leaves it open.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="If the file leaves it open.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="If it is not Unicode, such as windows-1250.")] = None,
    sheet: Sheet = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Create or replace a trace. It keeps the IGP's present routing as the one that it was measured under."""
    with connect(url, as_json) as client:
        trace = client.traces.put(
            network,
            name,
            read_bytes(file),
            unit=unit,
            decimal=decimal,
            date_order=date_order,
            encoding=encoding,
            sheet=sheet,
        )
    _print_trace(trace, as_json)


@app.command("list")
def list_traces(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the traces."""
    with connect(url, as_json) as client:
        print_list(client.traces.list(network), _COLUMNS, as_json, "No traces. Try `pathbound trace load`.")


@app.command()
def show(name: Name, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Sum up a trace."""
    with connect(url, as_json) as client:
        _print_trace(client.traces.get(network, name), as_json)


@app.command()
def export(name: Name, network: Network, url: Url = DEFAULT_URL) -> None:
    """Print a trace as CSV: wide, in UTC and whole bit/s."""
    with connect(url) as client:
        typer.echo(client.traces.export(network, name), nl=False)


@app.command()
def delete(name: Name, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Delete a trace. The traffic models that learned from it stay as they are."""
    with connect(url, as_json) as client:
        client.traces.delete(network, name)
    if not as_json:
        typer.echo(f"Deleted {name}.")


def _print_trace(trace: TraceSummary, as_json: bool) -> None:
    if as_json:
        print_json(trace)
        return
    print_facts(
        {
            "Trace": trace.name,
            "Samples": f"{trace.samples}" + (f", every {trace.step_s:g} s" if trace.step_s else ""),
            "From": utc(trace.start),
            "To": utc(trace.end),
            "Pairs": trace.pairs,
            "Gaps": trace.missing_values or None,
            "Mean total": format_rate(trace.mean_total_bps),
            "Peak total": format_rate(trace.peak_total_bps),
        }
    )
    warn(trace.warnings)
