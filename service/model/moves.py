"""What happens to a flow after its admission."""

from typing import Literal, NamedTuple

from service.model.flow import Flow

MoveKind = Literal[
    "flow_modified",  # its owner changed the request
    "flow_rerouted",  # it has another path, other rates or another backup, or has lost its backup
    "flow_switched",  # its backup became its path
    "flow_down",
    "flow_restored",  # it was down
    "flow_renewed",  # its lease
]


class Move(NamedTuple):
    kind: MoveKind
    flow: Flow
    """As it is afterwards."""
    cause: str
    """A few words for an operator, such as "link 'a-b' is down"."""


Moved = tuple[Flow, Move]
"""A flow as it was, and what happened to it."""
