"""Let concurrent callers share one transaction, and so one wait for the disk."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from service.store.db.actor import current_actor
from service.worker import Allowance, current_allowance

Work = TypeVar("Work")


@dataclass(slots=True)
class Ticket(Generic[Work]):
    work: Work
    actor: str = field(default_factory=current_actor)
    allowance: Allowance | None = field(default_factory=current_allowance)
    """Both are the caller's, since another caller's thread may do the work."""
    result: Any = None
    error: BaseException | None = None
    done: bool = False

    def outcome(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.result


class GroupCommit(Generic[Work]):
    """One caller at a time leads: it runs the work of all who are waiting. Nobody waits for company.

    `run` fills in each ticket's result or error. If it raises, the whole group fails. No caller
    returns before `run` has.
    """

    def __init__(self, run: Callable[[list[Ticket[Work]]], None]) -> None:
        self._run = run
        self._turn = threading.Condition(threading.Lock())
        self._waiting: list[Ticket[Work]] = []
        self._led = False

    def submit(self, tickets: Sequence[Ticket[Work]]) -> None:
        """Returns once all are done. They run in this order, in one group."""
        group: list[Ticket[Work]] = []
        with self._turn:
            self._waiting += tickets
            while self._led and not tickets[0].done:
                self._turn.wait()
            if not tickets[0].done:
                group, self._waiting, self._led = self._waiting, [], True
        if group:
            self._lead(group)

    def _lead(self, group: list[Ticket[Work]]) -> None:
        try:
            self._run(group)
        except BaseException as error:
            for ticket in group:
                ticket.error = error
        with self._turn:
            for ticket in group:
                ticket.done = True
            self._led = False
            self._turn.notify_all()
