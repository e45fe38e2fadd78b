"""`pathbound job`, and `follow` for every command that starts a job."""

from __future__ import annotations

import json
import shlex
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import connect, explain
from service.cli.common.options import DEFAULT_URL, AsJson, Url, duration_option
from service.cli.common.output import Columns, Number, Spare, print_facts, print_json, print_list

if TYPE_CHECKING:
    from api_schemas import Client
    from api_schemas.jobs import Job, JobSummary

app = typer.Typer(name="job", help="List, follow and cancel long computations.", no_args_is_help=True)

JobId = Annotated[str, typer.Argument(help="The job's id.")]
_Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
_INTERRUPTED = 130

_COLUMNS: Columns[JobSummary] = {
    "Job": lambda job: job.id,
    "Kind": lambda job: job.kind,
    "Network": lambda job: job.network,
    "Status": lambda job: job.status,
    Number("Done"): lambda job: f"{job.progress:.0%}",
    Spare("Queued"): lambda job: _local(job.created_at),
    Spare("Error"): lambda job: job.error and job.error.code,
}


def follow(client: Client, job_id: str, url: str = DEFAULT_URL, timeout_s: float | None = None) -> Job:
    """Show a progress bar on stderr, and return the job once it has succeeded.

    Call it inside `connect`, which reports a job that fails or is cancelled. Ctrl-C leaves the job running.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    try:
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("waiting", total=1)

            def draw(job: Job) -> None:
                bar.update(task, completed=job.progress, description=f"{job.kind}: {job.stage or job.status}")

            return client.jobs.wait(job_id, timeout_s=timeout_s, on_progress=draw)
    except KeyboardInterrupt:
        target = job_id if url == DEFAULT_URL else f"{job_id} --url {shlex.quote(_without_login(url))}"
        lines = ["The job goes on.", f"Follow it: pathbound job wait {target}"]
        typer.echo("\n  ".join([*lines, f"Cancel it: pathbound job cancel {target}"]), err=True)
        raise typer.Exit(_INTERRUPTED) from None


@app.command("list")
def list_jobs(
    network: Annotated[
        str | None, typer.Option("--network", "-n", metavar="NAME", help="Only this network's jobs.")
    ] = None,
    kind: Annotated[str | None, typer.Option(help="Only jobs of this kind.")] = None,
    status: Annotated[_Status | None, typer.Option(help="Only jobs with this status.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """List the jobs, oldest first."""
    with connect(url, as_json) as client:
        print_list(client.jobs.list(network=network, kind=kind, status=status), _COLUMNS, as_json, "No jobs.")


@app.command()
def show(job: JobId, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show a job as it stands, with its result or its error."""
    with connect(url, as_json) as client:
        _print_job(client.jobs.get(job), as_json)


@app.command()
def wait(
    job: JobId,
    timeout: Annotated[float | None, duration_option("Stop waiting after this long, such as 90s.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Follow a job to its end. The exit code is 0 only if it succeeds."""
    with connect(url, as_json) as client:
        _print_job(follow(client, job, url, None if timeout is None else timeout / 1000), as_json)


@app.command()
def cancel(job: JobId, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Stop a queued or running job."""
    with connect(url, as_json) as client:
        cancelled = client.jobs.cancel(job)
    if as_json:
        print_json(cancelled)
    else:
        typer.echo(f"Cancelled {job}.")


def _print_job(job: Job, as_json: bool) -> None:
    if as_json:
        print_json(job)
        return
    print_facts(
        {
            "Job": job.id,
            "Kind": job.kind,
            "Network": job.network,
            "Status": f"{job.status}, {job.progress:.0%}" if job.status == "running" else job.status,
            "Stage": job.stage,
            "Attempts": job.attempts if job.attempts > 1 else None,
            "Queued": _local(job.created_at),
            "Not before": _local(job.not_before),
            "Started": _local(job.started_at),
            "Finished": _local(job.finished_at),
        }
    )
    if job.error is not None:
        typer.echo(explain(job.error))
    if job.result is not None:
        typer.echo(json.dumps(job.result, indent=2))


def _local(time: datetime | None) -> str | None:
    return None if time is None else f"{time.astimezone():%Y-%m-%d %H:%M:%S}"


def _without_login(url: str) -> str:
    import httpx

    return str(httpx.URL(url).copy_with(userinfo=b""))
