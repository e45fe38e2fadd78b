"""Exclusions, tags, waypoints and protection against brute force."""

import math
import random
from dataclasses import replace
from itertools import combinations

import pytest

from service.model.audit import audit
from service.model.checker import check_route
from service.model.delay import cost
from service.model.errors import InvalidRequest, Refusal
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.routing import add_backup, find_route, try_route
from tests.solvers.routing.instances import random_instance


def labelled_instance(seed, **shape):
    rng = random.Random(seed)
    ledger, request, paths = random_instance(seed, **shape)
    links = [
        replace(
            link,
            srlgs=tuple(group for group in "ABCDEF" if rng.random() < 0.08),
            tags=tuple(tag for tag, share in (("fibre", 0.9), ("leased", 0.1)) if rng.random() < share),
        )
        for link in ledger.topology.listed_links
    ]
    ledger = Ledger(
        Topology(ledger.topology.nodes, links), ledger.flows.values(), ledger.marks, whole_quanta=False
    )
    return rng, ledger, replace(request, deadline=request.deadline * rng.choice([1, 2, 4])), paths


def routes_by_path(snapshot, request, paths):
    """The best route on each path that works, with the constraints judged here and not by the product."""
    topology, routes = snapshot.topology, {}
    plain = replace(
        request, exclude_srlgs=(), require_tags=(), exclude_tags=(), waypoints=(), protection="none"
    )
    for path in paths:
        links = list(map(topology.link, path))
        if (
            tuple(link.target for link in links if link.target in request.waypoints) == request.waypoints
            and all(set(link.tags) >= set(request.require_tags) for link in links)
            and not any(
                {*link.tags, *link.srlgs} & {*request.exclude_tags, *request.exclude_srlgs} for link in links
            )
        ):
            others = (*request.exclude_links, *(set(topology.link_index) - set(path)))
            if route := try_route(snapshot, replace(plain, exclude_links=others), 30.0):
                routes[path] = route
    return routes


def disjoint(topology, request, one, other):
    def shared(names):
        return set.intersection(
            *({n for link in path for n in names(topology.link(link))} for path in (one, other))
        )

    ends = [{(link.source, link.target) for link in map(topology.link, path)} for path in (one, other)]
    if ends[0] & {pair[::-1] for pair in ends[1]}:
        return False  # no link has a circuit, so these may be one cable
    if request.protection == "node" and shared(lambda link: [link.target]) - {
        request.destination,
        *request.waypoints,
    }:
        return False
    return not shared(lambda link: [link.id, *(link.srlgs if request.protection == "srlg" else ())])


def total_cost(topology, route):
    return sum(cost(topology, allocation) for allocation in route.allocations) if route else math.inf


def test_constraints_match_brute_force():
    with_waypoints = 0
    for seed in range(250):
        rng, ledger, request, paths = labelled_instance(seed, nodes=8, links=24, flows=10)
        request = replace(
            request,
            max_hops=rng.choice([None, None, 6]),
            exclude_srlgs=rng.choice([(), ("A",), ("B", "Z")]),
            require_tags=rng.choice([(), ("fibre",)]),
            exclude_tags=rng.choice([(), ("leased",)]),
            waypoints=tuple(f"n{i}" for i in rng.sample(range(1, 7), rng.choice([0, 1, 2, 2, 3]))),
        )
        snapshot = ledger.snapshot()
        routes = routes_by_path(snapshot, request, paths).values()
        expected = min((total_cost(ledger.topology, route) for route in routes), default=math.inf)
        try:
            route = find_route(snapshot, request, 30.0)
        except Refusal as refusal:
            assert expected == math.inf and refusal.code != "search_timeout", seed
            continue
        with_waypoints += bool(request.waypoints)
        assert route.optimal and total_cost(ledger.topology, route) == pytest.approx(expected, rel=1e-5), seed
        for changes in [{"algorithm": name} for name in ("era", "swpf", "wspf")] + [
            {"objective": "min_max_rate"}
        ]:
            if other := try_route(snapshot, replace(request, **changes), 30.0):
                assert other.allocation.links in {each.allocation.links for each in routes}, seed
    assert with_waypoints > 30


@pytest.mark.parametrize("protection", ["link", "node", "srlg"])
def test_the_pair_is_the_cheapest_of_all_pairs(protection):
    proved = 0
    for seed in range(120):
        rng, ledger, request, paths = labelled_instance(seed, nodes=6, links=20, flows=6)
        request = replace(request, protection=protection, waypoints=rng.choice([(), (), (), ("n3",)]))
        snapshot, topology = ledger.snapshot(), ledger.topology
        alone = routes_by_path(snapshot, request, paths)
        pairs = [
            replace(alone[one], backup=alone[other].allocation)
            for one, other in combinations(alone, 2)
            if disjoint(topology, request, one, other)
        ]
        pairs.sort(key=lambda pair: total_cost(topology, pair))
        if pairs and check_route(snapshot, request, pairs[0]):
            continue  # the two would make a neighbour late together: pricing each alone is no answer
        try:
            route = find_route(snapshot, request, 30.0)
        except Refusal as refusal:
            assert not pairs, seed
            if "best_delay_ms" in refusal.facts and "flows" not in refusal.facts:
                assert find_route(
                    snapshot, replace(request, deadline=refusal.facts["best_delay_ms"] / 1e3), 30.0
                )
            continue
        proved += 1
        assert route.optimal, seed
        assert total_cost(topology, route) == pytest.approx(total_cost(topology, pairs[0]), rel=1e-5), seed
        assert audit(topology, [*ledger.flows.values(), Flow("new", request, route)]) == []
    assert proved > 15


def network(*links, **attributes):
    names = sorted({name for link in links for name in link[:2]})
    links = [Link(link, link[0], link[1], 10**9, 1e-3, **attributes) for link in links]
    return Ledger(Topology(map(Node, names), links))


PROTECTED = FlowRequest("s", "t", 10**6, 12_000, 0.1, slack=0, protection="node")


def test_the_best_single_path_may_block_every_backup():
    ledger = network("sa", "ab", "bt", "sc", "cd", "db", "ae", "ef", "ft")
    single = find_route(ledger.snapshot(), replace(PROTECTED, protection="none"), 1.0)
    assert single.allocation.links == ("sa", "ab", "bt")
    assert add_backup(ledger.snapshot(), PROTECTED, single, 1.0) is None
    pair = find_route(ledger.snapshot(), PROTECTED, 1.0)
    assert {held.links for held in pair.allocations} == {("sa", "ae", "ef", "ft"), ("sc", "cd", "db", "bt")}
    assert add_backup(ledger.snapshot(), PROTECTED, replace(pair, backup=None), 1.0).backup == pair.backup


def test_parallel_links_are_disjoint_and_a_bridge_is_not():
    snapshot = network("sa1", "sa2", "at1", "at2").snapshot()
    assert find_route(snapshot, replace(PROTECTED, protection="link"), 1.0).backup
    with pytest.raises(Refusal) as refused:
        find_route(snapshot, PROTECTED, 1.0)
    assert refused.value.code == "no_disjoint_path"


def test_a_path_and_its_backup_may_not_make_a_neighbour_late_together():
    ledger = network("sa", "at", "sb", "bt", "ab", scheduler="scfq")
    allocation = Allocation(("sa", "ab", "bt"), (10**7,) * 3)
    delay = 3 * (1e-3 + 40e-6 + 12_000 / 10**7)
    room_for_one = FlowRequest("s", "t", 10**7, 0, delay + 1.5 * 12e-6)
    ledger.add(Flow("earlier", room_for_one, Route(allocation, True, 0, 0)))
    assert try_route(ledger.snapshot(), replace(PROTECTED, protection="none"), 1.0)
    with pytest.raises(Refusal) as refused:
        find_route(ledger.snapshot(), PROTECTED, 1.0)
    assert refused.value.code == "no_disjoint_path"
    both = Route(Allocation(("sa", "at"), (10**6,) * 2), True, 0, 0, Allocation(("sb", "bt"), (10**6,) * 2))
    assert [late.flow for late in check_route(ledger.snapshot(), PROTECTED, both)] == ["earlier"]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"algorithm": "era"}, "algorithm"),
        ({"objective": "min_max_rate"}, "objective"),
        ({"protection": "none", "algorithm": "misocp", "waypoints": ("a",)}, "algorithm"),
        ({"waypoints": ("a", "a")}, "waypoints"),
        ({"waypoints": ("x",)}, "waypoints"),
        ({"waypoints": ("a",), "exclude_nodes": ("a",)}, "waypoints"),
        ({"require_tags": ("x",), "exclude_tags": ("x",)}, "require_tags"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(changes, field):
    with pytest.raises(InvalidRequest, match=f"^{field}: "):
        find_route(network("sa", "at").snapshot(), replace(PROTECTED, **changes), 1.0)
