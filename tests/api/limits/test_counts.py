import pytest

from api_schemas.batches import MAX_BATCH
from api_schemas.lengths import MAX_LABELS, MAX_LINKS, MAX_NAMES, MAX_NODES
from service.formats.tabular import table
from service.operations.topology import changes
from tests.support.api import chain, flow, link, ok, problem, service, topology


def faults(response):
    return [(each["field"], each["message"]) for each in problem(response, 422, "invalid_request")["errors"]]


@pytest.mark.parametrize(("field", "most"), [("nodes", MAX_NODES), ("links", MAX_LINKS)])
def test_too_long_a_list_is_refused_unread(client, net, field, most):
    response = client.put(net, json=chain() | {field: [0] * (most + 1)})
    assert faults(response) == [(field, f"must have at most {most:,} items")]


def test_the_schema_states_the_limits(client):
    document = ok(client.get("/openapi.json"))
    assert document["components"]["schemas"]["Topology"]["properties"]["links"]["maxItems"] == MAX_LINKS
    assert {"413", "429"} <= set(document["paths"]["/v1/networks/{network}/rebalances"]["post"]["responses"])


def test_a_long_list_is_read_only_a_little_past_its_first_fault(client, net):
    links = [link("a", "b", id=str(at)) for at in range(2000)]
    links[700]["capacity_bps"] = links[1900]["capacity_bps"] = 0
    links[701]["target"] = "a"
    assert faults(client.put(net, json=topology(*links))) == [
        ("links[700].capacity_bps", "must be greater than or equal to 1"),
        ("links[701].target", "must differ from source"),
    ]


def test_lists_of_names(client, net):
    ok(client.patch(f"{net}/links/ab", json={"tags": list(map(str, range(MAX_LABELS)))}))
    assert faults(client.patch(f"{net}/links/ab", json={"tags": ["x"] * (MAX_LABELS + 1)}))[0][0] == "tags"
    many = flow(exclude_links=["bc"] * (MAX_NAMES + 1))
    assert faults(client.post(f"{net}/paths", json=many))[0][0] == "exclude_links"


def test_a_network_cannot_grow_past_the_limits(client, net, monkeypatch):
    monkeypatch.setattr(changes, "MAX_NODES", 4)
    monkeypatch.setattr(changes, "MAX_LINKS", 2)
    ok(client.post(f"{net}/nodes", json={"id": "d"}), 201)
    problem(client.post(f"{net}/nodes", json={"id": "e"}), 413, "topology_too_large")
    problem(client.post(f"{net}/links", json=link("a", "c")), 413, "topology_too_large")
    assert [len(ok(client.get(net))[kind]) for kind in ("nodes", "links")] == [4, 2]


def test_the_size_of_a_batch(client, net):
    problem(client.post(f"{net}/batches", json={"flows": [flow()] * (MAX_BATCH + 1)}), 413, "batch_too_large")


@pytest.mark.parametrize("limit", ["MOST_LINES", "MOST_CELLS"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_size_of_a_trace(client, net, monkeypatch, limit, end):
    monkeypatch.setattr(table, limit, 3)
    lines = ["time,a->b" + end] + [f"2026-01-0{day}T00:00:00Z,1000000{end}" for day in (1, 2, 3)]
    ok(client.put(f"{net}/traces/t", content="".join(lines[:3])), 201)
    assert "is limited to" in faults(client.put(f"{net}/traces/t", content="".join(lines)))[0][1]


def test_solve_time(client, net):
    assert faults(client.post(f"{net}/paths", json=flow(time_budget_ms=60_001)))[0][0] == "time_budget_ms"
    assert faults(client.post(f"{net}/rebalances", json={"time_limit_s": 1801}))[0][0] == "time_limit_s"


def test_a_full_queue(database_url, monkeypatch):
    monkeypatch.setenv("PATHBOUND_MAX_QUEUED_JOBS", "2")
    with service(database_url) as client:
        client.app.state.jobs.stopping = True  # so that no job starts
        ok(client.put("/v1/networks/n", json=chain()), 201)
        sweeps = "/v1/networks/n/failure-sweeps"
        first, _ = (ok(client.post(sweeps), 202) for _ in range(2))
        refused = client.post(sweeps)
        problem(refused, 429, "too_many_jobs")
        assert int(refused.headers["Retry-After"]) > 0
        assert len(ok(client.get("/v1/jobs"))["items"]) == 2
        ok(client.post(f"/v1/jobs/{first['id']}/cancel"))
        ok(client.post(sweeps), 202)
