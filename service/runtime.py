"""Start the service, for any front end: the database, the solvers, and every job and chore."""

from collections.abc import Callable

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from service import worker
from service.model.collector import Freezer
from service.operations.announcements import guard, publish
from service.operations.flows import leases, reoptimization, restoration
from service.operations.interdomain import pulls
from service.operations.jobs.outcomes import Work
from service.operations.jobs.runner import Policy, Runner
from service.operations.rebalancing import plans, run
from service.operations.topology import budgets, sweeps
from service.operations.traffic import backtests
from service.operations.transaction.state import Networks
from service.store.db.database import Database

JOBS: dict[str, Work] = {
    guard.JOB_KIND: publish.announce,
    backtests.BACKTEST: backtests.run_backtest,
    backtests.CALIBRATION: backtests.run_calibration,
    sweeps.JOB_KIND: sweeps.sweep,
    budgets.JOB_KIND: budgets.choose_budgets,
    plans.JOB_KIND: run.rebalance,
    reoptimization.JOB_KIND: reoptimization.reoptimize,
}

# These keep a promise: an announcement expires unless its job renews it in time.
URGENT_JOBS = {guard.JOB_KIND}

# With the seconds between calls. Every server runs each chore, so it must be safe to run twice at once.
CHORES: dict[Callable[[Networks], object], float] = {
    leases.release_expired: 1,
    restoration.restore_waiting_flows: 2,
    publish.queue_due_announcements: 1,
    pulls.pull_due: 1,
    Freezer(): 30,
}


class RuntimeSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PATHBOUND_", env_ignore_empty=True)

    database_url: str = Field(default="sqlite:///pathbound.db", repr=False)
    """sqlite:///FILE or postgresql://USER@HOST/DATABASE."""
    time_budget_ms: float = Field(default=1000, gt=0, le=60_000)
    """For each search whose request states no budget."""
    max_long_searches: int | None = Field(default=None, ge=1, le=32)
    """How many requests may compute at length at once. Unset, one for each core, from 2 to 8."""
    job_processes: int | None = Field(default=None, ge=1, le=256)
    """Solver processes, and jobs run at once. Unset, one for each core, from 2 to 8."""
    dask_address: str | None = None
    """A Dask scheduler, as tcp://HOST:PORT, on whose workers jobs compute. Unset, in local processes."""
    job_time_limit_s: float = Field(default=3600, gt=0, le=7 * 86_400)
    """For each computation that a job sends to a solver process."""
    job_lease_s: float = Field(default=30, ge=1, le=3600)
    """How long a server may be silent before its running jobs are taken from it."""
    job_retention_s: float = Field(default=7 * 86_400, ge=60, le=3650 * 86_400)
    """How long a finished job is kept."""
    jobs_kept: int = Field(default=10_000, ge=1, le=10**9)
    """A finished job goes when it is older than `job_retention_s`, or this many have finished since."""
    max_queued_jobs: int = Field(default=1000, ge=1)
    """How many requested jobs may wait to start."""


class Runtime:
    """Once made, the database is migrated and the search is warm. Jobs and chores run from `start` on."""

    def __init__(self, settings: RuntimeSettings) -> None:
        self.networks = Networks(Database(settings.database_url))
        self.networks.most_queued_jobs = settings.max_queued_jobs
        self.search_slots = worker.search_slots(settings.max_long_searches)
        worker.warm_up()
        policy = Policy(
            time_limit=settings.job_time_limit_s,
            lease=settings.job_lease_s,
            heartbeat=min(1, settings.job_lease_s / 5),
            poll=min(5, settings.job_lease_s / 5),
            keep_for=settings.job_retention_s,
            keep_most=settings.jobs_kept,
        )
        executor = worker.open_executor(settings.job_processes, settings.dask_address)
        self.runner = Runner(self.networks, executor, policy, JOBS, CHORES, URGENT_JOBS)

    def start(self) -> None:
        self.runner.start()

    def stop(self) -> None:
        self.runner.stop()
        self.networks.database.close()
