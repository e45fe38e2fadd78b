"""`pathbound change` and `pathbound what-if`, and the status commands of circuits, links, nodes and SRLGs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import DEFAULT_URL, AsJson, DryRun, Network, Url
from service.cli.common.output import Columns, Number, Spare, count, print_json, print_table
from service.cli.jobs import follow
from service.cli.topology.report import print_report
from service.formats.units import format_rate

if TYPE_CHECKING:
    from api_schemas.changes import FailureImpact

app = typer.Typer()

_STATUS_COMMANDS = {
    "down": ("down", "Take {}s down, as one change. Their flows move, or go down."),
    "up": ("up", "Put {}s back in service. Flows that are down return where they fit."),
    "drain": ("draining", "Keep new flows off {}s, and move their flows where they can go."),
}
_COLUMNS: Columns[FailureImpact] = {
    "Failure": lambda impact: f"{impact.kind} {impact.id}",
    Number("Down"): lambda impact: impact.down,
    Number("Ending here"): lambda impact: impact.ending_here if impact.kind == "node" else None,
    Number("Lost"): lambda impact: format_rate(impact.lost_bps),
    Number("Switched"): lambda impact: impact.switched,
    Number("Rerouted"): lambda impact: impact.rerouted,
    Number("Unprotected"): lambda impact: impact.unprotected,
    Spare("First down"): lambda impact: ", ".join(impact.down_flows[:3]) or None,
}


_Ids = Annotated[list[str], typer.Argument(help="One id or more.")]
_WholeCircuit = Annotated[
    bool, typer.Option("--whole-circuit", help="Also the rest of each link's cable: its way back, as a rule.")
]


def add_status_commands(group: typer.Typer, noun: str) -> None:
    """`down`, `up` and `drain`, for "circuit", "link", "node" or "SRLG"."""
    for name, (status, help_text) in _STATUS_COMMANDS.items():
        group.command(name, help=help_text.format(noun))(_status_command(f"patch_{noun.lower()}s", status))


def _status_command(field: str, status: str) -> Callable[..., None]:
    def set_status(
        ids: _Ids, network: Network, dry_run: DryRun = False, url: Url = DEFAULT_URL, as_json: AsJson = False
    ) -> None:
        from api_schemas.changes import ChangeRequest

        with connect(url, as_json) as client:
            edits = ChangeRequest.model_validate({field: {each: {"status": status} for each in ids}})
            print_report(client.changes.apply(network, edits, dry_run=dry_run), as_json)

    def set_link_status(
        ids: _Ids,
        network: Network,
        whole_circuit: _WholeCircuit = False,
        dry_run: DryRun = False,
        url: Url = DEFAULT_URL,
        as_json: AsJson = False,
    ) -> None:
        command = _status_command("patch_circuits_of", status) if whole_circuit else set_status
        command(ids, network, dry_run, url, as_json)

    return set_link_status if field == "patch_links" else set_status


_circuits = typer.Typer(
    name="circuit", help="Set the status of a named cable, both ways.", no_args_is_help=True
)
add_status_commands(_circuits, "circuit")
app.add_typer(_circuits)
_srlgs = typer.Typer(name="srlg", help="Set the status of all links that share a risk.", no_args_is_help=True)
add_status_commands(_srlgs, "SRLG")
app.add_typer(_srlgs)


@app.command()
def change(
    file: Annotated[Path, typer.Argument(help="The edits in JSON, as the API takes them; - for stdin.")],
    network: Network,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Make several edits to links and nodes, all or none."""
    from api_schemas.changes import ChangeRequest
    from service.formats.strict_json import read_json

    try:
        data = typer.get_binary_stream("stdin").read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        fail(f"cannot read {file}: {error.strerror}", ExitCode.BAD_INPUT)
    with connect(url, as_json) as client:
        edits = ChangeRequest.model_validate(read_json(data))
        print_report(client.changes.apply(network, edits, dry_run=dry_run), as_json)


@app.command("what-if")
def what_if(
    network: Network,
    kind: Annotated[
        list[str] | None,
        typer.Option(metavar="circuit|link|node|srlg", help="Only these failures. Repeatable."),
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many failures the table shows.")] = 20,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Fail each circuit, link (one direction), node and SRLG, and list the worst. Nothing is changed."""
    from api_schemas.changes import FailureKind, SweepRequest, SweepResult

    with connect(url, as_json) as client:
        job = client.changes.sweep(
            network, SweepRequest.model_validate({"kinds": kind or get_args(FailureKind)})
        )
        result = SweepResult.model_validate(follow(client, job.id, url).result)
    if as_json:
        print_json(result)
        return
    if felt := [each for each in result.failures if each.down or each.switched or each.rerouted]:
        print_table(felt[:top], _COLUMNS)
    typer.echo(
        f"{sum(each.down > 0 for each in felt)} of {count(len(result.failures), 'failure')} would take flows"
        f" down ({count(result.flows, 'flow')}, revision {result.revision})."
    )
