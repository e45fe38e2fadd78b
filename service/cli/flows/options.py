"""The one set of options that describes a flow, for `path`, `flow reserve` and `flow modify`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, Literal

import typer

from service.cli.common.options import duration_option, given, rate_option, size_option

Fields = dict[str, Any]
"""Those of a `FlowRequest`."""

Source = Annotated[str, typer.Argument(help="The node where the flow enters.")]
Destination = Annotated[str, typer.Argument(help="The node where it leaves.")]
RATE = rate_option("The sustained rate, such as 100Mbps.")
BURST = size_option("The token bucket's depth, such as 4500B or 3kB.")
DEADLINE = duration_option("The longest that a packet may take, such as 20ms.")
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")]


def traffic(
    source: str | None, destination: str | None, rate: int | None, burst: int | None, deadline: float | None
) -> Fields:
    """The fields that every request has."""
    ends = {"source": source, "destination": destination}
    return {**ends, "rate_bps": rate, "burst_bytes": burst, "deadline_ms": deadline}


def _many(metavar: str, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{help_text} Repeat for more.")


def _optional_fields(
    peak_rate: Annotated[int | None, rate_option("The rate of a second bucket, one MTU deep.")] = None,
    slack: Annotated[
        float | None,
        typer.Option(help="The share of the deadline to keep spare. Unset, the network's policy."),
    ] = None,
    algorithm: Annotated[
        Literal["exact", "misocp", "tph", "era", "swpf", "wspf"] | None,
        typer.Option(
            metavar="NAME",
            help="exact (the default) or misocp (far slower) for the optimum;"
            " or a heuristic: tph, era, swpf, wspf.",
        ),
    ] = None,
    objective: Annotated[
        Literal["min_cost", "min_max_rate", "max_min_residual"] | None,
        typer.Option(
            metavar="NAME",
            help="min_cost (the default), min_max_rate (the largest rate reserved) or max_min_residual"
            " (the least capacity left on the path).",
        ),
    ] = None,
    exclude_link: Annotated[list[str] | None, _many("ID", "A link to avoid.")] = None,
    exclude_node: Annotated[list[str] | None, _many("ID", "A node to avoid.")] = None,
    exclude_srlg: Annotated[list[str] | None, _many("NAME", "A shared-risk group to avoid.")] = None,
    require_tag: Annotated[list[str] | None, _many("TAG", "A tag that every link must have.")] = None,
    exclude_tag: Annotated[list[str] | None, _many("TAG", "A tag that no link may have.")] = None,
    waypoint: Annotated[list[str] | None, _many("ID", "A node to visit, in the order given.")] = None,
    max_hops: Annotated[int | None, typer.Option(help="The most links that the path may have.")] = None,
    protection: Annotated[
        Literal["none", "link", "node", "srlg"] | None,
        typer.Option(metavar="KIND", help="Add a backup that shares no link, node or srlg; or none."),
    ] = None,
    priority: Annotated[int | None, typer.Option(help="From 0, the highest, to 7, the default.")] = None,
    preempt: Annotated[
        bool | None,
        typer.Option("--preempt/--no-preempt", help="If there is no room, displace flows of lower priority."),
    ] = None,
    lease: Annotated[float | None, duration_option("Release it unless renewed within, say, 600s.")] = None,
    time_budget: Annotated[float | None, duration_option("Then take the best answer so far.")] = None,
) -> Fields:
    return given(
        peak_rate_bps=peak_rate,
        slack=slack,
        algorithm=algorithm,
        objective=objective,
        exclude_links=exclude_link or None,
        exclude_nodes=exclude_node or None,
        exclude_srlgs=exclude_srlg or None,
        require_tags=require_tag or None,
        exclude_tags=exclude_tag or None,
        waypoints=waypoint or None,
        max_hops=max_hops,
        protection=protection,
        priority=priority,
        preempt=preempt,
        lease_s=None if lease is None else lease / 1000,
        time_budget_ms=time_budget,
    )


UNSET: dict[str, Fields] = {
    "peak-rate": {"peak_rate_bps": None},
    "slack": {"slack": None},
    "exclude-link": {"exclude_links": []},
    "exclude-node": {"exclude_nodes": []},
    "exclude-srlg": {"exclude_srlgs": []},
    "require-tag": {"require_tags": []},
    "exclude-tag": {"exclude_tags": []},
    "waypoint": {"waypoints": []},
    "max-hops": {"max_hops": None},
    "lease": {"lease_s": None},
}
"""For each option that has no value of its own to say "none"."""


def with_request_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put the options in the place of the command's parameter `fields`, which gets those that were given."""
    options = inspect.signature(_optional_fields).parameters
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, own in inspect.signature(command, eval_str=True).parameters.items()
        for each in (options.values() if name == "fields" else [own])
    ]

    @wraps(command)
    def run(**arguments: Any) -> None:
        fields = _optional_fields(**{name: arguments.pop(name) for name in options})
        command(fields=fields, **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
