"""The job that asks "what if this failed?" of every circuit, link, node and SRLG. It changes nothing."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

from service import worker
from service.model.cables import Cable
from service.model.flow import Flow, Move
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.queues import Marks
from service.model.topology_edits import Editor, Patch
from service.operations.jobs import Job, JobContext, Json, submit
from service.operations.transaction.state import Networks

JOB_KIND = "failure_sweep"
_CHUNKS_A_SLOT = 4
_MOST_NAMES = 100
_WORST_BY = ("down", "lost_bps", "unprotected", "rerouted", "switched")
_DOWN = Patch({"status": "down"})
_FAIL = {"link": Editor.patch_link, "node": Editor.patch_node, "srlg": Editor.patch_srlg}

_Failure = tuple[str, Cable]
"""A kind and a name."""


def request_sweep(networks: Networks, network: str, kinds: Sequence[str], time_budget: float) -> Job:
    return submit(networks, JOB_KIND, {"kinds": list(kinds), "time_budget": time_budget}, network=network)


def sweep(context: JobContext, params: Json) -> Json:
    (_, revision), ledger = context.network.scratch()
    topology, snapshot = ledger.topology, ledger.snapshot()
    by_circuit = "circuit" in params["kinds"]
    loaded = {
        failure
        for link in topology.links
        if snapshot.reserved(link.id)
        for failure in (
            *(("circuit", cable) for cable in (topology.cables.of(link.id) if by_circuit else ())),
            ("link", link.id),
            ("node", link.source),
            ("node", link.target),
            *(("srlg", group) for group in link.srlgs),
        )
    }
    names: dict[str, Iterable[Cable]] = {
        "circuit": topology.cables.all() if by_circuit else (),
        "link": topology.declared_links,
        "node": topology.node_index,
        "srlg": topology.by_srlg,
    }
    failures = [(kind, name) for kind in names if kind in params["kinds"] for name in names[kind]]
    harmful = [failure for failure in failures if failure in loaded]
    chunks = min(len(harmful), _CHUNKS_A_SLOT * context.slots)

    context.stage("failing each in turn")
    assess = partial(
        _assess, topology, list(ledger.flows.values()), dict(ledger.marks), params["time_budget"]
    )
    parts = context.map(assess, [harmful[first::chunks] for first in range(chunks)])
    found = {failure: impact for part in parts for failure, impact in part.items()}
    impacts = [found.get(failure) or _impact(failure, ledger, []) for failure in failures]
    impacts.sort(key=lambda impact: [-impact[figure] for figure in _WORST_BY])
    return {"revision": revision, "flows": len(ledger.flows), "failures": impacts}


def _assess(
    topology: Topology,
    flows: list[Flow],
    marks: dict[str, Marks],
    time_budget: float,
    failures: list[_Failure],
) -> dict[_Failure, Json]:
    """Runs in a solver process."""
    worker.warm_up()  # or loading the search would use up the first flow's budget
    ledger, impacts = Ledger(topology, flows, marks), {}
    for done, (kind, name) in enumerate(failures, 1):
        editor = Editor(topology)
        if kind in _FAIL and isinstance(name, str):
            _FAIL[kind](editor, name, _DOWN)
        else:
            for link_id in topology.cables.links(name):
                editor.patch_link(link_id, _DOWN)
        planner = worker.Planner(ledger, time_budget)
        planner.change_topology(editor.topology())
        impacts[kind, name] = _impact((kind, name), ledger, planner.moves())
        worker.report_progress(done / len(failures))
    return impacts


def _impact(failure: _Failure, before: Ledger, moves: list[Move]) -> Json:
    kind, name = failure
    counts = Counter(move.kind for move in moves)
    down = [move.flow for move in moves if move.kind == "flow_down"]
    down.sort(key=lambda flow: flow.request.priority)
    bare = [move.flow.id for move in moves if not move.flow.is_down and not move.flow.route.backup]
    return {
        "kind": kind,
        "id": name if isinstance(name, str) else " + ".join(name),
        "links": before.topology.cables.links(name) if kind == "circuit" else (),
        "down": len(down),
        "ending_here": sum(
            kind == "node" and name in (flow.request.source, flow.request.destination) for flow in down
        ),
        "lost_bps": sum(flow.request.rate for flow in down),
        "switched": counts["flow_switched"],
        "rerouted": counts["flow_rerouted"],
        "unprotected": sum(before.flows[flow_id].route.backup is not None for flow_id in bare),
        "down_flows": [flow.id for flow in down[:_MOST_NAMES]],
    }
