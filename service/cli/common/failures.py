"""Turn each expected failure into a message and an exit code."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from service.cli.common.output import print_json
from service.formats.errors import FormatError
from service.formats.units import format_deadline
from service.model.errors import STATUSES, PathboundError

if TYPE_CHECKING:
    from api_schemas import Client, Problem

_MOST_NAMES = 20
_credentials: dict[str, Any] = {}


class ExitCode(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    REFUSED = 3
    NOT_FOUND = 4
    VIOLATIONS = 5
    DENIED = 6


_BY_STATUS = {
    401: ExitCode.DENIED,
    403: ExitCode.DENIED,
    404: ExitCode.NOT_FOUND,
    409: ExitCode.REFUSED,
    413: ExitCode.BAD_INPUT,
    422: ExitCode.BAD_INPUT,
}


def fail(message: str, code: ExitCode = ExitCode.FAILED) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(code)


def explain(problem: Problem) -> str:
    """The server's reason, then what would work, in the command line's own terms."""
    lines = [f"{'Refused' if problem.status == 409 else 'Error'} ({problem.code}): {problem.detail}"]
    faults = (f"{error.field}: {error.message}" for error in problem.errors or [])
    lines += [fault for fault in faults if fault not in problem.detail][:_MOST_NAMES]
    if problem.best_delay_ms is not None:
        lines.append(f"Try --deadline {format_deadline(problem.best_delay_ms)}")
    if problem.best_rate_bps:
        lines.append(f"Try at most --rate {problem.best_rate_bps}bps")
    if problem.flows:
        more = len(problem.flows) - _MOST_NAMES
        names = ", ".join(problem.flows[:_MOST_NAMES])
        lines.append(f"Flows in the way: {names}" + (f" and {more} more" if more > 0 else ""))
    if problem.code == "network_has_flows":
        lines.append("Add --force to delete the flows too")
    if problem.status == 401:
        lines.append("Set PATHBOUND_TOKEN to a token from `pathbound token create`")
    return "\n  ".join(lines)


@contextmanager
def reported(as_json: bool = False) -> Iterator[None]:
    from pydantic import ValidationError

    from api_schemas import ClientError, ProblemError, TransportError
    from api_schemas.client.credentials import is_tls_failure
    from service.formats.validation import describe

    try:
        yield
    except ProblemError as error:
        if as_json:
            print_json(error.problem, exclude_none=True)
        typer.echo(explain(error.problem), err=True)
        raise typer.Exit(_BY_STATUS.get(error.problem.status, ExitCode.FAILED)) from None
    except TransportError as error:
        if is_tls_failure(error):
            fail(f"{error}\n  Check the URL, or name the certificate's authority in PATHBOUND_CA_FILE")
        fail(f"{error}\n  Start a server with `pathbound serve`, or name one with --url or PATHBOUND_URL")
    except ValidationError as error:
        fail(describe(error), ExitCode.BAD_INPUT)
    except (FormatError, ValueError) as error:
        fail(str(error), ExitCode.BAD_INPUT)
    except PathboundError as error:
        fail(str(error), _BY_STATUS.get(STATUSES.get(type(error), 500), ExitCode.FAILED))
    except ClientError as error:
        fail(str(error))


def take_credentials(
    token: Annotated[
        str | None,
        typer.Option(
            "--token",
            envvar="PATHBOUND_TOKEN",
            metavar="TOKEN",
            help="Sent to the server. Prefer the variable: other users can see a command line.",
        ),
    ] = None,
    ca_file: Annotated[
        Path | None,
        typer.Option(
            envvar="PATHBOUND_CA_FILE", metavar="FILE", help="Trust these PEM certificates for HTTPS."
        ),
    ] = None,
) -> None:
    """The options before the command's name, kept for `connect`."""
    _credentials.update(token=token, ca_file=ca_file)


@contextmanager
def connect(url: str, as_json: bool = False) -> Iterator[Client]:
    """A client, with whatever fails in the block reported."""
    from api_schemas import Client

    with reported(as_json), Client(url, **_credentials) as client:
        yield client
