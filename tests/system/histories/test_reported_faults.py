"""Faults that users of other controllers have reported. Each test aims at the kind, not at one instance."""

import pytest
from sqlalchemy import exc

from service.store.db.writer import Writer
from tests.support.api import SCHEDULERS, chain, create, flow, link, ok, problem, reserved, service, topology
from tests.support.databases import BACKENDS
from tests.system.histories.state import observe

MBPS = 10**6
on_each_database = pytest.mark.parametrize("backend", BACKENDS, indirect=True)


@pytest.fixture(scope="module")
def backend(request):
    return getattr(request, "param", "sqlite")


def network(client, body, *flows):
    url = create(client, body)
    for each in flows:
        ok(client.post(f"{url}/flows", json=each), 201)
    return url


def test_a_modification_is_checked_on_the_flows_own_links(client):
    """Its own reservation counts as free exactly once, on the path and on the backup."""
    pair = topology(*(link("a", "c", id=name, capacity_bps=100 * MBPS) for name in "xy"))
    mine = flow(id="mine", rate_bps=40 * MBPS, protection="link")
    net = network(client, pair, mine, flow(id="other", rate_bps=30 * MBPS))
    before = observe(client, net)
    needs_more = {"burst_bytes": 100_000, "deadline_ms": 11}
    for growth in ({"rate_bps": 70 * MBPS + 1}, needs_more, {"rate_bps": 101 * MBPS, "protection": "none"}):
        ok(client.put(f"{net}/flows/mine", json=mine | growth), 409)
        assert observe(client, net) == before
    ok(client.put(f"{net}/flows/mine", json=mine | {"rate_bps": 70 * MBPS}))
    assert sorted(each["reserved_bps"] for each in observe(client, net).links) == [70 * MBPS, 100 * MBPS]


@on_each_database
@pytest.mark.parametrize("stored", [False, True], ids=["rolled back", "stored but unanswered"])
def test_a_failed_removal_leaks_no_bandwidth(client, monkeypatch, stored):
    """The commit fails. The flow is then either whole or gone, and a retry frees all of it."""
    commit = Writer.commit

    def failing(writer):
        if stored:
            commit(writer)
        raise exc.OperationalError("COMMIT", None, OSError("disk I/O error"))

    whole_link = flow(id="f", rate_bps=10**9)
    for removal in ("flows/f", "links/ab", "nodes/b"):
        net = network(client, chain(), whole_link)
        before = observe(client, net)
        with monkeypatch.context() as patch:
            patch.setattr(Writer, "commit", failing)
            problem(client.delete(f"{net}/{removal}"), 503, "database_unavailable")
        after = observe(client, net)
        if stored:
            assert not any(each["reserved_bps"] for each in after.links)
        else:
            assert after == before
            problem(client.post(f"{net}/flows", json=flow()), 409, "insufficient_capacity")
        ok(client.delete(f"{net}/flows/f"), 404 if stored and removal == "flows/f" else 204)
        ok(client.put(net, json=chain()))
        ok(client.post(f"{net}/flows", json=whole_link), 201)


def test_a_reroute_never_marks_a_flow_up_and_overbooks(client):
    """Three flows lose their link, in every way that they can, and the detour has room for one."""
    ways = topology(
        link("a", "b", srlgs=["duct"]), link("b", "c"), link("a", "c", rate_cost=9, capacity_bps=100 * MBPS)
    )
    flows = [flow(id=f"p{priority}", priority=priority, rate_bps=60 * MBPS) for priority in (7, 1, 4)]
    for change in (
        {"patch_links": {"ab": {"status": "down"}}},
        {"patch_links": {"ab": {"capacity_bps": MBPS}}},
        {"patch_links": {"ab": {"reservable_bps": 0}}},
        {"patch_links": {"ab": {"delay_ms": 500}}},
        {"patch_links": {"ab": {"scheduler": "scfq", "best_effort_queues": 10**5}}},
        {"patch_nodes": {"b": {"status": "down"}}},
        {"patch_srlgs": {"duct": {"status": "down"}}},
        {"remove_links": ["ab"]},
    ):
        net = network(client, ways, *flows)
        assert sorted(ok(client.post(f"{net}/changes", json=change))["down"]) == ["p4", "p7"]
        statuses = {name: each["status"] for name, each in observe(client, net).flows.items()}
        assert statuses == {"p7": "down", "p1": "active", "p4": "down"}
        ok(client.delete(f"{net}/flows/p1"), 204)
        for _ in range(10):  # a busy server leaves the return to a later round
            if observe(client, net).flows["p4"]["status"] == "active":
                break
            ok(client.get(f"{net}/events?after=now&wait_s=1"))
        assert [each["status"] for each in observe(client, net).flows.values()] == ["down", "active"]


@on_each_database
def test_a_restart_keeps_an_operators_capacity_override(client, shared_database_url):
    net = network(client, chain(), flow(id="f"))
    ok(client.patch(f"{net}/links/ab", json={"reservable_bps": 300 * MBPS}))
    ok(client.patch(f"{net}/links/ab", json={"capacity_bps": 200 * MBPS}))
    ok(client.patch(f"{net}/links/bc", json={"capacity_bps": 500 * MBPS}))
    before = observe(client, net)
    with service(shared_database_url) as restarted:
        assert observe(restarted, net) == before
        problem(restarted.post(f"{net}/flows", json=flow(rate_bps=191 * MBPS)), 409, "insufficient_capacity")
        for name in ("ab", "bc"):
            ok(restarted.patch(f"{net}/links/{name}", json={"capacity_bps": 2000 * MBPS}))
    assert [each["reservable_bps"] for each in observe(client, net).links] == [300 * MBPS, 2000 * MBPS]


@pytest.mark.parametrize("protection", ["link", "node", "srlg"])
def test_protection_works_with_a_delay_bound(client, protection):
    """The deadline binds, the best single path blocks every backup, and the cheapest backup is too slow."""
    for scheduler in SCHEDULERS:
        fast = [link(*ends, scheduler=scheduler, srlgs=[ends]) for ends in ("ab", "bd", "dc")]
        dear = [link(*ends, scheduler=scheduler, rate_cost=5, delay_ms=2) for ends in ("ad", "bc")]
        net = network(client, topology(*fast, *dear, link("a", "c", delay_ms=50, rate_cost=0.01)))
        request = flow(id="f", burst_bytes=30_000, deadline_ms=6)
        assert [hop["link"] for hop in ok(client.post(f"{net}/paths", json=request))["hops"]] == [
            "ab",
            "bd",
            "dc",
        ]
        ok(client.post(f"{net}/flows", json=request | {"protection": protection}), 201)
        held = observe(client, net).flows["f"]
        assert min(hop["rate_bps"] for hop in held["backup_hops"]) > request["rate_bps"]
        ok(client.patch(f"{net}/links/{held['hops'][0]['link']}", json={"status": "down"}))
        assert observe(client, net).flows["f"]["hops"] == held["backup_hops"]


@on_each_database
def test_a_rate_above_32_bits_of_bytes_does_not_wrap(client):
    for rate in (8 * 2**31 + 1, 8 * 2**32 + 8, 8 * 2**40 + 1, 10**15 // 2):
        pair = topology(*(link("a", "c", id=name, capacity_bps=2 * rate - 1) for name in "xy"))
        net = network(client, pair, flow(id="f", rate_bps=rate), flow(id="g", rate_bps=rate))
        problem(client.post(f"{net}/flows", json=flow(rate_bps=rate)), 409, "insufficient_capacity")
        ok(client.patch(f"{net}/links/y", json={"capacity_bps": 2 * rate}))
        ok(client.patch(f"{net}/links/x", json={"status": "down"}))
        client.app.state.networks[net.rpartition("/")[2]].drop_cache()
        assert reserved(client, net) == {"x": 0, "y": 2 * rate}
        assert [each["rate_bps"] for each in observe(client, net).flows.values()] == [rate, rate]
        logged = [each["flow"] for each in ok(client.get(f"{net}/events"))["items"] if each["flow"]]
        assert [each["hops"][0]["rate_bps"] for each in logged] == [rate] * 3
    problem(client.post(f"{net}/flows", json=flow(rate_bps=2**64 + 1000)), 422, "invalid_request")


def test_an_empty_topology_is_not_a_plain_no_path(client):
    """On every route that searches, whether it was created empty or was emptied under a flow."""
    nothing = {"nodes": [], "links": []}
    emptied = network(client, chain(), flow(id="f"))
    ok(client.put(f"{emptied}?force=true", json=nothing))
    assert observe(client, emptied).flows["f"]["reason_code"] == "empty_topology"
    problem(client.put(f"{emptied}/flows/f", json=flow(rate_bps=5)), 409, "empty_topology")
    for net in (network(client, nothing), emptied):
        for route in ("paths", "flows"):
            for extra in ({}, {"protection": "link"}, {"priority": 0, "preempt": True}, {"algorithm": "era"}):
                problem(client.post(f"{net}/{route}", json=flow(**extra)), 409, "empty_topology")
        assert "empty_topology" in client.post(f"{net}/batches", json={"flows": [flow()]}).text
    cut = network(client, chain(status="down"))
    problem(client.post(f"{cut}/paths", json=flow()), 409, "no_route")
