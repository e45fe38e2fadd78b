"""Change a topology under its flows, or find out what that would do."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from api_schemas.lengths import MAX_LINKS, MAX_NODES
from service.model.errors import Refusal, TooLarge
from service.model.flow import Flow, Move
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.model.topology_diff import Difference, differences
from service.model.topology_edits import Editor, replacement
from service.operations.topology.networks import some_flows
from service.operations.transaction.proposals import Proposal, carry_out
from service.operations.transaction.state import StoredNetwork
from service.store.topology import prepare_rows
from service.worker import Planner, Searches

_Revise = Callable[[Topology], Topology]


class ChangeOutcome(NamedTuple):
    """What a change did, or would do."""

    dry_run: bool
    revision: int
    created: bool
    differences: list[Difference]
    moves: list[tuple[Flow, Move]]
    """Each with the flow as it was."""
    still_draining: list[str]
    snapshot: Snapshot
    flows: int

    @property
    def down(self) -> list[str]:
        return [move.flow.id for _, move in self.moves if move.kind == "flow_down"]


def edit_topology(
    network: StoredNetwork, edit: Callable[[Editor], None], time_budget: float, *, dry_run: bool = False
) -> ChangeOutcome:
    """Make all of the edits and repair the flows, in one transaction. Flows that fit nowhere go down."""

    @cache  # a second try, under the lock, mostly finds the same topology
    def revise(old: Topology) -> Topology:
        editor = Editor(old)
        edit(editor)
        return editor.topology()

    return carry_out(network, partial(propose_topology, revise, time_budget, dry_run, True), dry_run=dry_run)


def replace_topology(
    network: StoredNetwork,
    topology: Topology,
    time_budget: float,
    *,
    force: bool = False,
    dry_run: bool = False,
    keep_overrides: bool = False,
) -> ChangeOutcome:
    """Create the network, or replace its topology and repair its flows.

    Refused if a flow would go down, unless forced. A dry run names those flows instead. An importer passes
    `keep_overrides`, so that what an operator has patched on a link or node outlasts the new file.
    """

    revise = partial(replacement, new=topology, keep_overrides=keep_overrides)
    return revise_topology(network, revise, time_budget, force=force, dry_run=dry_run)


def revise_topology(
    network: StoredNetwork, revise: _Revise, time_budget: float, *, force: bool, dry_run: bool
) -> ChangeOutcome:
    """As `replace_topology`, with what `revise` makes of the present topology, which may be empty."""
    # A second try, under the lock, mostly finds the same topology.
    propose = partial(propose_topology, cache(revise), time_budget, dry_run, force or dry_run)
    return carry_out(network, propose, dry_run=dry_run, create=True)


def propose_topology(
    revise: _Revise,
    time_budget: float,
    dry_run: bool,
    force: bool,
    revision: int,
    ledger: Ledger,
    searches: Searches,
) -> Proposal[ChangeOutcome]:
    old, planner = ledger.topology, Planner(ledger, time_budget, searches)
    new, changed = revise(old), []
    if len(new.nodes) > MAX_NODES or len(new.links) > MAX_LINKS:
        detail = f"a network is limited to {MAX_NODES:,} nodes and {MAX_LINKS:,} links; remove some first"
        raise TooLarge("topology_too_large", detail)
    if not revision or (changed := differences(old, new)) or not _in_same_order(old, new):
        planner.change_topology(new)
    if not revision and not dry_run:
        prepare_rows(new)
    if not force and (down := [move.flow for move in planner.moves() if move.kind == "flow_down"]):
        names = [flow.id for flow in down]
        raise Refusal(
            "would_strand_flows",
            f"this topology would strand {some_flows(names)} ({down[0].reason});"
            " keep what they need, tear them down first, or pass force=true to let them go down",
            flows=names,
        )

    def answer(now_at: int) -> ChangeOutcome:
        after = planner.ledger
        draining = [flow.id for flow in after.crossing(after.topology.draining)]
        return ChangeOutcome(
            dry_run,
            now_at,
            not revision,
            changed,
            planner.moved(),
            draining,
            after.snapshot(),
            len(after.flows),
        )

    return Proposal(answer, planner, changed)


def _in_same_order(old: Topology, new: Topology) -> bool:
    return old.shape is new.shape or (
        old.link_ids == new.link_ids and list(old.node_index) == list(new.node_index)
    )
