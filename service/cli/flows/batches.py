"""`pathbound batch` and `pathbound reoptimize`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import ExitCode, connect
from service.cli.common.options import DEFAULT_URL, AsJson, DryRun, Network, Sheet, Url, given, read_bytes
from service.cli.common.output import Columns, Number, Spare, count, print_json, print_table, warn
from service.cli.flows.report import DRY_RUN, duration, print_preempted
from service.cli.jobs import follow

if TYPE_CHECKING:
    from api_schemas.batches import BatchMember, BatchMode, FlowSaving

app = typer.Typer()

_MEMBERS: Columns[BatchMember] = {
    "Flow": lambda member: member.id,
    "Outcome": lambda member: member.outcome,
    "Status": lambda member: member.flow and member.flow.status,
    Number("Bound"): lambda member: member.flow and duration(member.flow.delay_bound_ms),
    "Problem": lambda member: member.problem and f"{member.problem.code}: {member.problem.detail}",
}
_SAVINGS: Columns[FlowSaving] = {
    "Flow": lambda move: move.id,
    Number("Cost before"): lambda move: f"{move.cost_before:.7g}",
    Number("Cost after"): lambda move: f"{move.cost_after:.7g}",
    Spare("Now over"): lambda move: ", ".join(move.links_after),
}


@app.command()
def batch(
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV or XLSX with a flow in each row, or a JSON list of requests; - for standard input."
        ),
    ],
    network: Network,
    as_many_as_fit: Annotated[
        bool, typer.Option("--as-many-as-fit", help="Admit the others even if some are refused.")
    ] = False,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="If a spreadsheet leaves it open.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Of CSV that is not Unicode, such as windows-1250.")
    ] = None,
    sheet: Sheet = None,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Reserve all of a file's flows, or none. The exit code is 3 if any is refused."""
    from service.formats.batches import is_json, read_batch

    with connect(url, as_json) as client:
        content = read_bytes(file)
        mode: BatchMode | None = "as_many_as_fit" if as_many_as_fit else None
        if is_json(content):
            request = read_batch(content)
            request.mode = mode or request.mode
            result = client.batches.admit(network, request, dry_run=dry_run)
        else:
            result = client.batches.admit_file(
                network, content, mode=mode, decimal=decimal, encoding=encoding, sheet=sheet, dry_run=dry_run
            )
    if as_json:
        print_json(result)
    else:
        typer.echo(f"{result.admitted} admitted, {result.existing} existing, {result.refused} refused.\n")
        print_table(result.items, _MEMBERS)
        print_preempted(result.preempted)
        warn(result.warnings)
        if dry_run:
            typer.echo(f"\n{DRY_RUN}")
    if result.refused:
        raise typer.Exit(ExitCode.REFUSED)


@app.command()
def reoptimize(
    network: Network,
    min_gain: Annotated[
        float | None, typer.Option(help="The share of its cost that a flow must save to move. Unset, 0.01.")
    ] = None,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Move flows to cheaper allocations, make-before-break."""
    from api_schemas.batches import ReoptimizationRequest, ReoptimizationResult

    with connect(url, as_json) as client:
        request = ReoptimizationRequest(**given(min_gain=min_gain))
        job = client.batches.start_reoptimization(network, request, dry_run=dry_run)
        result = ReoptimizationResult.model_validate(follow(client, job.id, url).result)
    if as_json:
        print_json(result)
        return
    typer.echo(
        f"{'Would move' if dry_run else 'Moved'} {result.moved} of {count(result.examined, 'flow')},"
        f" saving {result.saved:.7g} of a total cost of {result.cost_before:.7g}."
    )
    if result.moves:
        typer.echo()
        print_table(result.moves, _SAVINGS)
