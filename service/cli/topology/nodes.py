"""`pathbound node`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import DEFAULT_URL, AsJson, DryRun, Network, Url, duration_option, given
from service.cli.common.output import Columns, Number, print_facts, print_json, print_list, print_table
from service.cli.devices.agent import print_commands, print_remarks
from service.cli.topology.changes import add_status_commands
from service.cli.topology.links import ClearOverrides, Status
from service.cli.topology.report import print_report
from service.formats.units import format_duration

if TYPE_CHECKING:
    from api_schemas.topology import NodeState

app = typer.Typer(name="node", help="See and change a network's nodes.", no_args_is_help=True)

NodeId = Annotated[str, typer.Argument(help="The node's id.")]
_Name = Annotated[str | None, typer.Option(help="A name for people.")]
_Delay = Annotated[float | None, duration_option("The longest that a packet takes to cross it.")]
_Degrees = Annotated[float | None, typer.Option(help="In degrees.")]
_RouterId = Annotated[str | None, typer.Option(metavar="IP", help="The address that routers know it by.")]
_Sid = Annotated[int | None, typer.Option(metavar="LABEL", help="Its node SID, as an MPLS label.")]
_Depth = Annotated[int | None, typer.Option(help="The most labels that it can push.")]

_COLUMNS: Columns[NodeState] = {
    "Node": lambda node: node.id,
    "Name": lambda node: node.name,
    "Status": lambda node: node.status,
    Number("Delay"): lambda node: format_duration(node.delay_ms),
    Number("Latitude"): lambda node: node.lat,
    Number("Longitude"): lambda node: node.lon,
}


@app.command("list")
def list_nodes(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the nodes."""
    with connect(url, as_json) as client:
        print_list(client.nodes.list(network), _COLUMNS, as_json, "No nodes.")


@app.command()
def show(node: NodeId, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show one node."""
    with connect(url, as_json) as client:
        state = client.nodes.get(network, node)
    if as_json:
        print_json(state)
    else:
        print_table([state], {**_COLUMNS, "Overrides": lambda node: ", ".join(node.overrides) or None})
        if state.router_id or state.sid or state.max_sid_depth:
            typer.echo()
            print_facts(
                {"Router id": state.router_id, "SID": state.sid, "Max SID depth": state.max_sid_depth}
            )


@app.command()
def config(
    node: NodeId,
    network: Network,
    form: Annotated[
        Literal["json", "linux"], typer.Option("--format", help="For any device, or as commands.")
    ] = "json",
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Print what to program on a node: queues, classifiers, policers and forwarding."""
    with connect(url, as_json) as client:
        if form == "json":
            print_json(client.nodes.config(network, node))
            return
        plan = client.nodes.linux_config(network, node)
    if as_json:
        print_json(plan)
    else:
        print_commands(plan)
    print_remarks(plan)


@app.command()
def add(
    node: NodeId,
    network: Network,
    name: _Name = None,
    delay: _Delay = None,
    lat: _Degrees = None,
    lon: _Degrees = None,
    router_id: _RouterId = None,
    sid: _Sid = None,
    max_sid_depth: _Depth = None,
    status: Status = None,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Add a node."""
    from api_schemas import Node

    with connect(url, as_json) as client:
        routing = given(router_id=router_id, sid=sid, max_sid_depth=max_sid_depth)
        new = Node(**given(id=node, name=name, delay_ms=delay, lat=lat, lon=lon, status=status), **routing)
        print_report(client.nodes.add(network, new, dry_run=dry_run), as_json)


@app.command("set")
def set_attributes(
    node: NodeId,
    network: Network,
    name: _Name = None,
    delay: _Delay = None,
    lat: _Degrees = None,
    lon: _Degrees = None,
    router_id: _RouterId = None,
    sid: _Sid = None,
    max_sid_depth: _Depth = None,
    status: Status = None,
    clear_overrides: ClearOverrides = False,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Change a node's attributes, and repair the flows that cross it."""
    from api_schemas.topology import NodePatch

    values = given(
        name=name, delay_ms=delay, lat=lat, lon=lon, status=status, clear_overrides=clear_overrides or None
    ) | given(router_id=router_id, sid=sid, max_sid_depth=max_sid_depth)
    if not values:
        fail("say what to set, as in --delay 50us", ExitCode.BAD_INPUT)
    with connect(url, as_json) as client:
        print_report(client.nodes.patch(network, node, NodePatch(**values), dry_run=dry_run), as_json)


@app.command()
def remove(
    node: NodeId, network: Network, dry_run: DryRun = False, url: Url = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Remove a node with its links. Its flows move, or go down."""
    with connect(url, as_json) as client:
        print_report(client.nodes.remove(network, node, dry_run=dry_run), as_json)


add_status_commands(app, "node")
