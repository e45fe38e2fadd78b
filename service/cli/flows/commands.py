"""`pathbound flow`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import DEFAULT_URL, AsJson, DryRun, Network, Url, duration_option, given
from service.cli.common.output import Columns, Number, Spare, print_json, print_list
from service.cli.flows import options
from service.cli.flows.options import Fields, with_request_options
from service.cli.flows.report import duration, lease_end, print_route, protection
from service.formats.units import format_rate

if TYPE_CHECKING:
    from api_schemas import Flow

app = typer.Typer(name="flow", help="Reserve, show, modify, renew and tear down flows.", no_args_is_help=True)

FlowId = Annotated[str, typer.Argument(help="The flow's id.")]

_COLUMNS: "Columns[Flow]" = {
    "Flow": lambda flow: flow.id,
    "Status": lambda flow: flow.status,
    "From": lambda flow: flow.source,
    "To": lambda flow: flow.destination,
    Number("Rate"): lambda flow: format_rate(flow.rate_bps),
    Number("Bound"): lambda flow: duration(flow.delay_bound_ms),
    Number("Deadline"): lambda flow: duration(flow.deadline_ms),
    Number("Hops"): lambda flow: len(flow.hops),
    Spare("Priority"): lambda flow: flow.priority,
    Spare("Backup"): protection,
    Spare("Reason"): lambda flow: flow.reason_code,
}


@app.command()
@with_request_options
def reserve(
    source: options.Source,
    destination: options.Destination,
    rate: Annotated[int, options.RATE],
    burst: Annotated[int, options.BURST],
    deadline: Annotated[float, options.DEADLINE],
    network: Network,
    *,
    flow_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="With one, a retry cannot reserve twice.")
    ] = None,
    fields: Fields,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest path and rates that meet a deadline, and reserve them."""
    from api_schemas import FlowRequest

    fields |= options.traffic(source, destination, rate, burst, deadline)
    with connect(url, as_json) as client:
        print_route(
            client.flows.reserve(network, FlowRequest(id=flow_id, **fields), dry_run=dry_run), as_json
        )


@app.command()
@with_request_options
def modify(
    flow: FlowId,
    network: Network,
    *,
    source: Annotated[str | None, typer.Option(metavar="ID", help="Another node to enter at.")] = None,
    destination: Annotated[str | None, typer.Option(metavar="ID", help="Another node to leave at.")] = None,
    rate: Annotated[int | None, options.RATE] = None,
    burst: Annotated[int | None, options.BURST] = None,
    deadline: Annotated[float | None, options.DEADLINE] = None,
    fields: Fields,
    clear: Annotated[
        list[str] | None,
        typer.Option(metavar="OPTION", help=f"Unset one of: {', '.join(options.UNSET)}. Repeat for more."),
    ] = None,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Change the options given, and keep the others. A refusal leaves the flow as it was.

    A repeatable option replaces its whole list. With no option, a flow that is down is tried again.
    """
    fields |= given(**options.traffic(source, destination, rate, burst, deadline))
    for option in set(clear or ()):
        if option not in options.UNSET:
            fail(f"--clear takes one of {', '.join(options.UNSET)}, not {option!r}", ExitCode.BAD_INPUT)
        if options.UNSET[option].keys() <= fields.keys():
            fail(f"--{option} and --clear {option} contradict each other", ExitCode.BAD_INPUT)
        fields |= options.UNSET[option]
    with connect(url, as_json) as client:
        request = client.flows.get(network, flow).as_request(**fields)
        print_route(client.flows.modify(network, flow, request, dry_run=dry_run), as_json)


@app.command()
def renew(
    flow: FlowId,
    network: Network,
    lease: Annotated[float | None, duration_option("How long from now. Unset, the flow's own lease.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Extend a flow's lease."""
    with connect(url, as_json) as client:
        renewed = client.flows.renew(network, flow, lease_s=None if lease is None else lease / 1000)
    if as_json:
        print_json(renewed)
    else:
        typer.echo(f"The lease of {flow} ends at {lease_end(renewed)}.")


@app.command("list")
def list_flows(
    network: Network,
    source: Annotated[str | None, typer.Option(metavar="ID", help="Only flows from this node.")] = None,
    destination: Annotated[str | None, typer.Option(metavar="ID", help="Only flows to this node.")] = None,
    link: Annotated[str | None, typer.Option(metavar="ID", help="Only flows over this link.")] = None,
    status: Annotated[Literal["active", "down"] | None, typer.Option(help="Only such flows.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """List the flows."""
    with connect(url, as_json) as client:
        flows = client.flows.list(network, source=source, destination=destination, link=link, status=status)
        print_list(flows, _COLUMNS, as_json, "No flows.")


@app.command()
def show(flow: FlowId, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show a flow's path, its rates, and its delay bound as of now."""
    with connect(url, as_json) as client:
        print_route(client.flows.get(network, flow), as_json)


@app.command()
def delete(flow: FlowId, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Tear a flow down and release its reservations."""
    with connect(url, as_json) as client:
        client.flows.delete(network, flow)
    if not as_json:
        typer.echo(f"Tore down {flow}.")
