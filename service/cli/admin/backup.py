"""`pathbound backup` and `pathbound restore`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, fail, reported
from service.cli.common.options import DEFAULT_DATABASE_URL, DatabaseUrl
from service.model.errors import NotFound, Refusal

if TYPE_CHECKING:
    from service.formats.backup import Contents

app = typer.Typer()

_STREAM = "-"


@app.command()
def backup(
    file: Annotated[str, typer.Argument(help="Where to write it, or - for standard output.")],
    database_url: DatabaseUrl = DEFAULT_DATABASE_URL,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a backup of that name.")] = False,
) -> None:
    """Copy the whole database, as of one instant, to a file. Servers may go on running."""
    if file == _STREAM and sys.stdout.isatty():
        fail("a backup is not text; name a file, or redirect the output", ExitCode.BAD_INPUT)
    with _explained(f"write {file}"):
        from service.operations.admin.backup import dump, save

        if file == _STREAM:
            contents = dump(database_url, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            contents = save(database_url, Path(file), overwrite=overwrite)
    typer.echo(f"Backed up {_summary(contents)}.", err=file == _STREAM)


@app.command()
def restore(
    file: Annotated[str, typer.Argument(help="What `pathbound backup` wrote, or - for standard input.")],
    database_url: DatabaseUrl = DEFAULT_DATABASE_URL,
    replace: Annotated[
        bool, typer.Option("--replace", help="Discard all that the database holds, tokens included.")
    ] = False,
) -> None:
    """Fill a database from a backup: all of it, or nothing. Stop the database's servers first."""
    with _explained(f"restore {file}"):
        from service.operations.admin.backup import load

        with nullcontext(sys.stdin.buffer) if file == _STREAM else Path(file).open("rb") as source:
            contents = load(database_url, source, replace=replace)
    typer.echo(f"Restored {_summary(contents)}.")


@contextmanager
def _explained(action: str) -> Iterator[None]:
    with reported():
        try:
            yield
        except NotFound as error:
            fail(error.detail, ExitCode.NOT_FOUND)
        except Refusal as error:
            fail(error.detail, ExitCode.REFUSED)
        except OSError as error:
            misnamed = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
            code = ExitCode.BAD_INPUT if misnamed else ExitCode.FAILED
            fail(f"cannot {action}: {error.strerror or error}", code)


def _summary(contents: Contents) -> str:
    header, rows = contents
    return (
        f"the state of {header.created_at} (networks: {rows['networks']:,}, flows: {rows['flows']:,},"
        f" rows in all: {sum(rows.values()):,}; schema revision {header.revision})"
    )
