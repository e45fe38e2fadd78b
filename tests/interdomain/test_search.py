"""The search against a listing of every chain."""

import itertools
import math
import random

import pytest

from service.model.errors import Refusal
from service.solvers.interdomain import AnnouncedDelays, Border, BorderLink, ChainSearch

NODES = "abc"
RATES = range(1, 6)


def random_world(rng):
    """Tables ignore the triangle inequality and have holes, so detours and second visits pay."""
    asns = range(1, rng.randint(4, 7))
    domains = {}
    for asn in asns:
        delays = {rate: {} for rate in rng.sample(RATES, rng.randint(1, 3))}
        for table, (ingress, egress) in itertools.product(delays.values(), itertools.permutations(NODES, 2)):
            if rng.random() < 0.7:
                table.setdefault(ingress, {})[egress] = rng.choice([0, 1, 2, 60, 90])
        if rng.random() < 0.9:
            domains[asn] = AnnouncedDelays(frozenset(NODES), delays)
    links = []
    for at in range(rng.randint(6, 24)):
        ends = [Border(asn, rng.choice(NODES + NODES + "z")) for asn in rng.sample(asns, 2)]
        links.append(BorderLink(str(at), *ends, rng.randint(0, 3), rng.choice([2, 4, 5, 5])))
    source, destination = rng.sample([Border(asn, node) for asn in asns for node in NODES], 2)
    return domains, links, source, destination


def crossing(world, bandwidth, entry, egress):
    domains, _, source, destination = world
    if entry.node == egress and entry in (source, destination):
        return 0
    domain = domains.get(entry.asn)
    covering = [rate for rate in domain.delays if rate >= bandwidth] if domain else []
    if not covering or entry.node not in domain.borders:
        return math.inf
    if entry.node == egress:
        return 0
    return domain.delays[min(covering)].get(entry.node, {}).get(egress, math.inf)


def every_chain(world, bandwidth, entry, visited):
    """The delay and the number of links of each."""
    _, links, _, destination = world
    if entry.asn == destination.asn:
        yield crossing(world, bandwidth, entry, destination.node), 0
        return
    for link in links:
        if link.source.asn == entry.asn and link.target.asn not in visited and link.capacity >= bandwidth:
            so_far = crossing(world, bandwidth, entry, link.source.node) + link.delay
            if so_far < math.inf:
                for rest, hops in every_chain(world, bandwidth, link.target, visited | {link.target.asn}):
                    yield so_far + rest, hops + 1


def test_it_agrees_with_brute_force():
    found = 0
    for seed in range(1500):
        world = _, _, source, destination = random_world(random.Random(seed))
        search, widest = ChainSearch(*world, time_budget=60), None
        for rate in RATES:
            best = min(every_chain(world, rate, source, {source.asn}), default=(math.inf, 0))
            chain, narrower = search.fastest(rate), search.widest(rate)
            if best[0] == math.inf:
                assert chain is None, seed
                assert (narrower and narrower[0]) == widest, seed
                continue
            found, widest = found + 1, rate
            assert (chain.delay, len(chain.links)) == best, seed
            entries = [source, *(link.target for link in chain.links)]
            exits = [*(link.source for link in chain.links), destination]
            assert len({entry.asn for entry in entries}) == len(entries)
            for stay, entry, leave in zip(chain.stays, entries, exits, strict=True):
                assert ((stay.asn, stay.ingress), (stay.asn, stay.egress)) == (entry, leave)
                assert stay.delay == crossing(world, rate, entry, leave.node)
    assert found > 2000


def detour_world():
    """Crossing AS 2 from a to d takes 50. By a-b-d it would take 2, and by a-b, AS 3 and c-d, 5."""
    domains = {
        2: AnnouncedDelays(frozenset("abcd"), {1: {"a": {"b": 1, "d": 50}, "b": {"d": 1}, "c": {"d": 1}}}),
        3: AnnouncedDelays(frozenset("xy"), {1: {"x": {"y": 1}}}),
    }
    ends = [(1, "s", 2, "a"), (2, "b", 3, "x"), (3, "y", 2, "c"), (2, "d", 4, "t")]
    links = [BorderLink(str(each), Border(*each[:2]), Border(*each[2:]), 1, 1) for each in ends]
    return domains, links, Border(1, "s"), Border(4, "t")


def test_neither_two_entries_nor_two_visits_shorten_a_crossing():
    chain = ChainSearch(*detour_world(), time_budget=60).fastest(1)
    assert ([stay.asn for stay in chain.stays], chain.delay) == ([1, 2, 4], 52)


def test_a_search_out_of_time_says_so():
    with pytest.raises(Refusal) as refusal:
        ChainSearch(*detour_world(), time_budget=-1).fastest(1)
    assert refusal.value.code == "search_timeout"
