"""A cable is one risk: for backups, edits, sweeps, bounds and announcements."""

from pathlib import Path

import pytest

from service.operations.flows import restoration
from tests.announcements import domain as small
from tests.support.api import assert_clean_audit, create, flow, link, ok, problem, result, service, topology
from tests.support.commands import cli, printed

DOWN = {"status": "down"}
FLOW = flow(id="f", source="s", destination="t", deadline_ms=16, protection="link")
RELEASED = Path(__file__).parents[2] / "release" / "0.1.0" / "shared-cable.backup.gz"
"""0.1.0 gave `FLOW` the paths s-b-a-t and s-a-b-t, in `stuck`, which is `trap()`, and in `spare`, which
also has the dearer way s-c-t."""
STUCK, SPARE = "/v1/networks/stuck", "/v1/networks/spare"


def cable(ends, **fields):
    return [link(*ends, **fields), link(*ends[::-1], **fields)]


def trap(**middle):
    """In 16 ms, the only two paths cross a-b, one each way."""
    slow = cable("sa", delay_ms=10) + cable("at", delay_ms=10)
    return topology(*slow, *cable("sb"), *cable("bt"), *cable("ab", **middle))


def change(client, url, **edits):
    return ok(client.post(f"{url}/changes", json=edits))


def kinds(report):
    return [move["kind"] for move in report["moves"]]


@pytest.mark.parametrize("protection", ["link", "node", "srlg"])
@pytest.mark.parametrize(("circuit", "called"), [(None, "'ab' and 'ba'"), ("x", "circuit 'x'")])
def test_a_backup_may_not_cross_the_cable_of_its_path(client, protection, circuit, called):
    url, asked = create(client, trap(circuit=circuit)), FLOW | {"protection": protection}
    code = "deadline_too_tight" if protection == "node" else "no_disjoint_path"
    refusal = problem(client.post(f"{url}/flows", json=asked), 409, code)
    assert protection == "node" or called in refusal["detail"]
    held = ok(client.post(f"{url}/flows", json=asked | {"deadline_ms": refusal["best_delay_ms"]}), 201)
    assert (len(held["hops"]), len(held["backup_hops"]), held["backup_shares"]) == (2, 2, [])


def test_naming_a_circuit_under_a_flow_exposes_it_on_every_server(replicas):
    client, other = replicas
    url = create(client, trap())
    change(client, url, patch_links={"ab": {"circuit": "one"}, "ba": {"circuit": "two"}})
    ok(client.post(f"{url}/flows", json=FLOW), 201)
    assert_clean_audit(other, url, 1)
    assert kinds(change(client, url, patch_links={"ba": {"circuit": None}})) == []
    assert len(ok(other.get(f"{url}/flows/f"))["backup_shares"]) == 1
    assert other.app.state.networks[url.split("/")[-1]].scratch()[1].unprotected.keys() == {"f"}
    assert kinds(change(other, url, patch_circuits_of={"sa": {"delay_ms": 1}})) == ["flow_rerouted"]
    assert_clean_audit(client, url, 1)


def test_one_edit_takes_a_whole_circuit_and_a_link_stays_one_direction(client):
    layout = topology(*cable("ab"), *cable("bc", circuit="x"), *cable("cd", circuit="x"), *cable("ad"))
    url = create(client, layout)

    def changed(**edits):
        report = ok(client.post(f"{url}/changes", json=edits, params={"dry_run": True}))
        return " ".join(sorted(each["id"] for each in report["changes"]))

    assert changed(patch_links={"ab": DOWN}) == "ab"
    assert changed(patch_circuits_of={"ab": DOWN}) == "ab ba"
    assert changed(patch_circuits_of={"dc": DOWN}) == changed(patch_circuits={"x": DOWN}) == "bc cb cd dc"
    assert changed(remove_links=["ba"], patch_circuits_of={"ab": DOWN}) == "ab ba"
    change(client, url, add_links=[link("b", "a", id="ba2")])
    for edits, field in [
        ({"patch_circuits_of": {"ab": DOWN}}, "patch_circuits_of.ab"),
        ({"patch_circuits_of": {"x": DOWN}}, "patch_circuits_of.x"),
        ({"patch_circuits": {"ab": DOWN}}, "patch_circuits.ab"),
        ({"patch_circuits": {"x": {"source_port": "1"}}}, "patch_circuits.x.source_port"),
    ]:
        assert ok(client.post(f"{url}/changes", json=edits), 422)["errors"][0]["field"] == field


def test_a_link_behind_a_shared_port_is_one_cable_with_a_reverse_that_comes_later(client):
    url = create(client, topology(link("a", "b", source_port="1"), link("a", "c", source_port="1")))
    assert ok(client.get(f"{url}/links/ab"))["source"] != "a"
    change(client, url, add_links=[link("b", "a")])
    report = change(client, url, patch_circuits_of={"ba": DOWN})
    assert sorted(each["id"] for each in report["changes"]) == ["ab", "ba"]


def test_the_commands_and_the_sweep(run):
    run("network load NET -", stdin=topology(*cable("ab"), *cable("bc")))
    run = printed(run)
    for ends in ("a c", "c a"):
        run(f"flow reserve {ends} --rate 1Mbps --burst 3kB --deadline 50ms")
    run("link set bc --circuit x")
    assert "x" in run("link show bc").split()
    cuts = [each for each in run("what-if --json")["failures"] if each["kind"] == "circuit"]
    assert [(each["id"], each["links"], each["down"]) for each in cuts] == [
        ("ab + ba", ["ab", "ba"], 2),
        ("x", ["bc", "cb"], 2),
    ]
    assert "1 would go down" in run("link down ab --dry-run")
    assert "2 down" in run("link down ab --whole-circuit")
    assert "2 flows moved" in run("link up ba --whole-circuit")
    assert "2 flows cannot leave" in run("circuit drain x")
    assert "circuit x -> unset" in run("link set bc --circuit ''")
    run("circuit up x", expect=2)


def test_bounds_and_announcements_cover_a_whole_circuit(client):
    domain = small.Domain(client, create(client, small.network()))
    ok(client.put(domain.model_url, json=small.model()), 201)
    tunnel = {"source": "west", "destination": "east", "bandwidth_bps": 1, "traffic_model": "secret-model"}

    def name_both_ways_out(circuit):
        change(
            client,
            domain.url,
            patch_circuits_of={each: {"circuit": circuit} for each in (small.IN, small.SPARE)},
        )

    plain = domain.announce()
    name_both_ways_out("duct")
    assert domain.current() == plain
    refusal = problem(
        client.post(f"{domain.url}/bounds", json=tunnel | {"failures": "link"}),
        409,
        "disconnected_by_failure",
    )
    assert len(refusal["failed_links"]) == 4
    ok(client.post(f"{domain.url}/bounds", json=tunnel | {"failures": "direction"}))
    name_both_ways_out(None)
    assert domain.announce(single_failure=True)["bounds"]
    name_both_ways_out("duct")
    domain.settle()
    assert not client.get(domain.current_url).json().get("bounds")


@pytest.fixture
def released(database_url, monkeypatch):
    """A server on what 0.1.0 stored. Its chore waits until the test calls `chore`."""
    cli("restore", RELEASED, "--database-url", database_url, expect=0)
    restore = restoration._restore
    monkeypatch.setattr(restoration, "_restore", lambda network: None)
    with service(database_url) as client:

        def chore():
            monkeypatch.setattr(restoration, "_restore", restore)
            restoration.restore_waiting_flows(
                type(client.app.state.networks)(client.app.state.networks.database)
            )

        client.chore = chore
        yield client


def assert_exposed(client, url):
    held = ok(client.get(f"{url}/flows/f"))
    assert (held["status"], held["backup_shares"], len(held["backup_hops"])) == ("active", ["ba"], 3)
    assert "the cable of 'ab' and 'ba'" in held["warnings"][0]
    found = ok(client.get(f"{url}/audit"))["violations"]
    assert [(each["kind"], each["flow"]) for each in found] == [("shared_circuit", "f")]


def assert_mended(client, url):
    held = ok(client.get(f"{url}/flows/f"))
    assert held["backup_hops"] and (held["backup_shares"], held["warnings"]) == ([], [])
    assert_clean_audit(client, url, 1)


def test_a_stored_backup_on_the_cable_of_its_path_stays_until_there_is_a_better(
    released, tmp_path, database_url
):
    released.chore()
    assert_mended(released, SPARE)
    assert_exposed(released, STUCK)
    for edits in (
        {"patch_links": {"ab": {"delay_ms": 0.5}}},
        {"patch_links": {"tb": DOWN}},
        {"add_nodes": [{"id": "c"}]},
    ):
        assert kinds(change(released, STUCK, **edits)) == []
    ok(released.put(f"{STUCK}/flows/f", json=FLOW | {"priority": 1}))
    problem(released.put(f"{STUCK}/flows/f", json=FLOW | {"rate_bps": 1}), 409, "no_disjoint_path")
    assert result(released, released.post(f"{STUCK}/reoptimizations"))["moved"] == 0
    assert_exposed(released, STUCK)

    copy = f"sqlite:///{tmp_path}/copy.db"
    cli("backup", tmp_path / "later.gz", "--database-url", database_url, expect=0)
    cli("restore", tmp_path / "later.gz", "--database-url", copy, expect=0)
    with service(copy) as restored:
        assert_exposed(restored, STUCK)

    (move,) = change(released, STUCK, add_links=cable("sc") + cable("ct"))["moves"]
    assert move["hops_after"] == move["hops_before"] and "shared the cable" in move["cause"]
    assert_mended(released, STUCK)


def test_reoptimisation_pays_more_for_a_sound_backup(released):
    assert_exposed(released, SPARE)
    assert result(released, released.post(f"{SPARE}/reoptimizations"))["saved"] < 0
    assert_mended(released, SPARE)


@pytest.mark.parametrize("status", ["down", "draining"])
def test_the_flow_leaves_the_shared_cable_even_without_a_backup(released, status):
    report = change(released, STUCK, patch_circuits_of={"ab": {"status": status}})
    assert [hop["link"] for hop in report["moves"][0]["hops_after"]] == ["sb", "bt"]
    assert_clean_audit(released, STUCK, 1)
