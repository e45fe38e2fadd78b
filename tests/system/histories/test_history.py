"""Seeded histories of every operation. PATHBOUND_TEST_STEPS and PATHBOUND_TEST_SEED choose a longer one."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from service.operations.flows import waiting
from service.solvers.repair import planner
from tests.admin.commands import run
from tests.support.api import ok, service
from tests.support.databases import empty_database
from tests.system.histories import flow_steps, inputs, topology_steps
from tests.system.histories.history import URL, History
from tests.system.histories.state import observe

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


def restore_a_backup(history):
    """The copy shows the same network, and the same schedules with their retiring queues."""

    def schedules(client):
        return [ok(client.get(f"{URL}/links/{link['id']}/schedule")) for link in history.state.links]

    with TemporaryDirectory() as folder, empty_database("sqlite", Path(folder)) as copy:
        run("backup", f"{folder}/backup.gz", database=history.database_url)
        run("restore", f"{folder}/backup.gz", database=copy)
        with service(copy) as client:
            assert observe(client, URL) == history.state
            assert schedules(client) == schedules(history.client)


@pytest.mark.parametrize("classes", [False, True], ids=["own queues", "classes"])
def test_every_promise_holds_after_every_step(database_url, stopped_clock, classes):
    weights = flow_steps.STEPS | topology_steps.STEPS | {restart: 0.5}
    if classes:
        weights |= topology_steps.CLASS_STEPS | {restore_a_backup: 0.5}
    with History(database_url, SEED, classes) as history:
        rng, history.clock = history.rng, stopped_clock
        steps = [*weights, *rng.choices(list(weights), list(weights.values()), k=STEPS - len(weights))]
        rng.shuffle(steps)
        topology_steps.change(history, "PUT", "", inputs.topology(rng, classes))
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
