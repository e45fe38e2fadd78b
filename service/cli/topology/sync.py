"""`pathbound sync`."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import DEFAULT_URL, AsJson, DryRun, Url, duration_option, rate_option
from service.cli.common.output import count, warn
from service.cli.topology.imports import naming_flags, print_import, with_flags
from service.cli.topology.networks import Force, Name
from service.model.schedulers import SchedulerName

if TYPE_CHECKING:
    from api_schemas import ImportReport

app = typer.Typer()

_COMMAND_SECONDS = 30
_DEFAULT_HOLD_MS = 15_000
_MOST_HOLDS = 4
"""So that a link which flaps cannot hide the failure of another for ever."""


class SourceFailed(Exception):
    pass


def _read_file(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise SourceFailed(f"cannot read {path}: {error.strerror}") from None


def _run(words: list[str]) -> bytes:
    try:
        done = subprocess.run(
            words, stdin=subprocess.DEVNULL, capture_output=True, timeout=_COMMAND_SECONDS, check=False
        )
    except OSError as error:
        raise SourceFailed(f"cannot run {words[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise SourceFailed(f"{words[0]} did not end in {_COMMAND_SECONDS} s") from None
    if done.returncode:
        said = " ".join((done.stderr or done.stdout)[-300:].decode(errors="replace").split())
        raise SourceFailed(f"{words[0]} ended with code {done.returncode}: {said}")
    return done.stdout


class Follower:
    """Merges one reading after another. One that would take flows down must first stay the same a while.

    No single reading tells a failure from a database that is still filling up; only time does.
    """

    def __init__(self, merge: Callable[..., ImportReport], hold: float) -> None:
        self._merge, self._hold = merge, hold
        self.forget()

    def forget(self) -> None:
        self._failing: set[str | None] | None = None
        self._first_held = self._same_since = 0.0

    def take(self, content: bytes, now: float) -> ImportReport:
        """The report of a reading that is held back is that of a dry run."""
        from api_schemas import ProblemError

        try:
            report = self._merge(content)
        except ProblemError as error:
            if error.problem.code != "would_strand_flows":
                raise
            report = self._merge(content, dry_run=True)
            if not self._is_due(report, now):
                return report
            report = self._merge(content, force=True)
        self.forget()
        return report

    def _is_due(self, report: ImportReport, now: float) -> bool:
        failing = {each.id for each in report.changes if (each.after or {}).get("status") == "down"}
        if self._failing is None:
            self._first_held = now
        if failing != self._failing:
            self._failing, self._same_since = failing, now
        return now - self._same_since >= self._hold or now - self._first_held >= _MOST_HOLDS * self._hold


def _follow(read: Callable[[], bytes], follower: Follower, interval: float, as_json: bool) -> None:
    """Says each thing once, for as long as it stays true."""
    from api_schemas import ClientError, ProblemError

    said: list[str] = []
    first = True
    while True:
        try:
            report = follower.take(read(), time.monotonic())
        except (SourceFailed, ClientError) as error:
            if isinstance(error, ProblemError) and error.problem.status in (401, 403):
                raise
            follower.forget()
            notes = [f"nothing was changed: {error}"]
        else:
            notes = list(report.warnings)
            if report.dry_run:
                notes.append(
                    f"waiting for the source to settle: {count(len(report.down), 'flow')} would go down"
                )
            elif first or report.changes:
                first = False
                if as_json:
                    typer.echo(report.model_dump_json())
                else:
                    print_import(report.model_copy(update={"warnings": []}), as_json=False)
        warn(with_flags(note) for note in notes if note not in said)
        said = notes
        time.sleep(interval)


@app.command()
def sync(
    name: Name,
    source: Annotated[list[str], typer.Argument(help="A file; or with --run, after --, a command's words.")],
    run: Annotated[
        bool, typer.Option("--run", help="Read what the command prints. No shell sees it.")
    ] = False,
    every: Annotated[
        float | None, duration_option("Go on until Ctrl-C, at this interval, such as 2s.")
    ] = None,
    hold: Annotated[
        float | None,
        duration_option("With --every: how long a change must last to take flows down. Unset, 15s."),
    ] = None,
    default_capacity: Annotated[int | None, rate_option("For new links without one.")] = None,
    default_delay: Annotated[float | None, duration_option("For new links without one.")] = None,
    default_scheduler: Annotated[SchedulerName, typer.Option(help="For new links that name none.")] = "wfq",
    force: Force = False,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Keep a network in step with its routers or its controller.

    A link that vanishes goes down, and keeps its settings. Patched attributes stay. For example:

    pathbound sync core --every 2s --run -- vtysh -c 'show isis mpls-te database json'
    """
    if len(source) > 1 and not run:
        fail("give one file, or --run and a command", ExitCode.BAD_INPUT)
    if every is None and hold is not None:
        fail("--hold needs --every", ExitCode.BAD_INPUT)
    if every is not None and (force or dry_run or not every):
        fail("--every needs a time above 0, and goes with neither --force nor --dry-run", ExitCode.BAD_INPUT)
    read = partial(_run, source) if run else partial(_read_file, source[0])
    with connect(url, as_json) as client, naming_flags(source[0], as_json):
        merge = partial(
            client.imports.load,
            name,
            merge=True,
            default_capacity_bps=default_capacity,
            default_delay_ms=default_delay,
            default_scheduler=default_scheduler,
        )
        if every is None:
            try:
                print_import(merge(read(), force=force, dry_run=dry_run), as_json)
            except SourceFailed as error:
                fail(str(error), ExitCode.BAD_INPUT)
        else:
            follower = Follower(merge, (_DEFAULT_HOLD_MS if hold is None else hold) / 1000)
            with suppress(KeyboardInterrupt):
                _follow(read, follower, every / 1000, as_json)
