"""A network as one request sees it while it searches for routes."""

from collections.abc import Callable, Collection
from typing import Any, cast

from service.model.flow import FlowRequest
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.worker import Allowance, current_allowance, under_allowance


def searching(network: StoredNetwork, flows: Collection[FlowRequest], seconds: float) -> StoredNetwork:
    """The network to hand to an operation that places these flows, within `seconds` for all its searches."""
    allowance = current_allowance()
    if allowance is None:
        return network
    allowance.ask_for(flows, seconds)
    return cast(StoredNetwork, _ForOneRequest(network, allowance))


class _ForOneRequest:
    """Changes share a transaction, which one caller's thread runs for all, with the repairs that follow.

    So the allowance goes with this request's own change, and is kept away from everything else.
    """

    def __init__(self, network: StoredNetwork, allowance: Allowance) -> None:
        self._network, self._allowance = network, allowance

    def __getattr__(self, name: str) -> Any:
        return getattr(self._network, name)

    def change(self, decide: Callable[[Draft], Any]) -> Any:
        def own(draft: Draft) -> Any:
            return self._allowance.resume(lambda: decide(draft))

        return under_allowance(None, lambda: self._network.change(own))
