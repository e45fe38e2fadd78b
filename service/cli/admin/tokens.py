"""`pathbound token`, which works straight on the database, and `pathbound whoami`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect, fail, reported
from service.cli.common.options import DEFAULT_DATABASE_URL, DEFAULT_URL, AsJson, DatabaseUrl, Url
from service.cli.common.output import Columns, print_facts, print_json, print_list
from service.model.roles import Role

if TYPE_CHECKING:
    from api_schemas.access import TokenSummary
    from service.store.db.database import Database

app = typer.Typer()
_tokens = typer.Typer(
    name="token", help="Create, list and revoke tokens, straight on the database.", no_args_is_help=True
)
app.add_typer(_tokens)

Name = Annotated[str, typer.Argument(help="Who holds it. Events and logs show this name.")]

_COLUMNS: Columns[TokenSummary] = {
    "Token": lambda token: token.name,
    "Role": lambda token: token.role,
    "Created": lambda token: _local(token.created_at),
    "Revoked": lambda token: token.revoked_at and _local(token.revoked_at),
}


def _local(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M:%S}"


@contextmanager
def _opened(url: str, *, may_create: bool = False) -> Iterator[Database]:
    """A mistyped file must not pass for the server's, which would stay as open as it was."""
    from service.store.db.database import Database

    file = Path(url.removeprefix("sqlite:///").partition("?")[0]).absolute()
    new = url.startswith("sqlite:///") and not file.exists()
    if new and not may_create:
        fail(f"there is no database {file}; name the server's with --database-url", ExitCode.NOT_FOUND)
    with reported(), closing(Database(url)) as database:
        if new:
            typer.echo(f"Created the database {file}. Only a server that uses it is protected.", err=True)
        yield database


@_tokens.command()
def create(
    name: Name,
    role: Annotated[Role, typer.Option(help="Each may do all that those before it may.")],
    database_url: DatabaseUrl = DEFAULT_DATABASE_URL,
) -> None:
    """Print a new token, this once. From the first token on, the servers ask every caller for one."""
    from service.operations.admin import tokens

    with _opened(database_url, may_create=True) as database:
        typer.echo(tokens.create(database, name, role))
    typer.echo(f"Created the {role} token {name}. Keep it now: it cannot be shown again.", err=True)


@_tokens.command("list")
def list_tokens(database_url: DatabaseUrl = DEFAULT_DATABASE_URL, as_json: AsJson = False) -> None:
    """List the tokens, live and revoked, oldest first."""
    from api_schemas.access import TokenSummary
    from service.operations.admin import tokens

    with _opened(database_url) as database:
        found = [TokenSummary(**token._asdict()) for token in tokens.by_digest(database).values()]
    print_list(found, _COLUMNS, as_json, "No tokens.")


@_tokens.command()
def revoke(name: Name, database_url: DatabaseUrl = DEFAULT_DATABASE_URL) -> None:
    """Revoke a token. Every server refuses it within 2 seconds."""
    from service.operations.admin import tokens

    with _opened(database_url) as database:
        tokens.revoke(database, name)
        typer.echo(f"Revoked {name}.")
        if all(token.revoked_at for token in tokens.by_digest(database).values()):
            typer.echo("No token is left. The servers refuse every caller until you create one.", err=True)


@app.command()
def whoami(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show the name and the role that the server knows you by."""
    with connect(url, as_json) as client:
        caller = client.me()
    if as_json:
        print_json(caller)
    else:
        print_facts(
            {"Name": caller.name, "Role": caller.role, "Tokens": "on" if caller.tokens_enabled else "off"}
        )
