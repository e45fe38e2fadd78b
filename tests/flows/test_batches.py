from api_schemas.batches import MAX_BATCH
from service.operations.flows import batches
from tests.flows.support import G
from tests.support.api import flow, ok, problem

CIRCUIT = [flow(id="out"), flow(id="back", source="c", destination="a")]


def outcomes(answer):
    return [each["problem"]["code"] if each["problem"] else each["outcome"] for each in answer["items"]]


def test_a_circuit_is_one_call_and_safe_to_repeat(here, there):
    before = here.state()
    assert ok(here.post("batches", {"flows": CIRCUIT}, dry_run=True))["admitted"] == 2
    assert ok(here.post("batches", {"flows": []}))["items"] == []
    assert here.state() == before
    first = ok(here.post("batches", {"flows": CIRCUIT}), 201)
    assert [each["flow"] for each in first["items"]] == [there.get("out"), there.get("back")]
    after = here.state()
    assert outcomes(ok(there.post("batches", {"flows": CIRCUIT}))) == ["existing", "existing"]
    assert here.state() == after
    assert outcomes(ok(here.post("batches", {"flows": [CIRCUIT[0], flow()]}), 201)) == [
        "existing",
        "admitted",
    ]
    assert here.reserved() == {"ac": 2 * 10**7, "ca": 10**7}


def test_a_refusal_names_the_member_and_changes_nothing(here):
    here.admit("low")
    before = here.state()
    displacing = flow(id="big", rate_bps=G, max_hops=1, priority=0, preempt=True)
    for last, status, code in (
        (flow(id="x", max_hops=1), 409, "insufficient_capacity"),
        (flow(id="low", rate_bps=5), 409, "flow_id_conflict"),
        (flow(id="x", source="nowhere"), 422, "invalid_request"),
    ):
        refusal = problem(here.post("batches", {"flows": [displacing, last]}), status, code)
        assert (refusal["member"], refusal["member_id"]) == (1, last["id"])
    assert refusal["errors"][0]["field"] == "flows[1].source"
    problem(here.post("batches", {"flows": [displacing, displacing]}), 422, "invalid_request")
    problem(here.post("batches", {"flows": [flow(rate_bps=1)] * (MAX_BATCH + 1)}), 413, "batch_too_large")
    assert here.state() == before
    [victim] = ok(here.post("batches", {"flows": [displacing]}), 201)["preempted"]
    assert (victim["id"], victim["kind"]) == ("low", "flow_rerouted")


def test_as_many_as_fit_go_by_priority(here):
    members = [flow(id=f"p{level}", rate_bps=G, priority=level) for level in (5, 1, 3)]
    body = {"flows": [*members, flow(source="nowhere")], "mode": "as_many_as_fit"}
    answer = ok(here.post("batches", body), 201)
    assert outcomes(answer) == ["insufficient_capacity", "admitted", "admitted", "invalid_request"]
    assert (answer["admitted"], answer["refused"], here.ids()) == (2, 2, ["p1", "p3"])
    assert [answer["items"][at]["problem"]["status"] for at in (0, 3)] == [409, 422]
    here.delete("flows/p1")
    del body["flows"][1]
    assert outcomes(ok(here.post("batches", body), 201)) == ["admitted", "existing", "invalid_request"]


def test_a_batch_has_a_time_limit(here, monkeypatch):
    monkeypatch.setattr(batches, "_MOST_SECONDS", 0)
    problem(here.post("batches", {"flows": CIRCUIT}), 409, "search_timeout")
    assert here.ids() == []
