"""Keeping a network in step with its routers."""

import json
import subprocess
import sys
from functools import partial

import pytest

from api_schemas import Client, FlowRequest, Link, LinkPatch, Node
from service.cli.topology.sync import Follower
from tests.support.commands import cli
from tests.support.te_databases import cable, edge, lan, te_database
from tests.support.waiting import eventually

DIRECT, BACK = "r1/10.1.13.1-r3/10.1.13.3", "r3/10.1.13.3-r1/10.1.13.1"
DETOUR = cable(1, 2), cable(2, 3)
WHOLE = te_database(*DETOUR, cable(1, 3))
FLOW = {"id": "f", "rate_bps": 10**6, "burst_bytes": 3000, "deadline_ms": 50}


@pytest.fixture
def api(server_url):
    with Client(server_url) as client:
        yield client


@pytest.fixture
def merge(api, name):
    return lambda database, **options: api.imports.load(name, json.dumps(database), merge=True, **options)


@pytest.fixture
def carrying(api, name, merge):
    """The whole triangle, with a flow on its direct link."""
    merge(WHOLE)
    api.flows.reserve(name, FlowRequest(source="r1", destination="r3", **FLOW))


def down(api, name):
    return {link.id for link in api.links.list(name) if link.status == "down"}


def test_a_link_that_vanishes_goes_down_and_returns_with_its_settings(api, name, merge, carrying):
    api.links.patch(name, DIRECT, LinkPatch(scheduler="drr", capacity_bps=10**8))
    before = api.networks.get(name)
    report = merge(te_database(*DETOUR))
    assert down(api, name) == {DIRECT, BACK}
    assert [len(move.hops_after) for move in report.moves] == [2]
    revision = merge(WHOLE).revision
    assert api.networks.get(name) == before
    assert (merge(WHOLE).changes, merge(WHOLE).revision) == ([], revision)


def test_what_routers_change_follows_unless_it_was_patched(api, name, merge):
    merge(WHOLE, default_scheduler="scfq")
    api.links.patch(name, DIRECT, LinkPatch(delay_ms=4))
    merge(
        te_database(*DETOUR, cable(1, 3, max_delay=9000, admin_group=None), cable(3, 4), routers=(1, 2, 3, 4))
    )
    there, back = api.links.get(name, DIRECT), api.links.get(name, BACK)
    assert (there.delay_ms, there.overrides, there.tags) == (4, ["delay_ms"], [])
    assert (back.delay_ms, back.overrides, back.scheduler) == (9, [], "scfq")
    assert api.nodes.get(name, "r4").sid == 16004


@pytest.mark.parametrize(
    ("patches", "listed", "returned"),
    [(["down"], "down", "down"), (["draining"], "draining", "down"), (["draining", "up"], "up", "up")],
)
def test_no_patched_status_keeps_a_failed_link_in_use(api, name, merge, patches, listed, returned):
    merge(WHOLE)
    for status in patches:
        api.links.patch(name, DIRECT, LinkPatch(status=status))
    for database, status in ((WHOLE, listed), (te_database(*DETOUR), "down"), (WHOLE, returned)):
        merge(database)
        assert api.links.get(name, DIRECT).status == status


def test_an_edge_without_its_attributes_changes_nothing(merge, carrying):
    bare = {"local-vertex-id": 1, "metric": 0, "edge-attributes": {"local-address": "10.1.13.1"}}
    new = cable(1, 2, "10.8.0", max_link_bandwidth=None)
    report = merge(te_database(*DETOUR, [bare, edge(3, 1)], new))
    assert report.changes == [] and "left out 2 new links" in " ".join(report.warnings)


def test_names_and_hosts_of_the_operators_own_stay(api, name, merge):
    merge(WHOLE)
    topology = api.networks.get(name)
    topology.nodes.append(Node(id="host"))
    topology.links.append(Link(id="access", source="host", target="r1", capacity_bps=10**9, delay_ms=0))
    topology.links[0].id, topology.links[0].source_port = "west", "eth0"
    api.networks.put(name, topology)
    nameless = json.loads(json.dumps(WHOLE))
    del nameless["ted"]["vertices"][0]["name"]
    assert merge(nameless).changes == []


def test_a_lan_keeps_its_shared_port_through_changes(api, name, merge):
    merge(te_database(lan()))
    before = api.networks.get(name)
    assert merge(te_database(lan())).changes == []
    merge(te_database(lan()[1:]))
    assert down(api, name) == {"r1/10.5.0.1-r3/10.5.0.3"}
    merge(te_database(lan(max_link_bandwidth=250e6)))
    assert api.links.get(name, "r3.10.5.0.3.in").capacity_bps == 2 * 10**9
    merge(te_database(lan()))
    assert api.networks.get(name) == before


def test_recorded_convergence_and_failure(api, name, data_dir):
    def load(network, file):
        return api.imports.load(network, (data_dir / f"frr/{file}.json").read_bytes(), merge=True)

    assert load(name, "ospf-ted-converging").links == 7
    assert load(name, "ospf-ted").links == 8
    api.flows.reserve(name, FlowRequest(source="10.0.0.4", destination="10.0.0.1", **FLOW))
    assert load(name, "ospf-ted-converging").changes == []
    assert load(name, "isis-ted-r2-r4-down").links == 8
    assert down(api, name) == {
        "10.0.0.2/10.1.24.2-10.0.0.4/10.1.24.4",
        "10.0.0.4/10.1.24.4-10.0.0.2/10.1.24.2",
    }


@pytest.fixture
def take(api, name, carrying):
    """Whether the flow is up after a reading at this time, with a hold of 10 s."""
    follower = Follower(partial(api.imports.load, name, merge=True), 10)

    def take(now, *cables):
        follower.take(json.dumps(te_database(*cables)).encode(), now)
        return api.flows.get(name, "f").status == "active"

    return take


def test_a_database_that_fills_up_takes_no_flow_down(take):
    assert take(0) and take(9) and take(12, cable(1, 2)) and take(21, cable(1, 2))
    assert take(22, *DETOUR) and take(100)


def test_a_failure_that_lasts_takes_it_down_until_the_repair(take):
    assert take(0, cable(1, 2)) and not take(10, cable(1, 2)) and take(11, *DETOUR)


def test_a_flapping_link_does_not_hide_a_failure(take):
    assert [take(8 * step, *DETOUR[: step % 2]) for step in range(6)] == [True] * 5 + [False]


def test_once_it_takes_flows_down_only_by_force(api, name, run, carrying, tmp_path):
    (file := tmp_path / "ted.json").write_text(json.dumps(te_database(cable(1, 2))))
    assert "--force" in run(f"sync NET '{file}'", expect=3).output
    assert down(api, name) == set()
    assert "1 down" in run(f"sync NET '{file}' --force").output


def test_a_commands_words_reach_it_as_they_are(api, name, server_url):
    sync = partial(cli, "sync", name, "--url", server_url, "--run", "--")
    database = json.dumps(WHOLE).replace('"r1"', '"$HOME; *"')
    sync(sys.executable, "-c", "import sys; print(sys.argv[1])", database, expect=0)
    assert api.nodes.get(name, "$HOME; *").router_id == "10.0.0.1"
    assert "code 1: no daemon" in sync(sys.executable, "-c", "raise SystemExit('no daemon')", expect=2).output


def test_at_an_interval_it_outlasts_a_source_that_fails(api, name, server_url, carrying, tmp_path):
    file, log = tmp_path / "ted.json", tmp_path / "log"
    words = ["sync", name, file, "--every", "50ms", "--hold", "200ms", "--url", server_url]
    with log.open("w") as output:
        process = subprocess.Popen([sys.executable, "-m", "service.cli.main", *words], stderr=output)
    try:
        eventually(lambda: "cannot read" in log.read_text())
        file.write_text(json.dumps(WHOLE)[:200])
        eventually(lambda: log.read_text().count("nothing was changed") > 1)
        assert down(api, name) == set()
        for database, status in ((te_database(cable(1, 2)), "down"), (WHOLE, "active")):
            file.write_text(json.dumps(database))
            eventually(lambda status=status: api.flows.get(name, "f").status == status)
    finally:
        process.kill()
        process.wait()
