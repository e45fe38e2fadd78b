"""Seeded histories of every operation. PATHBOUND_TEST_STEPS and PATHBOUND_TEST_SEED choose a longer one."""

import os

import pytest

from service.operations.flows import waiting
from service.solvers.repair import planner
from tests.system.histories import flow_steps, inputs, topology_steps
from tests.system.histories.history import History

STEPS = int(os.environ.get("PATHBOUND_TEST_STEPS", "50"))
SEED = int(os.environ.get("PATHBOUND_TEST_SEED", "1"))
_EXPECTED = {
    *(f"flow_{kind}" for kind in ("modified", "rerouted", "switched", "down", "restored", "released")),
    "flow_renewed",
    "pre-empted",
    "dry run",
}


@pytest.fixture(autouse=True)
def no_clocks(monkeypatch):
    """So that a seed replays on any machine: chores run only as steps, and no search is cut short."""
    monkeypatch.setattr("service.runtime.CHORES", {})
    monkeypatch.setattr(waiting, "TIME_LIMIT", 60)
    monkeypatch.setattr(planner, "_MOST_TIME_TO_MOVE", 60)
    monkeypatch.setenv("PATHBOUND_TIME_BUDGET_MS", "60000")


def restart(history):
    history.restart()
    history.unchanged()


def test_every_promise_holds_after_every_step(database_url, stopped_clock):
    weights = flow_steps.STEPS | topology_steps.STEPS | {restart: 0.5}
    with History(database_url, SEED) as history:
        rng, history.clock = history.rng, stopped_clock
        steps = [*weights, *rng.choices(list(weights), list(weights.values()), k=STEPS - len(weights))]
        rng.shuffle(steps)
        topology_steps.change(history, "PUT", "", inputs.topology(rng))
        opening = flow_steps.fill, topology_steps.fail_protected_path, flow_steps.push_in
        for number, step in enumerate([*opening, *steps, flow_steps.tear_down_all]):
            if rng.random() < 0.3:
                history.change_server()
            stopped_clock.now += 0.4
            try:
                step(history)
            except Exception as error:
                error.add_note(f"seed {SEED}, step {number}: {step.__name__}, after {history.last_request}")
                raise
        assert not history.state.flows
        assert {(link["reserved_bps"], link["flows"]) for link in history.state.links} == {(0, 0)}
    print(dict(history.seen))
    assert history.seen.keys() >= _EXPECTED, "this history is too tame to prove much"
