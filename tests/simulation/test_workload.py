from dataclasses import asdict, replace
from itertools import islice, pairwise, permutations
from statistics import fmean, stdev, variance

import pytest

from service.formats.topology.papers import read_as_papers
from service.formats.wire import parse_topology
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.simulation.network import papers_network
from service.simulation.workload import AUTHORS_TRAFFIC, Traffic, arrivals
from service.solvers.routing import try_route

GBIT = 10**9

# Table 1 of Frangioni, Galli and Stea: links, and their mean delay in ms.
TABLE_1 = {
    "Abilene": (28, 5.03),
    "AttMpls": (112, 4.54),
    "Bellcanada": (128, 2.83),
    "Belnet2009": (48, 0.19),
    "DeutscheTelekom": (124, 13.79),
    "Geant2010": (112, 3.93),
    "Ibm": (48, 4.67),
    "Iris": (128, 0.27),
    "Sago": (34, 0.36),
    "Tw": (230, 2.66),
}


def line(names, capacity=40 * GBIT):
    links = [Link(a + b, a, b, capacity, 1e-3) for ends in pairwise(names) for a, b in permutations(ends)]
    return Topology(map(Node, names), links)


def first(number, network, seed=1, **traffic):
    return list(islice(arrivals(network, Traffic(**traffic), seed), number))


@pytest.mark.parametrize("name", TABLE_1)
def test_the_papers_networks(data_dir, name):
    topology, _ = read_as_papers((data_dir / "zoo" / f"{name}.graphml").read_bytes(), 1)
    links = papers_network(parse_topology(topology)).links
    assert (len(links), round(fmean(link.delay for link in links) * 1e3, 2)) == TABLE_1[name]


def test_capacities_follow_betweenness():
    # The k-th link of this line is on k·(10 − k) paths: 9, 16, 21, 24, 25. The cuts are at 11.5 and 16.8.
    network = papers_network(line("abcdefghij"))
    assert [link.capacity // GBIT for link in network.listed_links[::2]] == [1, 10, 40, 40, 40, 40, 40, 10, 1]


def test_the_fastest_of_parallel_links_is_kept():
    links = [
        Link("slow", "a", "b", 1, 3),
        Link("fast", "a", "b", 1, 2),
        Link("down", "a", "b", 1, 1, status="down"),
    ]
    assert [link.id for link in papers_network(Topology(map(Node, "ab"), links)).links] == ["fast"]


def test_the_distributions_on_one_link():
    stream = first(4000, line("ab"))
    rates = [arrival.request.rate / GBIT for arrival in stream]
    assert fmean(rates) == pytest.approx(0.8, abs=0.012)
    assert variance(rates) == pytest.approx(0.05, abs=0.005)
    gaps = [later.time - arrival.time for arrival, later in pairwise(stream)]
    for times in (gaps, [arrival.holding_time for arrival in stream]):
        assert (fmean(times), variance(times)) == pytest.approx((1, 1), abs=0.15)

    fixed, bits = 1e-3 + 40e-6 + 12_000 / 40e9, 4 * 12_000
    shares = [
        (request.deadline - fixed - bits / 40e9) / (bits / request.rate - bits / 40e9)
        for *_, request in stream
    ]
    assert (min(shares), fmean(shares), max(shares)) == pytest.approx((0, 0.1, 0.2), abs=0.004)


def test_the_authors_traffic_is_a_matrix_with_a_standard_deviation_of_50_mbps():
    def distinct(seed, traffic):
        return {request for *_, request in first(2000, line("abcdefghijkl"), seed, **asdict(traffic))}

    matrix = distinct(1, AUTHORS_TRAFFIC)
    assert sorted((each.source, each.destination) for each in matrix) == [*permutations("abcdefghijkl", 2)]
    rates = [request.rate / GBIT for request in matrix]
    assert (fmean(rates), stdev(rates)) == pytest.approx((0.8, 0.05), abs=0.01)
    assert matrix.isdisjoint(distinct(2, AUTHORS_TRAFFIC))
    assert len(distinct(1, Traffic())) == 2000


@pytest.mark.parametrize("traffic", [{}, {"beta": 0}, {"mean_rate": 10**15}, asdict(AUTHORS_TRAFFIC)])
def test_the_empty_network_admits_every_request(traffic):
    left, right = papers_network(line("abcdef")), line("xy", GBIT // 2)
    network = Topology([*left.nodes, *right.nodes, Node("alone")], left.links + right.links)
    stream, empty = first(400, network, **traffic), Ledger(network).snapshot()
    assert all(try_route(empty, request, 1) for *_, request in stream)
    pairs = {(request.source, request.destination) for *_, request in stream}
    assert pairs == {*permutations("abcdef", 2), *permutations("xy")}


def test_the_stream_depends_on_the_seed_and_not_on_the_scheduler():
    network = line("abc")
    on_drr = Topology(network.nodes, [replace(link, scheduler="drr") for link in network.links])
    assert first(20, network) == first(20, on_drr) != first(20, network, seed=2)


def test_a_network_without_links_is_refused():
    with pytest.raises(ValueError, match="no link"):
        first(1, line("a"))
