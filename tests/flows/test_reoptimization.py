import threading

import pytest

from api_schemas.batches import ReoptimizationResult
from service.operations.flows import reoptimization
from service.operations.jobs import JobContext, JobStopped
from tests.flows.support import G, links_of
from tests.support.api import flow, ok


@pytest.fixture
def detoured(here):
    """Five flows over b, at a cost of 600 or 200 each, and a free link at half of that."""
    here.patch("ac", status="down")
    members = [
        flow(id="big", rate_bps=3 * G // 10),
        *(flow(id=f"f{at}", rate_bps=G // 10) for at in range(4)),
    ]
    ok(here.post("batches", {"flows": members}), 201)
    here.patch("ac", status="up")
    return here


def finished(here, job):
    return ok(here.client.get(f"/v1/jobs/{job['id']}", params={"wait_s": 60}))


def run(here, body=None, **query):
    job = finished(here, ok(here.post("reoptimizations", body, **query), 202))
    assert (job["status"], job["progress"]) == ("succeeded", 1), job
    return ReoptimizationResult.model_validate(job["result"])


def test_flows_move_to_the_room_that_there_is(detoured, there, monkeypatch):
    monkeypatch.setattr(reoptimization, "_CHUNK", 2)
    detoured.patch("ac", reservable_bps=G // 2)
    before = detoured.state()
    assert run(detoured, {"min_gain": 0.51}).moved == 0
    trial = run(detoured, dry_run=True)
    assert detoured.state() == before

    report = run(detoured, {"min_gain": 0.49})
    assert report == trial.model_copy(update={"dry_run": False})
    assert (report.examined, report.moved) == (5, 3)
    assert (report.cost_before, report.saved) == pytest.approx((1400, 500))
    assert [(move.id, move.links_after) for move in report.moves] == [
        (id, ["ac"]) for id in ("big", "f0", "f1")
    ]
    assert there.reserved() == {"ac": G // 2, "ab": G // 5, "bc": G // 5}
    assert run(there).moved == 0


def test_others_go_between_its_steps_and_nothing_follows_a_cancellation(detoured, there, monkeypatch):
    """The job is not told that it was cancelled, so only its transaction can stop it."""
    monkeypatch.setattr(reoptimization, "_LOCKED_SECONDS", 0)
    paused, resume, stopped = (threading.Event() for _ in range(3))
    move_some = reoptimization._move_some

    def pause_after_a_move(_):
        if links_of(there.get("big")) == ["ac"]:
            paused.set()
            assert resume.wait(30)

    def watched(*arguments):
        try:
            return move_some(*arguments)
        except JobStopped:
            stopped.set()
            raise

    monkeypatch.setattr(JobContext, "check", pause_after_a_move)
    monkeypatch.setattr(reoptimization, "_move_some", watched)
    job = ok(detoured.post("reoptimizations"), 202)
    assert paused.wait(30)
    detoured.admit("meanwhile")
    ok(there.client.post(f"/v1/jobs/{job['id']}/cancel"))
    resume.set()
    assert stopped.wait(30)
    assert there.ids(link="ac") == ["big", "meanwhile"]
