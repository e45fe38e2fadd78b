"""Links that share a port share its capacity, however they came in."""

import random
from collections import Counter

import pytest

from api_schemas import Topology
from service.formats.wire import parse_topology
from service.model.igp import Igp
from service.model.ports import with_shared_ports
from tests.support.api import assert_clean_audit, create, everything, flow, link, ok, problem, topology

M = 10**6
OUT = "a.1.out"


def fan(**changes):
    return [link("a", end, **{"source_port": "1"} | changes) for end in "bc"]


def admit(client, net, source, destination, rate=900 * M, **changes):
    return client.post(
        f"{net}/flows", json=flow(source=source, destination=destination, rate_bps=rate, **changes)
    )


def links_of(client, net):
    return {each["id"]: each for each in everything(client, f"{net}/links")}


def by_put(client):
    return create(client, topology(*fan()))


def by_adding(client):
    net = create(client, topology(fan()[0], link("b", "c", capacity_bps=M)))
    for _ in range(2):  # a retry changes nothing
        ok(client.post(f"{net}/changes", json={"add_links": fan()[1:]}))
    return net


def by_patching(client):
    net = create(client, topology(*fan(source_port=None)))
    for name in ("ab", "ac"):
        ok(client.patch(f"{net}/links/{name}", json={"source_port": "1"}))
    return net


def by_replacing(client):
    net = create(client, topology(*fan(source_port=None)))
    ok(client.put(net, json=topology(*fan())))
    return net


def by_copying(client):
    return create(client, ok(client.get(by_put(client))))


@pytest.mark.parametrize("build", [by_put, by_adding, by_patching, by_replacing, by_copying])
def test_two_flows_cannot_leave_by_one_port(client, build):
    net = build(client)
    first = ok(admit(client, net, "a", "b", id="first"), 201)
    assert [hop["link"] for hop in first["hops"]] == [OUT, "ab"]
    assert problem(admit(client, net, "a", "c"), 409, "insufficient_capacity")["best_rate_bps"] == 100 * M
    ok(admit(client, net, "a", "c", 100 * M, id="second"), 201)
    assert [each["flow"] for each in ok(client.get(f"{net}/links/{OUT}/schedule"))["items"]] == [
        "first",
        "second",
    ]
    assert (first["cost"], links_of(client, net)["ab"]["source_port"]) == (900, "1")
    assert_clean_audit(client, net, 2)


def test_nor_arrive_by_one(client):
    net = create(client, topology(link("a", "c", target_port="1"), link("b", "c", target_port="1")))
    ok(admit(client, net, "a", "c"), 201)
    problem(admit(client, net, "b", "c"), 409, "insufficient_capacity")


def test_ports_that_no_one_shares_change_nothing(client):
    links = [
        link("a", "b", source_port="1", target_port="1"),
        link("b", "a", source_port="1", target_port="1"),
    ]
    assert list(links_of(client, create(client, topology(*links, link("a", "c", source_port="2"))))) == [
        "ab",
        "ba",
        "ac",
    ]


def test_flows_that_turn_out_to_share_a_port_cannot_both_stay(client):
    net = create(client, topology(*fan(source_port=None)))
    for end in "bc":
        ok(admit(client, net, "a", end), 201)
    assert len(problem(client.put(net, json=topology(*fan())), 409, "would_strand_flows")["flows"]) == 1


def test_the_same_topology_again_moves_nothing_and_keeps_what_was_set_on_the_port(client):
    net = by_put(client)
    ok(client.patch(f"{net}/links/{OUT}", json={"tags": ["x"]}))
    before = ok(admit(client, net, "a", "b", id="f"), 201)
    warnings = ok(client.post(f"{net}/import", json=topology(*fan())))["warnings"]
    assert any("several links share" in warning and OUT in warning for warning in warnings)
    assert (ok(client.get(f"{net}/flows/f")), links_of(client, net)[OUT]["tags"]) == (before, ["x"])


def test_a_port_is_as_fast_as_its_fastest_link_until_it_is_told(client):
    net = by_put(client)
    for name, rate, port in (("ab", 100 * M, 1000 * M), ("ac", 200 * M, 200 * M)):
        ok(client.patch(f"{net}/links/{name}", json={"capacity_bps": rate}))
        assert links_of(client, net)[OUT]["capacity_bps"] == port
    ok(client.post(f"{net}/import", json=topology(*fan())))
    assert links_of(client, net)[OUT]["capacity_bps"] == 200 * M
    ok(client.patch(f"{net}/links/{OUT}", json={"capacity_bps": 150 * M}))
    ok(client.patch(f"{net}/links/ac", json={"capacity_bps": 900 * M}))
    assert links_of(client, net)[OUT]["capacity_bps"] == 150 * M


def test_a_link_can_leave_a_port_and_a_node_takes_its_ports_along(client):
    net = by_put(client)
    ok(client.patch(f"{net}/links/ac", json={"source_port": "2"}))
    assert [links_of(client, net)["ac"][name] for name in ("source", "igp_metric")] == ["a", 1]
    problem(client.patch(f"{net}/links/{OUT}", json={"source_port": "2"}), 422, "invalid_request")
    ok(client.delete(f"{net}/nodes/a"))
    left = ok(client.get(net))
    assert ([node["id"] for node in left["nodes"]], left["links"]) == (["b", "c"], [])


def test_a_backup_does_not_leave_by_the_port_of_its_path(client):
    net = create(client, topology(*fan(), link("b", "c")))
    problem(admit(client, net, "a", "c", M, protection="link"), 409, "no_disjoint_path")


def test_tags_are_those_of_the_links_behind_a_port(client):
    net = create(client, topology(link("a", "b", source_port="1", tags=["red"]), fan()[1]))
    ok(admit(client, net, "a", "b", M, require_tags=["red"]), 201)
    ok(admit(client, net, "a", "c", M, exclude_tags=["red"]), 201)
    problem(admit(client, net, "a", "c", M, require_tags=["red"]), 409, "no_route")


@pytest.mark.parametrize(
    ("links", "says"),
    [
        ([fan()[0], fan(scheduler="drr")[1]], "schedulers drr and wfq"),
        ([*fan(), link("b", OUT)], f"needs the id '{OUT}'"),
        (fan(source_port="p" * 255), "too long"),
    ],
)
def test_a_port_that_cannot_be_modelled_is_refused(client, url, links, says):
    assert says in problem(client.put(url, json=topology(*links)), 422, "invalid_request")["detail"]


def random_plant(rng, scheduler="wfq"):
    return [
        link(
            a,
            b,
            source_port=rng.choice("112"),
            target_port=rng.choice("112"),
            igp_metric=rng.randint(1, 3),
            scheduler=scheduler,
        )
        for a in "abcde"
        for b in "abcde"
        if a != b and rng.random() < 0.7
    ]


@pytest.mark.parametrize("scheduler", ["wfq", "drr", "priority"])
def test_no_port_of_a_random_plant_is_overbooked(client, scheduler):
    rng = random.Random(1)
    links = {each["id"]: each for each in random_plant(rng, scheduler)}
    net, load = create(client, topology(*links.values())), Counter()
    for _ in range(60):
        answer = admit(client, net, *rng.sample("abcde", 2), 250 * M, deadline_ms=500).json()
        for hop in answer.get("hops", ()):
            for end in ("source", "target") if hop["link"] in links else ():
                load[end, links[hop["link"]][end], links[hop["link"]][f"{end}_port"]] += 250 * M
    assert 750 * M <= max(load.values()) <= 1000 * M


@pytest.mark.parametrize("seed", range(5))
def test_the_igp_spreads_traffic_as_it_did(seed):
    declared = parse_topology(Topology.model_validate(topology(*random_plant(random.Random(seed)))))
    shared = with_shared_ports(declared)
    assert shared is not declared and with_shared_ports(shared) is shared
    before, after = Igp(declared), Igp(shared)
    for each in declared.links:
        ports = [name for name in (shared.link(each.id).source,) if name != each.source]
        for node in declared.node_index:
            taken = all(
                after.next_hops[shared.link_index[name], shared.node_index[node]]
                for name in (each.id, *ports)
            )
            assert taken == before.next_hops[declared.link_index[each.id], declared.node_index[node]]
