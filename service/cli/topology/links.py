"""`pathbound link`."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import (
    DEFAULT_URL,
    AsJson,
    DryRun,
    Network,
    Url,
    duration_option,
    given,
    rate_option,
)
from service.cli.common.output import (
    Columns,
    Number,
    Spare,
    instant,
    print_facts,
    print_json,
    print_list,
    print_table,
)
from service.cli.topology.changes import add_status_commands
from service.cli.topology.report import print_report
from service.formats.errors import FormatError
from service.formats.units import format_class, format_duration, format_rate, parse_class
from service.model.schedulers import SchedulerName

if TYPE_CHECKING:
    from api_schemas import ClassQueue, LinkState, Queue, RetiringQueue

app = typer.Typer(name="link", help="See and change links, and what to program.", no_args_is_help=True)


def _status(link: LinkState) -> str:
    return link.status if link.status == link.effective_status else f"{link.effective_status} (node)"


_COLUMNS: Columns[LinkState] = {
    "Link": lambda link: link.id,
    Spare("From"): lambda link: link.source,
    Spare("To"): lambda link: link.target,
    "Status": _status,
    "Scheduler": lambda link: link.scheduler,
    Number("Delay"): lambda link: format_duration(link.delay_ms),
    Number("Reserved"): lambda link: format_rate(link.reserved_bps),
    Number("Free"): lambda link: format_rate(link.free_bps),
    Number("Flows"): lambda link: link.flows,
}

# These figures get programmed into routers, so they are not rounded.
_QUEUE_COLUMNS: Columns[Queue | RetiringQueue] = {
    "Flow": lambda queue: queue.flow + (" (backup)" if getattr(queue, "backup", False) else ""),
    Number("Route"): lambda queue: queue.route_id,
    Number("Rate (bit/s)"): lambda queue: queue.rate_bps,
    Number("Weight"): lambda queue: queue.weight,
    Number("Quantum (B)"): lambda queue: queue.quantum_bytes,
    Number("Buffer (B)"): lambda queue: queue.buffer_bytes,
}

_MEMBER_COLUMNS: Columns[Queue | RetiringQueue] = {
    **dict(list(_QUEUE_COLUMNS.items())[:2]),
    Number("Class"): lambda queue: queue.traffic_class,
    Number("Rate (bit/s)"): lambda queue: queue.rate_bps,
    Number("Burst (B)"): lambda queue: queue.burst_bytes,
}
_CLASS_COLUMNS: Columns[ClassQueue] = {
    Number("Class"): lambda each: each.traffic_class,
    Number("Budget"): lambda each: format_duration(each.budget_ms),
    Number("In use"): lambda each: each.worst_ms and format_duration(each.worst_ms),
    Number("Flows"): lambda each: each.flows,
    Number("Rate"): lambda each: format_rate(each.rate_bps),
    Number("Buffer (B)"): lambda each: each.buffer_bytes,
}


@app.command("list")
def list_links(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the links with their load."""
    with connect(url, as_json) as client:
        print_list(client.links.list(network), _COLUMNS, as_json, "No links.")


@app.command()
def show(link: LinkId, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show one link."""
    with connect(url, as_json) as client:
        state = client.links.get(network, link)
    if as_json:
        print_json(state)
        return
    print_facts(
        {
            "Link": f"{state.id} ({_status(state)})",
            "Direction": f"{state.source} -> {state.target}",
            "Circuit": state.circuit,
            "Scheduler": state.scheduler,
            "Classes": ", ".join(format_class(each.budget_ms, each.buffer_bytes) for each in state.classes)
            or None,
            "Delay": format_duration(state.delay_ms),
            "Capacity": format_rate(state.capacity_bps),
            "Reservable": format_rate(state.reservable_bps),
            "Reserved": format_rate(state.reserved_bps),
            "Free": format_rate(state.free_bps),
            "Flows": state.flows,
            "Cost": f"{state.rate_cost:g} per Mbit/s + {state.fixed_cost:g}",
            "IGP metric": f"{state.igp_metric:.10g}",
            "SRLGs": ", ".join(state.srlgs) or None,
            "Tags": ", ".join(state.tags) or None,
            "Adjacency SID": state.adjacency_sid,
            "Local address": state.local_address,
            "Remote address": state.remote_address,
            "Overrides": ", ".join(state.overrides) or None,
        }
    )


@app.command()
def schedule(link: LinkId, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show what to program on a link: each flow's weight, quantum or class, and the buffers."""
    with connect(url, as_json) as client:
        plan = client.links.schedule(network, link)
    if as_json:
        print_json(plan)
        return
    print_facts(
        {
            "Link": f"{plan.link} ({plan.scheduler}, {format_rate(plan.capacity_bps)})",
            "Revision": plan.revision,
            "Best-effort queues": plan.best_effort_queues,
            "Best-effort weight": plan.best_effort_weight,
            "Best-effort quantum (B)": plan.best_effort_quantum_bytes,
            "Best effort": plan.best_effort_note,
            "Least quantum (B)": plan.least_quantum_bytes,
            "Changes at": instant(plan.changes_at),
        }
    )
    typer.echo()
    columns = _MEMBER_COLUMNS if plan.classes else _QUEUE_COLUMNS
    if plan.classes:
        print_table(plan.classes, _CLASS_COLUMNS)
        typer.echo()
    print_list(plan.items, columns, as_json=False, if_empty="No flows.")
    if plan.retiring:
        typer.echo("\nRetiring:")
        print_table(plan.retiring, {**columns, "Keep until": lambda queue: instant(queue.until)})


LinkId = Annotated[str, typer.Argument(help="The link's id.")]
Status = Annotated[Literal["up", "down", "draining"] | None, typer.Option(help="Its own status.")]
ClearOverrides = Annotated[
    bool, typer.Option("--clear-overrides", help="Forget which attributes were set before.")
]
_Reservable = Annotated[int | None, rate_option("How much flows may reserve.")]
_Scheduler = Annotated[SchedulerName | None, typer.Option(help="Its scheduler.")]
_RateCost = Annotated[float | None, typer.Option(help="Cost of each reserved Mbit/s.")]
_FixedCost = Annotated[float | None, typer.Option(help="Cost of crossing it, at any rate.")]
_Metric = Annotated[float | None, typer.Option(help="Its IGP metric.")]
_Queues = Annotated[int | None, typer.Option(help="Queues beside the guaranteed flows.")]
_Kappa = Annotated[float | None, typer.Option(help="On drr, the MTU over the smallest quantum.")]
_Classes = Annotated[
    list[str] | None,
    typer.Option(
        "--class",
        metavar="BUDGET[/BUFFER]",
        help="Such as 1ms or 1ms/100kB. Repeat it from the highest class down; '' for the defaults.",
    ),
]
_Srlgs = Annotated[list[str] | None, typer.Option("--srlg", help="Repeat it for each SRLG; '' for none.")]
_Circuit = Annotated[str | None, typer.Option(help="The name of its cable; '' for none.")]
_Sid = Annotated[int | None, typer.Option(metavar="LABEL", help="The MPLS label that sends a packet on it.")]
_Local = Annotated[str | None, typer.Option(metavar="IP", help="Its source's address on it.")]
_Remote = Annotated[str | None, typer.Option(metavar="IP", help="Its target's address on it.")]
_Tags = Annotated[list[str] | None, typer.Option("--tag", help="Repeat it for each tag; '' for none.")]


def _attributes(options: dict[str, Any]) -> dict[str, Any]:
    """Those that a command's options state, by the API's names. An option is its field without the unit."""
    from api_schemas import Link

    names = {field: re.sub("_(bps|ms|bytes)$", "", field) for field in Link.model_fields}
    lists: dict[str, list[Any] | None] = {
        name: list(filter(None, options[name])) if options[name] else None
        for name in ("srlgs", "tags", "classes")
    }
    try:
        lists["classes"] = lists["classes"] and list(map(parse_class, lists["classes"]))
    except FormatError as error:
        fail(f"--class: {error}", ExitCode.BAD_INPUT)
    stated = given(**{field: options.get(name) for field, name in names.items()} | lists)
    return stated | {
        field: None for field in ("circuit", "source_port", "target_port") if stated.get(field) == ""
    }


@app.command()
def add(
    context: typer.Context,
    link: LinkId,
    source: Annotated[str, typer.Argument(help="The node that it leaves.")],
    target: Annotated[str, typer.Argument(help="The node that it reaches.")],
    network: Network,
    capacity: Annotated[int, rate_option("Such as 10Gbps.")],
    delay: Annotated[float, duration_option("Propagation delay, such as 2ms.")],
    reservable: _Reservable = None,
    scheduler: _Scheduler = None,
    rate_cost: _RateCost = None,
    fixed_cost: _FixedCost = None,
    igp_metric: _Metric = None,
    best_effort_queues: _Queues = None,
    drr_kappa: _Kappa = None,
    classes: _Classes = None,
    srlgs: _Srlgs = None,
    tags: _Tags = None,
    circuit: _Circuit = None,
    adjacency_sid: _Sid = None,
    local_address: _Local = None,
    remote_address: _Remote = None,
    status: Status = None,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Add one direction of a link."""
    from api_schemas import Link

    with connect(url, as_json) as client:
        new = Link(id=link, **_attributes(context.params))
        print_report(client.links.add(network, new, dry_run=dry_run), as_json)


@app.command("set")
def set_attributes(
    context: typer.Context,
    link: LinkId,
    network: Network,
    capacity: Annotated[int | None, rate_option("Such as 10Gbps.")] = None,
    delay: Annotated[float | None, duration_option("Propagation delay, such as 2ms.")] = None,
    reservable: _Reservable = None,
    follow_capacity: Annotated[
        bool, typer.Option("--follow-capacity", help="Undo --reservable: flows may reserve all of it.")
    ] = False,
    scheduler: _Scheduler = None,
    rate_cost: _RateCost = None,
    fixed_cost: _FixedCost = None,
    igp_metric: _Metric = None,
    best_effort_queues: _Queues = None,
    drr_kappa: _Kappa = None,
    classes: _Classes = None,
    srlgs: _Srlgs = None,
    tags: _Tags = None,
    circuit: _Circuit = None,
    adjacency_sid: _Sid = None,
    local_address: _Local = None,
    remote_address: _Remote = None,
    status: Status = None,
    source: Annotated[str | None, typer.Option(help="The node that it leaves.")] = None,
    target: Annotated[str | None, typer.Option(help="The node that it reaches.")] = None,
    clear_overrides: ClearOverrides = False,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Change a link's attributes, and repair its flows."""
    from api_schemas.topology import LinkPatch

    values = _attributes(context.params) | given(clear_overrides=clear_overrides or None)
    if follow_capacity:
        if reservable is not None:
            fail("give --reservable or --follow-capacity, not both", ExitCode.BAD_INPUT)
        values["reservable_bps"] = None
    if not values:
        fail("say what to set, as in --capacity 10Gbps", ExitCode.BAD_INPUT)
    with connect(url, as_json) as client:
        print_report(client.links.patch(network, link, LinkPatch(**values), dry_run=dry_run), as_json)


@app.command()
def remove(
    link: LinkId, network: Network, dry_run: DryRun = False, url: Url = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Remove a link. Its flows move, or go down."""
    with connect(url, as_json) as client:
        print_report(client.links.remove(network, link, dry_run=dry_run), as_json)


add_status_commands(app, "link")
