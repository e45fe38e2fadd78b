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
from service.operations import clock
from service.operations.topology.networks import some_flows
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.worker import Planner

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

    def revise(old: Topology) -> Topology:
        editor = Editor(old)
        edit(editor)
        return editor.topology()

    if dry_run:
        return _dry_run(*network.scratch(), revise, time_budget)
    return network.change(lambda draft: _change(draft, revise, time_budget, force=True))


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

    if not dry_run:
        return network.create_or_change(lambda draft: _change(draft, revise, time_budget, force=force))
    try:
        revision, ledger = network.scratch()
    except NotFound:
        revision, ledger = 0, Ledger(Topology((), ()))
    return _dry_run(revision, ledger, revise, time_budget)


def _change(draft: Draft, revise: _Revise, time_budget: float, *, force: bool) -> ChangeOutcome:
    created = not draft.revision
    changed, planner = _work_out(draft.revision, draft.ledger, revise, time_budget)
    down = [move.flow for move in planner.moves() if move.kind == "flow_down"]
    if down and not force:
        names = [flow.id for flow in down]
        raise Refusal(
            "would_strand_flows",
            f"this topology would strand {some_flows(names)} ({down[0].reason});"
            " keep what they need, tear them down first, or pass force=true to let them go down",
            flows=names,
        )
    draft.adopt(planner)
    return _outcome(False, draft.revision, created, changed, planner)


def _dry_run(revision: int, ledger: Ledger, revise: _Revise, time_budget: float) -> ChangeOutcome:
    changed, planner = _work_out(revision, ledger, revise, time_budget)
    planner.settle(ledger, revision + 1, clock.now())
    return _outcome(True, revision, not revision, changed, planner)


def _work_out(
    revision: int, ledger: Ledger, revise: _Revise, time_budget: float
) -> tuple[list[Difference], Planner]:
    old, planner = ledger.topology, Planner(ledger, time_budget)
    new = revise(old)
    if len(new.nodes) > MAX_NODES or len(new.links) > MAX_LINKS:
        detail = f"a network is limited to {MAX_NODES:,} nodes and {MAX_LINKS:,} links; remove some first"
        raise TooLarge("topology_too_large", detail)
    changed = differences(old, new) if revision else []
    if changed or not revision or _order(old) != _order(new):
        planner.change_topology(new)
    return changed, planner


def _outcome(
    dry_run: bool, revision: int, created: bool, changed: list[Difference], planner: Planner
) -> ChangeOutcome:
    after = planner.ledger
    return ChangeOutcome(
        dry_run,
        revision,
        created,
        changed,
        planner.moved(),
        _on_draining(after),
        after.snapshot(),
        len(after.flows),
    )


def _order(topology: Topology) -> tuple[list[str], list[str]]:
    return list(topology.node_index), list(topology.declared_links)


def _on_draining(ledger: Ledger) -> list[str]:
    draining = ledger.topology.draining
    return [
        flow.id
        for flow in (ledger.flows.values() if draining else ())
        if any(not draining.isdisjoint(held.links) for held in flow.route.allocations)
    ]
