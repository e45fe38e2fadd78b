import pytest

from tests.support.api import assert_clean_audit, chain, everything, flow, link, ok, problem, topology
from tests.support.databases import only_sqlite

pytestmark = only_sqlite


def test_a_topology_returns_as_it_was_sent_and_can_be_put_back(client, url):
    first = link("b", "a", delay_ms=4.35, reservable_bps=5, srlgs=["duct"], tags=["x"], status="draining")
    ok(client.put(url, json=topology(first, link("a", "b"), mtu_bytes=9000, default_slack=0.1)), 201)
    stored = ok(client.get(url))
    assert {name: stored["links"][0][name] for name in first} == first
    assert stored["links"][1]["reservable_bps"] is None
    assert (stored["mtu_bytes"], stored["default_slack"], stored["nodes"][0]["delay_ms"]) == (9000, 0.1, 0.04)
    assert ok(client.put(url, json=stored))["revision"] == 1
    assert ok(client.get(url)) == stored
    assert everything(client, f"{url}/nodes", limit=1) == [
        node | {"overrides": []} for node in stored["nodes"]
    ]
    assert [each["free_bps"] for each in everything(client, f"{url}/links", limit=1)] == [5, 10**9]


@pytest.mark.parametrize(
    "last",
    [{"status": "down"}, {"delay_ms": 500}, {"reservable_bps": 1}, {"target": "a"}],
    ids=str,
)
def test_a_replacement_may_not_strand_flows(client, net, last):
    ok(client.post(f"{net}/flows", json=flow(id="long")), 201)
    ok(client.post(f"{net}/flows", json=flow(id="short", destination="b")), 201)
    before = ok(client.get(net))
    broken = topology(link("a", "b"), link("b", "c") | last)
    response = client.put(net, json=broken)
    assert problem(response, 409, "would_strand_flows")["flows"] == ["long"]
    assert ok(client.get(net)) == before
    assert_clean_audit(client, net, 2)
    for params, status in (({"dry_run": True}, "active"), ({"force": True}, "down")):
        assert ok(client.put(net, json=broken, params=params))["down"] == ["long"]
        assert ok(client.get(f"{net}/flows/long"))["status"] == status
    assert_clean_audit(client, net, 2)


def test_a_replacement_repairs_the_flows_that_it_can(client, net):
    ok(client.post(f"{net}/flows", json=flow(id="f")), 201)
    (move,) = ok(client.put(net, json=topology(link("a", "b"), link("b", "c", id="renamed"))))["moves"]
    assert (move["kind"], move["hops_after"][1]["link"]) == ("flow_rerouted", "renamed")
    assert_clean_audit(client, net, 1)


def test_a_dry_run_creates_no_network(client, url):
    assert ok(client.put(url, json=chain(), params={"dry_run": True}))["links"] == 2
    problem(client.get(url), 404, "network_not_found")


def test_a_harmless_replacement_keeps_the_flows(client, net):
    before = ok(client.post(f"{net}/flows", json=flow(id="f")), 201)
    summary = ok(client.put(net, json=chain(delay_ms=2)))
    assert (summary["flows"], summary["revision"]) == (1, 3)
    assert any(each.items() <= summary.items() for each in everything(client, "/v1/networks", limit=7))
    assert ok(client.get(f"{net}/flows/f"))["delay_bound_ms"] == pytest.approx(before["delay_bound_ms"] + 2)


def test_deleting_a_network_with_flows_takes_force(client, net):
    ok(client.post(f"{net}/flows", json=flow(id="f")), 201)
    assert problem(client.delete(net), 409, "network_has_flows")["flows"] == ["f"]
    ok(client.delete(net, params={"force": True}), 204)
    for response in (client.get(net), client.delete(net), client.post(f"{net}/flows", json=flow())):
        problem(response, 404, "network_not_found")
    assert ok(client.put(net, json=chain()), 201)["flows"] == 0


def test_an_empty_network_is_valid(client, url):
    ok(client.put(url, json=topology()), 201)
    assert_clean_audit(client, url, 0)
    problem(client.post(f"{url}/paths", json=flow()), 409, "empty_topology")
