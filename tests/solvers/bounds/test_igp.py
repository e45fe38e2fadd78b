import random
from dataclasses import replace

import networkx as nx
import pytest

from service.model.errors import InvalidRequest
from service.model.igp import Igp, explicit_routing, igp_routing
from service.model.network import Link, Node, Topology
from tests.solvers.bounds.cases import GBPS, network


def shares(routing, pair):
    column = routing.matrix.toarray()[:, routing.pairs.index(tuple(pair))]
    return {link: share for link, share in zip(routing.links, column, strict=True) if share}


def link(name, metric=1, status="up"):
    return Link(name, name[0], name[1], GBPS, 1e-3, igp_metric=metric, status=status)


def test_the_split_is_even_at_each_hop_and_not_over_paths():
    topology = network(link("AB"), link("AC"), link("BD1"), link("BD2"), link("CD"))
    assert shares(igp_routing(topology), "AD") == {"AB": 0.5, "AC": 0.5, "CD": 0.5, "BD1": 0.25, "BD2": 0.25}
    assert shares(igp_routing(topology), "DA") == {}


@pytest.mark.parametrize(("status", "used"), [("draining", {"AB": 1}), ("down", {"AC": 1, "CB": 1})])
def test_only_a_link_that_is_down_is_avoided(status, used):
    topology = network(link("AB", status=status), "AC", "CB")
    assert shares(igp_routing(topology), "AB") == used
    assert Igp(topology).path("A", "B") == tuple(used)


def test_decimal_metrics_tie_and_large_ones_do_not():
    assert len(shares(igp_routing(network(link("AB", 0.3), link("AC", 0.1), link("CB", 0.2))), "AB")) == 3
    large = network(link("AB", 2**32), link("AC", 2**32), link("CB", 1))
    assert shares(igp_routing(large), "AB") == {"AB": 1}
    tiny = network(link("AB", 1e-30), link("BA", 1e-30), link("BC", 2**32))
    assert shares(igp_routing(tiny), "AC") == {"AB": 1, "BC": 1}


@pytest.mark.parametrize("seed", range(8))
def test_against_networkx(seed):
    rng, names = random.Random(seed), "ABCDEFG"
    links = [link("".join(rng.sample(names, 2)) + str(index), rng.randint(1, 2)) for index in range(22)]
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(names)
    graph.add_edges_from((each.source, each.target, each.id, {"weight": each.igp_metric}) for each in links)
    igp = Igp(Topology(map(Node, names), links))
    shuffled = Igp(Topology(map(Node, names[::-1]), links[::-1]))
    for pair in igp.routing.pairs:
        paths = list(nx.all_simple_edge_paths(graph, *pair))
        least = nx.dijkstra_path_length(graph, *pair) if paths else None
        paths = [path for path in paths if sum(graph.edges[edge]["weight"] for edge in path) == least]
        edges, expected = {edge for path in paths for edge in path}, {}
        for path in paths:
            share = 1.0
            for source, _, _ in path:
                share /= sum(edge[0] == source for edge in edges)
            for _, _, name in path:
                expected[name] = expected.get(name, 0) + share
        assert shares(igp.routing, pair) == pytest.approx(expected)
        first = min((tuple(edge[2] for edge in path) for path in paths), default=None)
        assert igp.path(*pair) == shuffled.path(*pair) == first


def test_an_explicit_routing_replaces_only_the_pairs_that_it_names():
    routing = explicit_routing(network("AB", "AC", "CB"), {("A", "B"): {"AB": 0.25, "AC": 0.75, "CB": 0.75}})
    assert shares(routing, "AB") == {"AB": 0.25, "AC": 0.75, "CB": 0.75}
    assert shares(routing, "BA") == {"BA": 1}


@pytest.mark.parametrize(
    ("pair", "given", "message"),
    [
        ("AX", {}, "no node 'X'"),
        ("AA", {}, "must differ"),
        ("AB", {"ab": 1}, "did you mean 'AB'"),
        ("AB", {"AB": float("nan")}, "between 0 and 1"),
        ("AB", {"AC": 1}, "node 'B' differ"),
    ],
)
def test_a_bad_explicit_routing_is_refused(pair, given, message):
    with pytest.raises(InvalidRequest, match=message):
        explicit_routing(network("AB", "AC"), {tuple(pair): given})


def test_a_network_without_working_links():
    topology = Topology([Node("A"), Node("B")], [replace(link("AB"), status="down")])
    assert igp_routing(topology).matrix.nnz == igp_routing(Topology([Node("A")], [])).matrix.nnz == 0
    assert Igp(topology).path("A", "B") is None
