"""`pathbound rebalance` and `pathbound splits`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import (
    DEFAULT_URL,
    AsJson,
    Network,
    Url,
    duration_option,
    given,
    read_bytes,
    share_option,
    size_option,
)
from service.cli.common.output import print_json, print_list
from service.cli.jobs import follow
from service.cli.rebalancing import report

if TYPE_CHECKING:
    from api_schemas.rebalances import Plan

rebalance = typer.Typer(name="rebalance", help="Spread the demands over paths.", no_args_is_help=True)
splits = typer.Typer(name="splits", help="Show and clear the splits in force.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(rebalance)
app.add_typer(splits)

PlanId = Annotated[str, typer.Argument(help="The plan's id, or latest.")]
Top = Annotated[int, typer.Option(min=0, help="How many links and demands to list.")]
PlotFile = Annotated[
    Path | None, typer.Option("--plot", help="Draw the convergence history in a PNG, SVG or PDF file.")
]


@rebalance.command()
def run(
    network: Network,
    algorithm: Literal["convex", "subgradient"] = "convex",
    apply: Annotated[bool, typer.Option("--apply", help="Put the plan in force.")] = False,
    max_paths: Annotated[int | None, typer.Option(min=1, help="For each demand.")] = None,
    time_limit: Annotated[float | None, duration_option("For the search. Unset, 60s.")] = None,
    target_gap: Annotated[float | None, share_option("Stop at this proven gap. Unset, 0.01%.")] = None,
    min_share: Annotated[float | None, share_option("Drop smaller splits. Unset, 0.1%.")] = None,
    bound_unused_paths: Annotated[
        bool, typer.Option("--bound-unused-paths", help="Bound listed paths even if they carry nothing.")
    ] = False,
    mean_packet: Annotated[int | None, size_option("Of the M/M/1 delay model. Unset, 1500B.")] = None,
    coefficient: Annotated[
        float | None, typer.Option(help="Use the quadratic delay model, with this k on every link.")
    ] = None,
    coefficients: Annotated[
        Path | None, typer.Option(help='Or with those of a JSON file, {"link": k}, where it has one.')
    ] = None,
    step: Annotated[float | None, typer.Option(help="Subgradient's fixed step, per ms over a bound.")] = None,
    max_rounds: Annotated[int | None, typer.Option(min=1, help="For subgradient.")] = None,
    plot: PlotFile = None,
    top: Top = 5,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Compute a plan, and compare it with the splits in force."""
    from api_schemas.rebalances import Plan, RebalanceRequest

    if plot and algorithm != "subgradient":
        fail("--plot draws the rounds of --algorithm subgradient", ExitCode.BAD_INPUT)
    _check_can_draw(plot)
    with connect(url, as_json) as client:
        request = RebalanceRequest(
            algorithm=algorithm,
            apply=apply,
            bound_unused_paths=bound_unused_paths,
            max_paths=max_paths,
            step=step,
            max_rounds=max_rounds,
            delay_model=_delay_model(mean_packet, coefficient, coefficients),
            **given(
                time_limit_s=time_limit and time_limit / 1000, target_gap=target_gap, min_share=min_share
            ),
        )
        job = follow(client, client.rebalances.start(network, request).id, url)
        plan = Plan.model_validate(job.result, extra="ignore")
    _present(plan, top, plot, as_json)


@rebalance.command("list")
def list_plans(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the stored plans, oldest first."""
    with connect(url, as_json) as client:
        if_empty = "No plans. Try `pathbound rebalance run`."
        print_list(client.rebalances.list(network), report.PLAN_COLUMNS, as_json, if_empty)


@rebalance.command()
def show(
    plan: PlanId,
    network: Network,
    plot: PlotFile = None,
    top: Top = 5,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Show a plan as it was computed."""
    _check_can_draw(plot)
    with connect(url, as_json) as client:
        found = client.rebalances.get(network, plan)
    _present(found, top, plot, as_json)


@rebalance.command("apply")
def apply_plan(plan: PlanId, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Put a plan in force, if it still holds."""
    with connect(url, as_json) as client:
        done = client.rebalances.apply(network, plan)
    if as_json:
        print_json(done)
    else:
        typer.echo(f"Applied {done.plan}." if done.changed else f"{done.plan} is in force already.")


@splits.command("show")
def show_splits(
    network: Network,
    demand: Annotated[str | None, typer.Option(help="List only this demand's splits.")] = None,
    top: Annotated[int, typer.Option(min=0, help="How many demands and violations to list.")] = 20,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Evaluate the splits in force as of now. The exit code is 5 if a bound or a path is broken."""
    with connect(url, as_json) as client:
        found = client.rebalances.splits(network, demand=demand)
    if as_json:
        print_json(found)
    else:
        report.print_splits(found, top)
    if not found.ok:
        raise typer.Exit(ExitCode.VIOLATIONS)


@splits.command()
def clear(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Go back to the IGP's shortest paths."""
    with connect(url, as_json) as client:
        client.rebalances.clear_splits(network)
    if not as_json:
        typer.echo("The demands follow the IGP.")


def _delay_model(mean_packet: int | None, coefficient: float | None, coefficients: Path | None) -> Any:
    from pydantic_core import from_json

    from service.formats.text import decode

    if coefficient is None and coefficients is None:
        return {"kind": "mm1", **given(mean_packet_bytes=mean_packet)}
    if mean_packet is not None:
        fail("--mean-packet and coefficients belong to different delay models", ExitCode.BAD_INPUT)
    try:
        by_link = from_json(decode(read_bytes(coefficients))) if coefficients else {}
    except ValueError as error:
        fail(f"{coefficients} is not JSON: {error}", ExitCode.BAD_INPUT)
    return {"kind": "quadratic", "coefficients": by_link, "default_coefficient": coefficient}


def _check_can_draw(plot: Path | None) -> None:
    if plot:
        from service.cli.common.plots import check_can_draw

        check_can_draw(plot)


def _present(plan: Plan, top: int, plot: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(plan)
    else:
        report.print_plan(plan, top)
    if plot:
        from service.cli.rebalancing.plot import draw

        draw(plan, plot)
