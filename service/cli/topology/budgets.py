"""`pathbound class-budgets`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect
from service.cli.common.options import DEFAULT_URL, AsJson, Network, Url, given, read_bytes
from service.cli.common.output import Columns, Number, count, print_json, print_table
from service.cli.jobs import follow
from service.formats.units import format_duration, format_rate

if TYPE_CHECKING:
    from api_schemas.budgets import BudgetResult, SpeedBudgets

app = typer.Typer()

_COLUMNS: Columns[SpeedBudgets] = {
    Number("Speed"): lambda each: format_rate(each.capacity_bps),
    Number("Links"): lambda each: each.links,
    "Budgets": lambda each: ", ".join(map(format_duration, each.budgets_ms)),
}
_MOST_LINES = 5


@app.command("class-budgets")
def class_budgets(
    network: Network,
    classes: Annotated[int, typer.Option(help="How many each priority link is to have, from 1 to 8.")],
    sample: Annotated[
        Path | None,
        typer.Option(help="Requests as in a batch file; - for standard input. Unset, the flows in place."),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="first_refusals|overload",
            help="Count the flows admitted before the tenth refusal (the default), or of all offered.",
        ),
    ] = None,
    offered: Annotated[int | None, typer.Option(help="The most requests of a replay. Unset, 4000.")] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for the tuning. Unset, 60.")] = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Put them in force, unless that harms a flow.")
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Choose the budgets of priority links. The exit code is 3 if --apply would harm a flow."""
    from api_schemas.budgets import BudgetRequest, BudgetResult
    from service.formats.batches import read_batch

    with connect(url, as_json) as client:
        requests = read_batch(read_bytes(sample)).flows if sample else None
        options = given(sample=requests, measure=measure, offered=offered, time_limit_s=time_limit)
        job = client.changes.choose_budgets(network, BudgetRequest(classes=classes, apply=apply, **options))
        result = BudgetResult.model_validate(follow(client, job.id, url).result)
    if as_json:
        print_json(result)
    else:
        _print_result(result)
    if apply and result.harmed:
        raise typer.Exit(ExitCode.REFUSED)


def _print_result(result: BudgetResult) -> None:
    before, after = result.before, result.after
    if result.budgets:
        print_table(result.budgets, _COLUMNS)
    counted = f"of {result.offered} offered" if result.measure == "overload" else "before the tenth refusal"
    typer.echo(f"Admitted {counted}: {before.admitted} before, {after.admitted} after.")
    typer.echo(
        f"Admitted alone, of the sample's {count(result.sample, 'request')}:"
        f" {before.alone} before, {after.alone} after."
    )
    if result.hopeless:
        typer.echo(f"No budget could serve {count(result.hopeless, 'request')}.")
    if after.admitted == result.offered:
        typer.echo("The network never filled; raise --offered to tell budgets apart.")
    if not result.finished:
        typer.echo("The time limit ended the tuning; a longer --time-limit may find better.")
    if result.reason:
        typer.echo(f"Not applied: {result.reason}.")
        for flow in result.harmed[:_MOST_LINES]:
            typer.echo(f"  {flow.id}: {flow.reason}")
        return
    moved = count(result.moved, "flow")
    typer.echo(f"Applied: {moved} moved." if result.applied else f"With --apply, {moved} would move.")
    if result.paused:
        pause = format_duration(result.longest_pause_ms)
        typer.echo(f"{result.paused} of them must pause, for up to {pause}, while old packets leave.")
