"""Change a topology under its flows, or find out what that would do."""

from collections.abc import Callable
from typing import NamedTuple

from api_schemas.lengths import MAX_LINKS, MAX_NODES
from service.model.errors import NotFound, Refusal, TooLarge
from service.model.flow import Flow, Move
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.model.topology_diff import Difference, differences
from service.model.topology_edits import Editor, replacement
from service.operations.topology.networks import some_flows
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.store.events.kinds import FlowMoved, TopologyReplaced
from service.worker import Planner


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

    def revise(old: Topology) -> Topology:
        editor = Editor(old)
        edit(editor)
        return editor.topology()

    if dry_run:
        return _work_out(*network.scratch(), revise, time_budget)
    return network.change(
        lambda draft: _record(draft, _work_out(draft.revision, draft.ledger, revise, time_budget))
    )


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

    def revise(old: Topology) -> Topology:
        return replacement(old, topology, keep_overrides=keep_overrides)

    def replace(draft: Draft) -> ChangeOutcome:
        outcome = _work_out(draft.revision, draft.ledger, revise, time_budget)
        if outcome.down and not force:
            raise Refusal(
                "would_strand_flows",
                f"this topology would strand {some_flows(outcome.down)} ({outcome.moves[0][1].flow.reason});"
                " keep what they need, tear them down first, or pass force=true to let them go down",
                flows=outcome.down,
            )
        return _record(draft, outcome)

    if not dry_run:
        return network.create_or_change(replace)
    try:
        revision, ledger = network.scratch()
    except NotFound:
        revision, ledger = 0, Ledger(Topology((), ()))
    return _work_out(revision, ledger, revise, time_budget)


def _work_out(
    revision: int, ledger: Ledger, revise: Callable[[Topology], Topology], time_budget: float
) -> ChangeOutcome:
    """As a dry run: the ledger is not changed."""
    old, after, moves = ledger.topology, ledger, []
    new = revise(old)
    if len(new.nodes) > MAX_NODES or len(new.links) > MAX_LINKS:
        detail = f"a network is limited to {MAX_NODES:,} nodes and {MAX_LINKS:,} links; remove some first"
        raise TooLarge("topology_too_large", detail)
    changed = differences(old, new) if revision else []
    if changed or not revision or _order(old) != _order(new):
        planner = Planner(ledger, time_budget)
        planner.change_topology(new)
        after, moves = planner.ledger, [(ledger.flows[move.flow.id], move) for move in planner.moves()]
    return ChangeOutcome(
        True, revision, not revision, changed, moves, _on_draining(after), after.snapshot(), len(after.flows)
    )


def _record(draft: Draft, outcome: ChangeOutcome) -> ChangeOutcome:
    old, new = draft.ledger.topology, outcome.snapshot.topology
    if new is not old:
        draft.record(TopologyReplaced(new, None if outcome.created else old))
    for _, move in outcome.moves:
        draft.record(FlowMoved(move))
    return outcome._replace(dry_run=False, revision=draft.revision)


def _order(topology: Topology) -> tuple[list[str], list[str]]:
    return list(topology.node_index), list(topology.declared_links)


def _on_draining(ledger: Ledger) -> list[str]:
    draining = ledger.topology.draining
    return [
        flow.id
        for flow in (ledger.flows.values() if draining else ())
        if any(not draining.isdisjoint(held.links) for held in flow.route.allocations)
    ]
