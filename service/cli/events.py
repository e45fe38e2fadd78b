"""`pathbound events`."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import connect
from service.cli.common.options import DEFAULT_URL, AsJson, Network, Url
from service.cli.common.output import Columns, Number, Spare, print_list

if TYPE_CHECKING:
    from api_schemas.changes import TopologyChange
    from api_schemas.events import Event

app = typer.Typer()

_MOST_CHANGES = 3


def _summary(event: Event) -> str:
    parts = [event.flow_id] if event.flow_id else []
    if flow := event.flow:
        for label, hops in (("on", flow.hops), ("backup", flow.backup_hops)):
            if hops:
                parts.append(f"{label} {','.join(hop.link for hop in hops)}")
    if event.changes:
        more = len(event.changes) - _MOST_CHANGES
        parts.append("; ".join(map(_change, event.changes[:_MOST_CHANGES])))
        parts += [f"and {more} more"] if more > 0 else []
    else:
        parts += _settings(event.details)
    if not event.changes and (why := (event.flow and event.flow.reason) or event.cause):
        parts.append(f"({why})")
    if event.actor:
        parts.append(f"by {event.actor}")
    return " ".join(parts)


def _change(change: TopologyChange) -> str:
    what = _settings(change.after or {}) if change.change == "changed" else [change.change]
    return " ".join(filter(None, [change.kind, change.id, *what]))


def _settings(values: dict[str, object]) -> list[str]:
    return [f"{name}={value}" for name, value in values.items() if name != "overrides"]


_COLUMNS: Columns[Event] = {
    Number("Seq"): lambda event: event.seq,
    Spare("Time"): lambda event: f"{event.time.astimezone():%Y-%m-%d %H:%M:%S}",
    "Kind": lambda event: event.kind,
    "What": _summary,
}


@app.command()
def events(
    network: Network,
    after: Annotated[
        str | None,
        typer.Option(
            metavar="POSITION",
            help="Start after this position or sequence number, or `now`. Unset, all that is kept.",
        ),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Go on until Ctrl-C, one event a line, through outages.")
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """List a network's changes, oldest first."""
    with connect(url, as_json) as client:
        if not follow:
            print_list(client.events.list(network, after), _COLUMNS, as_json, "No events.")
            return
        with suppress(KeyboardInterrupt):
            for event in client.events.follow(
                network, after, on_outage=lambda error: typer.echo(f"Reconnecting: {error}", err=True)
            ):
                cells = (str(read(event)) for read in _COLUMNS.values())
                typer.echo(json.dumps(event.model_dump(mode="json")) if as_json else "  ".join(cells))
