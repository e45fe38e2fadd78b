"""`pathbound path` and `pathbound audit`, which change nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect
from service.cli.common.options import DEFAULT_URL, AsJson, Network, Url
from service.cli.common.output import Columns, count, print_json, print_table
from service.cli.flows import options
from service.cli.flows.options import Fields, with_request_options
from service.cli.flows.report import print_route

if TYPE_CHECKING:
    from api_schemas import Violation

app = typer.Typer()


@app.command()
@with_request_options
def path(
    source: options.Source,
    destination: options.Destination,
    rate: Annotated[int, options.RATE],
    burst: Annotated[int, options.BURST],
    deadline: Annotated[float, options.DEADLINE],
    network: Network,
    fields: Fields,
    flow_id: Annotated[str | None, typer.Option("--id", hidden=True)] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest path and rates that meet a deadline. Reserves nothing."""
    from api_schemas import FlowRequest

    fields |= options.traffic(source, destination, rate, burst, deadline)
    with connect(url, as_json) as client:
        print_route(client.paths.compute(network, FlowRequest(id=flow_id, **fields)), as_json)


_COLUMNS: Columns[Violation] = {
    "Kind": lambda violation: violation.kind,
    "Flow": lambda violation: violation.flow,
    "Link": lambda violation: violation.link,
    "Detail": lambda violation: violation.detail,
}


@app.command()
def audit(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Recompute every promise from the stored rows. Exits with 5 if one is broken."""
    with connect(url, as_json) as client:
        report = client.networks.audit(network)
    if as_json:
        print_json(report)
    else:
        verdict = "Every promise holds" if report.ok else count(len(report.violations), "violation")
        typer.echo(f"{verdict}: {count(report.flows, 'flow')} checked at revision {report.revision}.")
        if report.violations:
            print_table(report.violations, _COLUMNS)
    if not report.ok:
        raise typer.Exit(ExitCode.VIOLATIONS)
