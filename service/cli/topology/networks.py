"""`pathbound network`. The name is always an argument, so that the environment never picks what is lost."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import DEFAULT_URL, AsJson, DryRun, Url, rate_option, read_bytes
from service.cli.common.output import Columns, Number, count, print_facts, print_json, print_list
from service.cli.topology.report import print_effects
from service.formats.errors import FormatError
from service.formats.units import format_duration, format_rate
from service.model.schedulers import SchedulerName

if TYPE_CHECKING:
    from api_schemas import NetworkSummary, Topology

app = typer.Typer(name="network", help="Load, list, show and delete networks.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The network's name.")]
Topohub = Annotated[
    str | None, typer.Option(metavar="KEY", help="In place of a file: a network such as sndlib/abilene.")
]
Force = Annotated[bool, typer.Option("--force", help="Let the flows that fit nowhere go down.")]

_COLUMNS: Columns[NetworkSummary] = {
    "Network": lambda network: network.name,
    Number("Nodes"): lambda network: network.nodes,
    Number("Links"): lambda network: network.links,
    Number("Flows"): lambda network: network.flows,
    Number("Revision"): lambda network: network.revision,
}


def _read(file: Path) -> Topology:
    from service.formats.topology.native import read_exactly

    try:
        return read_exactly(read_bytes(file))
    except FormatError as error:
        fail(
            f"{file}: {error}\n  For other formats than Pathbound's JSON, use `pathbound import`",
            ExitCode.BAD_INPUT,
        )


@app.command()
def load(
    name: Name,
    file: Annotated[Path | None, typer.Argument(help="A topology in JSON; - for standard input.")] = None,
    topohub: Topohub = None,
    capacity: Annotated[int | None, rate_option("With --topohub: every link's capacity.")] = None,
    scheduler: Annotated[
        SchedulerName | None,
        typer.Option(help="With --topohub: every link's scheduler. Unset, wfq."),
    ] = None,
    force: Force = False,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Create a network, or replace its topology and any patches. `pathbound import` reads other formats."""
    from service.formats.topohub import load_topohub

    with connect(url, as_json) as client:
        if file is not None and topohub is None:
            if capacity is not None or scheduler is not None:
                fail(
                    "--capacity and --scheduler go with --topohub; a file states its own", ExitCode.BAD_INPUT
                )
            topology = _read(file)
        elif topohub is not None and file is None:
            if not capacity:
                fail("topohub has no capacities: give one, as in --capacity 10Gbps", ExitCode.BAD_INPUT)
            topology = load_topohub(topohub, capacity, scheduler or "wfq")
        else:
            fail("give the network's name, then either a file or --topohub", ExitCode.BAD_INPUT)
        summary = client.networks.put(name, topology, force=force, dry_run=dry_run)
    if as_json:
        print_json(summary)
    else:
        sizes = f"{count(summary.nodes, 'node')}, {count(summary.links, 'link')}"
        typer.echo(f"{'Would load' if dry_run else 'Loaded'} {summary.name}: {sizes}.")
        print_effects(summary)


@app.command("list")
def list_networks(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the networks."""
    with connect(url, as_json) as client:
        print_list(client.networks.list(), _COLUMNS, as_json, "No networks. Try `pathbound network load`.")


@app.command()
def show(name: Name, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Sum up a network. With --json, print the whole topology, in the form that `load` reads."""
    with connect(url, as_json) as client:
        topology = client.networks.get(name)
    if as_json:
        print_json(topology)
        return
    print_facts(
        {
            "Network": name,
            "Nodes": len(topology.nodes),
            "Links": len(topology.links),
            "Total capacity": format_rate(sum(link.capacity_bps for link in topology.links)),
            "Schedulers": ", ".join(sorted({link.scheduler for link in topology.links})) or None,
            "MTU": f"{topology.mtu_bytes} B",
            "Classes": None if topology.class_per_hop else "one from end to end",
            "Default slack": topology.default_slack,
            "Switch time": topology.switch_time_ms and format_duration(topology.switch_time_ms),
        }
    )


@app.command()
def delete(
    name: Name,
    force: Annotated[bool, typer.Option("--force", help="Tear down its flows too.")] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Delete a network."""
    with connect(url, as_json) as client:
        client.networks.delete(name, force=force)
    if not as_json:
        typer.echo(f"Deleted {name}.")
