"""A change of budgets under packets in flight. Each case also runs without the handover, and then fails."""

import pytest

from api_schemas import LinkPatch
from service.model import handover
from service.solvers.repair import Planner
from tests.simulation.packets.lab import Lab
from tests.simulation.packets.test_classes import check, classed, layout

pytestmark = pytest.mark.parametrize("wrongly", [False, True], ids=["as told", "wrongly"])


def set_budget(lab, link, budget_ms):
    moves = lab.client.links.patch(lab.name, link, LinkPatch(classes=[{"budget_ms": budget_ms}])).moves
    lab.program()
    return {move.id: move.kind for move in moves}


def test_a_flow_that_must_leave_keeps_its_old_budget_until_it_has(server, name, wrongly, monkeypatch):
    """The higher budget has room for a burst that the flow on its way out could not wait for."""
    if wrongly:
        true = handover.class_shares
        monkeypatch.setattr(
            handover,
            "class_shares",
            lambda *flow: {link: share._replace(budget=1) for link, share in true(*flow).items()},
        )
    links = classed("ab", 5), classed("ac", 2.5), classed("cb", 4)
    lab = Lab(server, name, layout(*links) | {"switch_time_ms": 100})
    lab.admit("tight", 1e6, 1500, 7)
    lab.run(0.01)
    assert set_budget(lab, "ab", 50) == {"tight": "flow_rerouted"}
    lab.admit("bursty", 1e5, 50_000, 50)
    check(lab.finish(after=0.3), wrongly, "tight")


def test_a_burst_that_has_grown_under_the_old_budget_is_still_counted(server, name, wrongly, monkeypatch):
    """A flow that stays has piled up behind a burst, whose flow the lower budget then evicts."""
    if wrongly:
        monkeypatch.setattr(Planner, "_same_shares", lambda *_: True)
    links = classed("ab", 41, capacity_bps=10**8), classed("bc", 25)
    lab = Lab(server, name, layout(*links))
    lab.admit("steady", 5e6, 1500, 100, destination="c")
    lab.admit("burst", 1e5, 500_000, 41)
    lab.run(0.02)
    assert set_budget(lab, "ab", 1) == {"burst": "flow_down"} | (
        {} if wrongly else {"steady": "flow_rerouted"}
    )
    check(lab.finish(after=0.3), wrongly, "steady", "dropped")
