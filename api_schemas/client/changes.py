"""Several edits as one change, the sweep of all single failures, and the choice of class budgets."""

from api_schemas.budgets import BudgetRequest
from api_schemas.changes import ChangeReport, ChangeRequest, SweepRequest
from api_schemas.client.session import Area, network_path
from api_schemas.jobs import Job


class Changes(Area):
    def apply(self, network: str, edits: ChangeRequest, *, dry_run: bool = False) -> ChangeReport:
        """Make all of the edits or none, and repair the flows."""
        path = network_path(network, "changes")
        return self._session.call(ChangeReport, "POST", path, edits, dry_run=dry_run or None)

    def sweep(self, network: str, request: SweepRequest | None = None) -> Job:
        """Start a dry run of each single failure. The job's result is a `SweepResult`."""
        return self._session.call(Job, "POST", network_path(network, "failure-sweeps"), request)

    def choose_budgets(self, network: str, request: BudgetRequest) -> Job:
        """Start to tune the budgets of `priority` links. The job's result is a `BudgetResult`."""
        return self._session.call(Job, "POST", network_path(network, "class-budgets"), request)
