"""`pathbound demo`: the server runs in the main thread, and a second one uses it as any client would."""

from __future__ import annotations

import json
import os
import socket
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.admin.serve import run_server
from service.cli.common.failures import connect, fail
from service.cli.common.options import DEFAULT_PORT, Port
from service.cli.flows.report import print_route

if TYPE_CHECKING:
    from api_schemas import Client

app = typer.Typer()

_HOST = "127.0.0.1"


@app.command()
def demo(
    port: Port = DEFAULT_PORT,
    directory: Annotated[Path, typer.Option(file_okay=False, help="Where to keep the database.")] = Path(
        ".demo"
    ),
) -> None:
    """Run the service on the Abilene backbone, with flows, an announcement and generated traffic."""
    _require_free(port)
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fail(f"cannot create {directory}: {error.strerror}")
    url = f"http://{_HOST}:{port}"
    typer.echo(f"Starting Pathbound, with its console at {url}/")
    typer.echo("The first start compiles the search, which can take a minute.")
    threading.Thread(target=_tour, args=(url, directory), daemon=True).start()
    run_server(
        host=_HOST,
        port=port,
        database_url=f"sqlite:///{directory / 'demo.db'}",
        log_format="text",
        log_level="warning",
    )


def _require_free(port: int) -> None:
    """Checked before the tour starts, which would otherwise load its network into someone else's server."""
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        other = port % 65535 + 1
        fail(
            f"cannot listen on port {port}: {os.strerror(error.errno or 0)}"
            f"\n  Pick another: `make demo PORT={other}` or `pathbound demo --port {other}`"
        )


def _tour(url: str, directory: Path) -> None:
    from service.cli.admin.demo_data import ASN, MODEL, NETWORK, TO_TRY, TRACE, populate

    try:
        with connect(url) as client:
            _wait_until_ready(client)
            flow = populate(client, lambda warning: typer.echo(warning, err=True))
    except typer.Exit:
        typer.echo(
            f"The server is up at {url}, without its flow. To start afresh, delete {directory}.", err=True
        )
        return
    typer.echo(f"""
Open the console at {url}/

The network {NETWORK!r} is the Abilene backbone, with 10 Gbit/s links. Its traffic is generated, not measured.

  Guarantee  Ask for a path, or fail a link and watch the flows move.
  Announce   AS {ASN}'s bounds rest on the hose model {MODEL!r}, learned from the trace {TRACE!r}.
  Rebalance  That trace's demands, scaled up, crowd the shortest paths.

One of its flows:
""")
    print_route(flow)
    typer.echo(f"""
The API reference is at {url}/docs
Ask it for a path:

  curl {url}/v1/networks/{NETWORK}/paths -H 'Content-Type: application/json' -d '{json.dumps(TO_TRY)}'

Or look around:

  {_command()} link list --network {NETWORK} --url {url}

Ctrl-C stops it.""")


def _command() -> str:
    """This program as it was called, since its virtual environment is rarely on the PATH."""
    return sys.argv[0] if Path(sys.argv[0]).stem == "pathbound" else "pathbound"


def _wait_until_ready(client: Client) -> None:
    """No time limit is needed: a server that fails to start ends the process."""
    from api_schemas import ClientError

    while True:
        try:
            client.health()
        except ClientError:
            time.sleep(0.1)
        else:
            return
