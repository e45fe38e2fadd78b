"""`pathbound pcep`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from service.cli.common.failures import connect
from service.cli.common.options import DEFAULT_URL, AsJson, Url
from service.cli.common.output import Columns, Number, Spare, print_list, print_table

if TYPE_CHECKING:
    from api_schemas.pcep import PcepPath, PcepRefusal, PcepSession

app = typer.Typer(name="pcep", help="Show the routers that speak PCEP.", no_args_is_help=True)

_SESSIONS: Columns[PcepSession] = {
    "Network": lambda session: session.network,
    "Node": lambda session: session.node,
    "Address": lambda session: session.address,
    "State": lambda session: session.state,
    Number("Paths"): lambda session: len(session.paths),
}
_PATHS: Columns[PcepPath] = {
    "Path": lambda row: row.name,
    "Flow": lambda row: row.flow,
    "State": lambda row: row.state.replace("_", " "),
    Spare("Labels"): lambda row: " ".join(map(str, row.labels)),
    Spare("Colour"): lambda row: row.colour,
    "Reason": lambda row: row.reason,
}
_REFUSALS: Columns[PcepRefusal] = {
    "Refused at": lambda row: f"{row.time.astimezone():%Y-%m-%d %H:%M:%S}",
    "To": lambda row: row.destination,
    "Reason": lambda row: row.detail,
}


@app.command()
def sessions(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the routers, whether each path is in step with its flow, and the latest refusals."""
    with connect(url, as_json) as client:
        found = list(client.pcep.sessions())
    print_list(found, _SESSIONS, as_json, "No router has connected.")
    for session in () if as_json else found:
        if session.paths or session.refusals:
            typer.echo(f"\n{session.node} in {session.network}")
        if session.paths:
            print_table(session.paths, _PATHS)
        if session.refusals:
            print_table(session.refusals, _REFUSALS)
