"""`pathbound announcement`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import (
    DEFAULT_URL,
    AsJson,
    Network,
    Url,
    duration_option,
    rate_option,
    size_option,
)
from service.cli.common.output import Columns, Number, count, print_facts, print_json, print_list, print_table
from service.cli.jobs import follow
from service.formats.units import format_rate

if TYPE_CHECKING:
    from datetime import datetime

    from api_schemas.announcements import AnnouncedBound, Announcement
    from api_schemas.announcing import MissingBound

app = typer.Typer(
    name="announcement", help="Tell peers the worst mean delay of crossing a network.", no_args_is_help=True
)

_BOUNDS: Columns[AnnouncedBound] = {
    "From": lambda entry: entry.source,
    "To": lambda entry: entry.destination,
    Number("Up to"): lambda entry: format_rate(entry.bandwidth_bps),
    Number("Mean delay at most"): lambda entry: f"{entry.delay_bound_ms:.3f} ms",
}
_MISSING: Columns[MissingBound] = {
    "From": lambda entry: entry.source,
    "To": lambda entry: entry.destination,
    Number("Class"): lambda entry: format_rate(entry.bandwidth_bps),
    "Not offered because": lambda entry: entry.detail,
}


@app.command()
def publish(
    border_nodes: Annotated[list[str], typer.Argument(metavar="NODE...", help="The border nodes.")],
    network: Network,
    asn: Annotated[int, typer.Option(metavar="NUMBER", help="The network's AS number.")],
    model: Annotated[str, typer.Option(metavar="NAME", help="The traffic model.")],
    bandwidth: Annotated[list[int], rate_option("A bandwidth class. Repeat for more.")],
    validity: Annotated[float | None, duration_option("How long a version holds. Default: 3600s.")] = None,
    allowance: Annotated[int | None, rate_option("Room for new reservations on each link.")] = None,
    allowance_share: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The same, as a share of capacity. Default: 0.05.")
    ] = None,
    single_failure: Annotated[
        bool, typer.Option("--single-failure", help="Hold with any one link down.")
    ] = False,
    mean_packet: Annotated[int | None, size_option("The mean packet size. Default: 1500B.")] = None,
    prefix: Annotated[
        list[str] | None, typer.Option(metavar="NODE=CIDR", help="Addresses behind a node, for ALTO.")
    ] = None,
    wait: Annotated[bool, typer.Option(help="Follow the job, and show the table.")] = True,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Compute and publish bounds on the mean (M/M/1) delay, and keep them renewed."""
    from api_schemas.announcing import AnnouncementRequest

    fields = {
        "asn": asn,
        "border_nodes": border_nodes,
        "bandwidth_classes_bps": bandwidth,
        "traffic_model": model,
        "validity_s": None if validity is None else validity / 1000,
        "allowance_bps": allowance,
        "allowance_share": allowance_share,
        "single_failure": single_failure,
        "mean_packet_bytes": mean_packet,
        "prefixes": _prefixes(prefix or []),
    }
    with connect(url, as_json) as client:
        given = {name: value for name, value in fields.items() if value is not None}
        job = client.announcements.publish(network, AnnouncementRequest.model_validate(given))
        if wait:
            follow(client, job.id, url)
            _print_announcement(client.announcements.current(network), as_json)
        elif as_json:
            print_json(job)
        else:
            typer.echo(f"Queued job {job.id}.")


@app.command()
def show(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show the announcement in force, as peers see it."""
    with connect(url, as_json) as client:
        _print_announcement(client.announcements.current(network), as_json)


@app.command()
def status(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show what peers do not see: the allowance left, the last withdrawal, and why entries are missing."""
    with connect(url, as_json) as client:
        found = client.announcements.status(network)
    if as_json:
        print_json(found)
        return
    last, left = found.last_withdrawal, found.allowance_left_bps
    tightest = min(left, key=left.__getitem__, default=None)
    print_facts(
        {
            "State": found.state,
            "Version": found.version,
            "Traffic model": found.settings and found.settings.traffic_model,
            "Expires": _time(found.expires_at),
            "Renews": _time(found.renews_at),
            "Job": found.job,
            "Least allowance left": tightest and f"{format_rate(left[tightest])}, on {tightest}",
            "Last withdrawal": last and f"{_time(last.withdrawn_at)}: {last.detail}",
        }
    )
    if found.missing:
        typer.echo()
        print_table(found.missing, _MISSING)


@app.command()
def withdraw(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Withdraw the announcement, and stop renewing it."""
    with connect(url, as_json) as client:
        client.announcements.withdraw(network)
    if not as_json:
        typer.echo(f"Withdrew the announcement of {network}.")


def _prefixes(options: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for option in options:
        node, _, cidr = option.rpartition("=")
        if not node:
            fail(f"--prefix {option!r} must look like NYCMng=192.0.2.0/24", ExitCode.BAD_INPUT)
        found.setdefault(node, []).append(cidr)
    return found


def _print_announcement(found: Announcement, as_json: bool) -> None:
    if as_json:
        print_json(found)
        return
    nodes = len(found.border_nodes)
    missing = nodes * (nodes - 1) * len(found.bandwidth_classes_bps) - len(found.bounds)
    hint = f"{count(missing, 'bound')}; `pathbound announcement status` says why"
    print_facts(
        {
            "AS": found.asn,
            "Version": found.version,
            "Issued": _time(found.issued_at),
            "Expires": _time(found.expires_at),
            "Holds": "with any one link down" if found.single_failure else None,
            "Missing": hint if missing else None,
        }
    )
    typer.echo()
    print_list(found.bounds, _BOUNDS, False, "Nothing is offered.")


def _time(time: datetime | None) -> str | None:
    return None if time is None else time.astimezone().isoformat(" ", "seconds")
