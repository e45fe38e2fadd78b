"""Many flows at once."""

from typing import Literal

from api_schemas.batches import (
    BatchMode,
    BatchRequest,
    BatchResult,
    ReoptimizationRequest,
    ReoptimizationResult,
)
from api_schemas.client.jobs import Jobs
from api_schemas.client.session import Area, network_path
from api_schemas.jobs import Job


class Batches(Area):
    def admit(self, network: str, request: BatchRequest, *, dry_run: bool = False) -> BatchResult:
        """If `all_or_nothing` is refused, the problem's `member` is the index of the flow at fault."""
        path = network_path(network, "batches")
        return self._session.call(BatchResult, "POST", path, request, dry_run=dry_run or None)

    def admit_file(
        self,
        network: str,
        content: bytes | str,
        *,
        mode: BatchMode | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        dry_run: bool = False,
    ) -> BatchResult:
        """`content` is CSV or a workbook, with a flow in each row."""
        return self._session.call(
            BatchResult,
            "POST",
            network_path(network, "batches", "import"),
            content,
            mode=mode,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            dry_run=dry_run or None,
        )

    def start_reoptimization(
        self, network: str, request: ReoptimizationRequest | None = None, *, dry_run: bool = False
    ) -> Job:
        """The job's `result` will be a `ReoptimizationResult`."""
        path, body = network_path(network, "reoptimizations"), request or ReoptimizationRequest()
        return self._session.call(Job, "POST", path, body, dry_run=dry_run or None)

    def reoptimize(
        self,
        network: str,
        request: ReoptimizationRequest | None = None,
        *,
        dry_run: bool = False,
        timeout_s: float | None = None,
    ) -> ReoptimizationResult:
        """Move flows to cheaper allocations, and wait for that. Raises as `jobs.wait` does."""
        job = self.start_reoptimization(network, request, dry_run=dry_run)
        done = Jobs(self._session).wait(job.id, timeout_s=timeout_s)
        return ReoptimizationResult.model_validate(done.result)
