"""Rows are written and read some at a time, by column. What comes back must be what went in."""

import gc
import random
import sys
import weakref
from contextlib import closing

import numpy as np
import pytest

from service.model.collector import Freezer
from service.model.flow import NO_ROUTE, Allocation, Flow, FlowRequest, Route, Start
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.model.topology_edits import Editor, Patch
from service.operations.admin.census import take_census
from service.operations.topology.changes import edit_topology, replace_topology
from service.operations.transaction.state import Networks
from service.solvers.routing.graph import graph_of
from service.store.db.bulk import PART
from service.store.db.database import Database
from service.store.events.kinds import FlowAdmitted, TopologyReplaced

AWKWARD = ["1", "1e3", "tab\there", "line\nbreak", "back\\slash", "\\N", 'quo"te', "%s?", "żółć", "[]"]


def varied_topology(rng, links):
    """Most columns are the same all through the first part, and vary in the others."""
    names = [*AWKWARD, *(f"n{at}" for at in range(40))]
    nodes = [Node(name, rng.random() / 1e4, rng.choice([None, *AWKWARD]), rng.random()) for name in names]

    def link(at):
        rare = {
            "scheduler": rng.choice(["wfq", "wfq", "qfq", "scfq", "drr"]),
            "reservable_limit": rng.choice([None, 10**11]),
            "rate_cost": rng.choice([0.0, 1.0]),
            "fixed_cost": rng.choice([0.0, 0.1]),
            "best_effort_queues": rng.randrange(2),
            "drr_kappa": rng.choice([1.0, 2.5]),
            "srlgs": tuple(rng.sample(AWKWARD, rng.randrange(3))),
            "status": rng.choice(["up", "up", "draining"]),
        }
        name, ends = f"{rng.choice(AWKWARD)}{at}", rng.sample(names, 2)
        return Link(name, *ends, rng.choice([10**12, 10**15]), rng.random(), **(rare if at > PART else {}))

    return Topology(nodes, map(link, range(links)))


def varied_flow(rng, topology, number):
    link, other = rng.sample(topology.links, 2)
    asked = {"preempt": rng.random() < 0.5, "exclude_tags": tuple(rng.sample(AWKWARD, rng.randrange(2)))}
    request = FlowRequest(link.source, link.target, rng.randint(10**6, 10**7), 12_000, 2.0, **asked)
    if rng.random() < 0.05:
        return Flow(f"f{number}", request, NO_ROUTE, "no_route", "there is none")
    path, backup = (Allocation((each.id,), (request.rate,)) for each in (link, other))
    start = Start(2 * number, rng.choice([None, None, 5.0]))
    route = Route(path, rng.random() < 0.5, 0.0, 0.1, None, start)
    if rng.random() < 0.2:
        route = route.with_parts((path, start), (backup, Start(2 * number + 1)))
    return Flow(f"f{number}", request, route)


def test_a_network_of_several_parts_returns_as_it_was_stored(database_url):
    rng = random.Random(1)
    topology = varied_topology(rng, 2 * PART + 1)
    flows = [varied_flow(rng, topology, number) for number in range(PART + 1)]
    with closing(Database(database_url)) as database:
        with database.write() as writer:
            events = [TopologyReplaced(topology), *map(FlowAdmitted, flows)]
            head = writer.append(writer.lock("n", create=True), events)
            writer.commit()
        with database.read() as reader:
            loaded = reader.ledger(head.network_id, 0.0)
    # By their texts, in which 1 is neither 1.0 nor True.
    assert list(map(repr, loaded.topology.nodes)) == list(map(repr, topology.nodes))
    assert list(map(repr, loaded.topology.listed_links)) == list(map(repr, topology.listed_links))
    assert list(map(repr, loaded.flows.values())) == list(map(repr, flows))
    one_by_one = Ledger(topology)
    for flow in flows:
        one_by_one.add(flow)
    assert loaded.snapshot().load.tolist() == one_by_one.snapshot().load.tolist()
    assert (loaded.waiting, loaded.marks, loaded.down) == (
        one_by_one.waiting,
        one_by_one.marks,
        one_by_one.down,
    )


def test_a_graph_built_whole_is_the_one_that_patching_each_link_gives():
    topology = varied_topology(random.Random(2), 2 * PART)
    plain = Topology(topology.nodes, [Link(x.id, x.source, x.target, 1, 0.0) for x in topology.listed_links])
    graph_of(plain)
    patched = graph_of(plain.patched([], topology.links))
    assert np.array_equal(graph_of(topology).arcs, patched.arcs)
    assert graph_of(topology).link_ids == [link.id for link in topology.links]


def test_the_census_follows_patches(database_url):
    def narrow(editor: Editor):
        editor.patch_link("ab", Patch({"reservable_limit": 30}))
        editor.patch_node("a", Patch({"name": "A"}))

    links = [Link("ab", "a", "b", 100, 0.0), Link("ba", "b", "a", 200, 0.0)]
    with closing(Database(database_url)) as database:
        networks = Networks(database)
        replace_topology(networks["n"], Topology([Node("a"), Node("b")], links), 1.0)
        assert take_census(networks, 1).loads["n"].reservable == 300
        edit_topology(networks["n"], narrow, 1.0)
        assert take_census(networks, 1).loads["n"].reservable == 230


@pytest.fixture
def thawed_afterwards():
    yield
    gc.unfreeze()


def test_growth_is_frozen_once_at_rest_and_frozen_garbage_goes(thawed_afterwards):
    class Cycle:
        pass

    garbage = Cycle()
    garbage.itself, watched = garbage, weakref.ref(garbage)
    gc.collect()
    gc.freeze()
    del garbage
    freezer = Freezer()
    grown = [[] for _ in range(max(1_200_000, sys.getallocatedblocks() // 3))]
    freezer()
    assert watched() is not None
    freezer()
    assert watched() is None
    assert len(gc.get_objects()) < len(grown)
