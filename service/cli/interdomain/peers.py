"""`pathbound interdomain peer`."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect
from service.cli.common.options import DEFAULT_URL, AsJson, Url, duration_option
from service.cli.common.output import Columns, Number, Spare, print_json, print_list, print_table
from service.formats.text import decode

if TYPE_CHECKING:
    from api_schemas.interdomain import Peer

app = typer.Typer(name="peer", help="Push, pull and withdraw peers' announcements.", no_args_is_help=True)

Asn = Annotated[int, typer.Argument(help="The peer's AS number.")]

_COLUMNS: Columns[Peer] = {
    Number("AS"): lambda peer: peer.asn,
    "Status": lambda peer: peer.status,
    Number("Version"): lambda peer: peer.version,
    "Expires": lambda peer: format_time(peer.expires_at),
    Spare("Source"): lambda peer: peer.source and peer.source.url + ("" if peer.source.enabled else " (off)"),
    "Error": lambda peer: _error(peer),
}


def format_time(time: datetime | None) -> str | None:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC" if time else None


def _error(peer: Peer) -> str | None:
    error = peer.source.error if peer.source else None
    return f"{error.code}: {error.detail}" if error else None


def _print_peer(peer: Peer, as_json: bool) -> None:
    if as_json:
        print_json(peer)
    else:
        print_table([peer], _COLUMNS)


@app.command("list")
def list_peers(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the peers, with the state of their announcements and of their last pulls."""
    with connect(url, as_json) as client:
        print_list(client.interdomain.peers(), _COLUMNS, as_json, "No peers.")


@app.command()
def announcement(asn: Asn, url: Url = DEFAULT_URL) -> None:
    """Print a peer's current announcement, as JSON."""
    with connect(url) as client:
        print_json(client.interdomain.announcement(asn))


@app.command()
def push(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="An announcement in JSON; - reads stdin.")],
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Hand the server a peer's announcement."""
    from api_schemas.announcements import Announcement

    with connect(url, as_json) as client:
        _print_peer(client.interdomain.push(Announcement.model_validate_json(decode(file.read()))), as_json)


@app.command()
def withdraw(
    asn: Asn,
    version: Annotated[int | None, typer.Option(help="Up to this one; by default, the one held.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Withdraw a peer's announcement. Only a later version can take its place."""
    with connect(url, as_json) as client:
        client.interdomain.withdraw(asn, version=version)
        _print_peer(client.interdomain.peer(asn), as_json)


@app.command("set-source")
def set_source(
    asn: Asn,
    source: Annotated[str, typer.Argument(help="The URL of the peer's current announcement.")],
    token_file: Annotated[
        typer.FileBinaryRead | None, typer.Option(help="Holds a bearer token for the peer; - reads stdin.")
    ] = None,
    every: Annotated[float | None, duration_option("The time between pulls; by default 60s.")] = None,
    timeout: Annotated[float | None, duration_option("For a whole pull; by default 15s.")] = None,
    disabled: Annotated[bool, typer.Option("--disabled", help="Keep the source, but do not pull.")] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Say where to pull a peer's announcement from. This replaces an earlier source, and its token."""
    from api_schemas.interdomain import PeerSourceRequest

    with connect(url, as_json) as client:
        times = {
            name: ms / 1000 for name, ms in [("interval_s", every), ("timeout_s", timeout)] if ms is not None
        }
        token = decode(token_file.read()).strip() if token_file else None
        request = PeerSourceRequest(url=source, token=token, enabled=not disabled, **times)
        _print_peer(client.interdomain.put_source(asn, request), as_json)


@app.command("delete-source")
def delete_source(asn: Asn, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Stop pulling. The announcement that is held stays until it expires."""
    with connect(url, as_json) as client:
        client.interdomain.delete_source(asn)
        _print_peer(client.interdomain.peer(asn), as_json)


@app.command()
def pull(
    asn: Annotated[int | None, typer.Argument(help="The peer's AS number; by default, all.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Pull now. Exits with 1 if a pull fails."""
    with connect(url, as_json) as client:
        pulled = client.interdomain.pull(asn)
    print_list(pulled, _COLUMNS, as_json, "No peer has an enabled source.")
    if any(map(_error, pulled)):
        raise typer.Exit(ExitCode.FAILED)


@app.command()
def delete(asn: Asn, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Forget a peer's source, announcement and versions. Its links stay."""
    with connect(url, as_json) as client:
        client.interdomain.delete_peer(asn)
    if not as_json:
        typer.echo(f"Deleted AS {asn}.")
