"""Give a flow another request, make-before-break."""

from dataclasses import replace

from service.model.flow import Flow, FlowRequest
from service.model.ledger import Ledger
from service.model.moves import Move
from service.model.network import Topology
from service.operations.placement import Placement, held, lease_end, no_such_flow
from service.operations.proposals import Proposal, carry_out, others_moved, planned
from service.operations.state import Network
from service.store.events.kinds import FlowMoved
from service.worker import Planner


def modify(
    network: Network, flow_id: str, request: FlowRequest, time_budget: float, *, dry_run: bool = False
) -> Placement:
    """The flow may reuse what it holds. A lease keeps its end unless its length changes."""

    def propose(ledger: Ledger) -> Proposal[Placement]:
        old = ledger.flows.get(flow_id)
        if old is None:
            raise no_such_flow(network, flow_id)
        expires_at = old.expires_at if request.lease == old.request.lease else lease_end(request)
        if not old.is_down and _same_route_serves(old.request, request):
            flow = replace(old, request=request, expires_at=expires_at)
            event = FlowMoved(Move("flow_modified", flow, "modified"))
            answer = held(flow, ledger.snapshot())
            return Proposal(answer, None if flow == old else lambda draft: draft.record(event))
        planner = Planner(ledger, time_budget)
        placed = planner.place(flow_id, _solvable(ledger.topology, old, request), time_budget, expires_at)
        flow = replace(placed, request=request)
        planner.ledger.replace(flow)
        preempted = others_moved(ledger, planner, but={flow_id})
        return planned(held(flow, planner.ledger.snapshot(), preempted=preempted), planner)

    return carry_out(network, propose, dry_run)


def _same_route_serves(old: FlowRequest, new: FlowRequest) -> bool:
    return replace(old, priority=new.priority, preempt=new.preempt, lease=new.lease) == new


def _solvable(topology: Topology, old: Flow, request: FlowRequest) -> FlowRequest:
    """A flow may go on excluding a link or node that has been removed. A new unknown name is a slip."""
    gone_links = {link for link in old.request.exclude_links if link not in topology.link_index}
    gone_nodes = {node for node in old.request.exclude_nodes if node not in topology.node_index}
    return replace(
        request,
        exclude_links=tuple(link for link in request.exclude_links if link not in gone_links),
        exclude_nodes=tuple(node for node in request.exclude_nodes if node not in gone_nodes),
    )
