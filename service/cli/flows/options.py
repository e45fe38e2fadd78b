"""The one set of options that describes a flow, for `path`, `flow reserve` and `flow modify`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, Literal, NamedTuple

import typer

from service.cli.common.options import duration_option, rate_option, size_option

Fields = dict[str, Any]
"""Those of a `FlowRequest`."""

Source = Annotated[str, typer.Argument(help="The node where the flow enters.")]
Destination = Annotated[str, typer.Argument(help="The node where it leaves.")]
RATE = rate_option("The sustained rate on the wire, such as 100Mbps.")
BURST = size_option("The token bucket's depth on the wire, such as 4500B or 3kB.")
DEADLINE = duration_option("The longest that a packet may take, such as 20ms.")


def traffic(
    source: str | None, destination: str | None, rate: int | None, burst: int | None, deadline: float | None
) -> Fields:
    """The fields that every request has."""
    ends = {"source": source, "destination": destination}
    return {**ends, "rate_bps": rate, "burst_bytes": burst, "deadline_ms": deadline}


class _Option(NamedTuple):
    field: str
    kind: Any
    option: Any
    clearable: bool = False
    """By `--clear`, for an option that has no value of its own to say "none"."""


def _many(field: str, metavar: str, help_text: str) -> _Option:
    return _Option(
        field, list[str], typer.Option(metavar=metavar, help=f"{help_text} Repeat for more."), True
    )


def _match(text: str) -> Fields:
    terms = [term.partition("=") for term in text.split(",")]
    fields = {name.strip().replace("-", "_"): value.strip() for name, _, value in terms}
    if len(fields) < len(terms) or not all(fields.values()):
        raise typer.BadParameter("give each field once, as in protocol=udp,destination_port=5004")
    return fields


_OPTIONS = {
    "peak_rate": _Option(
        "peak_rate_bps", int, rate_option("The rate of a second bucket, one packet deep."), clearable=True
    ),
    "max_packet": _Option(
        "max_packet_bytes",
        int,
        size_option("Its largest packet on the wire. Unset, the MTU."),
        clearable=True,
    ),
    "slack": _Option(
        "slack",
        float,
        typer.Option(help="The share of the deadline to keep spare. Unset, the network's policy."),
        clearable=True,
    ),
    "algorithm": _Option(
        "algorithm",
        Literal["exact", "misocp", "tph", "era", "swpf", "wspf"],
        typer.Option(
            metavar="NAME",
            help="exact (the default) or misocp (far slower) for the optimum;"
            " or a heuristic: tph, era, swpf, wspf.",
        ),
    ),
    "objective": _Option(
        "objective",
        Literal["min_cost", "min_max_rate", "max_min_residual", "least_congestion"],
        typer.Option(
            metavar="NAME",
            help="min_cost (the default), least_congestion (which admits the most flows), min_max_rate"
            " (the largest rate reserved) or max_min_residual (the least capacity left on the path).",
        ),
    ),
    "exclude_link": _many("exclude_links", "ID", "A link to avoid."),
    "exclude_node": _many("exclude_nodes", "ID", "A node to avoid."),
    "exclude_srlg": _many("exclude_srlgs", "NAME", "A shared-risk group to avoid."),
    "require_tag": _many("require_tags", "TAG", "A tag that every link must have."),
    "exclude_tag": _many("exclude_tags", "TAG", "A tag that no link may have."),
    "waypoint": _many("waypoints", "ID", "A node to visit, in the order given."),
    "max_hops": _Option(
        "max_hops", int, typer.Option(help="The most links that the path may have."), clearable=True
    ),
    "max_labels": _Option(
        "max_labels",
        int,
        typer.Option(help="Pin it by at most this many adjacency SIDs, and set it up by PCEP."),
        clearable=True,
    ),
    "protection": _Option(
        "protection",
        Literal["none", "link", "node", "srlg"],
        typer.Option(metavar="KIND", help="Add a backup that shares no link, node or srlg; or none."),
    ),
    "priority": _Option("priority", int, typer.Option(help="From 0, the highest, to 7, the default.")),
    "preempt": _Option(
        "preempt",
        bool,
        typer.Option("--preempt/--no-preempt", help="If there is no room, displace flows of lower priority."),
    ),
    "lease": _Option(
        "lease_s", float, duration_option("Release it unless renewed within, say, 600s."), clearable=True
    ),
    "match": _Option(
        "match",
        Fields,
        typer.Option(
            parser=_match,
            metavar="FIELD=VALUE,...",
            help="Its packets, by source_prefix, destination_prefix, protocol, source_port and"
            " destination_port. Such as protocol=udp,destination_port=5004.",
        ),
        clearable=True,
    ),
    "time_budget": _Option("time_budget_ms", float, duration_option("Then take the best answer so far.")),
}
"""A request's optional fields, by the names of their options."""

UNSET: dict[str, Fields] = {
    name.replace("_", "-"): {each.field: [] if each.kind == list[str] else None}
    for name, each in _OPTIONS.items()
    if each.clearable
}


def with_request_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put the options in the place of the command's parameter `fields`, which gets those that were given."""
    options = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[each.kind | None, each.option],
        )
        for name, each in _OPTIONS.items()
    ]
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, own in inspect.signature(command, eval_str=True).parameters.items()
        for each in (options if name == "fields" else [own])
    ]

    @wraps(command)
    def run(**arguments: Any) -> None:
        fields = {}
        for name, each in _OPTIONS.items():
            if (value := arguments.pop(name)) not in (None, []):
                fields[each.field] = value / 1000 if each.field.endswith("_s") else value  # a TIME is in ms
        command(fields=fields, **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
