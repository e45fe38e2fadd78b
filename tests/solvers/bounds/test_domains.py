"""Reservations, failures, tables and refusals, on networks small enough to work out by hand."""

import pickle
from dataclasses import replace
from itertools import count
from threading import Semaphore

import numpy as np
import pytest

from service.model.errors import Busy, InvalidRequest, Refusal
from service.model.igp import Igp, explicit_routing, igp_routing
from service.model.network import Link, Topology
from service.model.traffic import Domain, TrafficSet, Tunnel
from service.solvers import allowance
from service.solvers.bounds import MOST_PROJECTED_LINKS, bound, bound_table, check_set, table
from tests.solvers.bounds.cases import GBPS, METHODS, PACKET, ellipsoid, learned, network, only, rows

TRIANGLE = network("AB", "BC", "AC")
A_TO_B = Tunnel("A", "B", 1e8)


def refusal(code, *arguments, **options):
    with pytest.raises(Refusal) as caught:
        bound(*arguments, **options)
    assert caught.value.code == code
    return caught.value


def without(topology, *failed):
    links = [replace(link, status="down") if link.id in failed else link for link in topology.listed_links]
    return Topology(topology.nodes, links)


def test_reservations_and_the_allowance_count_as_load():
    domain = Domain(TRIANGLE, only(TRIANGLE, AB=2e8), {"AB": 3e8, "BA": 9e8}, {"AB": 1.5e8})
    found = bound(domain, replace(A_TO_B, mean_packet=4_000))
    assert found.queueing == pytest.approx(4_000 / 2.5e8)
    assert (found.links, found.loads, found.worst_case) == (("AB",), (2e8,), {("A", "B"): 2e8})


def test_given_links_and_an_explicit_routing():
    routing = explicit_routing(TRIANGLE, {("A", "B"): {"AB": 0.5, "AC": 0.5, "CB": 0.5}})
    domain = Domain(TRIANGLE, only(TRIANGLE, AB=8e8), routing=routing)
    assert bound(domain, replace(A_TO_B, links=("AC", "CB"))).queueing == pytest.approx(2 * PACKET / 5e8)
    refusal("stale_routing", replace(domain, topology=without(TRIANGLE, "CB")), A_TO_B)
    refusal("stale_routing", replace(domain, topology=network("AB", "BC", "AC", "CD")), A_TO_B)
    with pytest.raises(InvalidRequest, match="cannot reconverge"):
        bound(domain, A_TO_B, failures="link")


def test_a_link_that_can_just_fill_is_named():
    error = refusal(
        "unbounded", Domain(TRIANGLE, only(TRIANGLE, CB=9e8)), replace(A_TO_B, links=("AC", "CB"))
    )
    assert (error.facts["link"], error.facts["worst_load_bps"]) == ("CB", 9e8)
    assert bound(Domain(TRIANGLE, only(TRIANGLE, AB=9e8 - 1)), A_TO_B).queueing == pytest.approx(
        PACKET, rel=1e-4
    )
    assert (
        "even without" in refusal("unbounded", Domain(TRIANGLE, only(TRIANGLE), {"AB": 9e8}), A_TO_B).detail
    )


def test_an_unlimited_pair_matters_only_on_the_path():
    traffic = rows(["AB"], [[1]], [4e8])
    assert bound(Domain(TRIANGLE, traffic), A_TO_B).queueing == pytest.approx(PACKET / 5e8)
    for loose in (traffic, TrafficSet(), rows(["BC", "CA"], [[1, -1]], [5])):
        error = refusal("unbounded", Domain(TRIANGLE, loose), Tunnel("B", "C", 1))
        assert error.facts["link"] == "BC"
        assert error.facts["unlimited_pair"] == {"source": "B", "destination": "C"}


def test_a_pair_that_is_limited_only_by_two_rows_together():
    traffic = rows(["AB", "CA"], [[2, -1], [-1, 2]], [4e8, 4e8])
    found = bound(Domain(TRIANGLE, traffic), A_TO_B)
    assert found.queueing == pytest.approx(PACKET / 5e8, rel=1e-6)


def test_an_empty_set_names_only_what_conflicts():
    cap = rows(["AB", "AC", "BC"], [[0, 0, 1], [1, 1, 0]], [7, 100], "cap")
    traffic = (
        rows(["CA"], [[1]], [9], "idle") & cap & only(TRIANGLE, "floor", AB=(60, 99), AC=(50, 99), BC=(1, 2))
    )
    error = refusal("empty_traffic_set", Domain(TRIANGLE, traffic), A_TO_B)
    assert error.facts["constraints"] == ["cap", "floor"]
    assert error.facts["conflict"] == [
        "cap: row 1 at most 100 bit/s",
        "floor: A->B at least 60 bit/s",
        "floor: A->C at least 50 bit/s",
    ]
    check_set(cap)
    for empty in (rows(["AB"], [[1]], [-1]), rows(["AB"], [[0]], [-1]), only(TRIANGLE, AB=(2, 1))):
        with pytest.raises(Refusal, match="In conflict"):
            check_set(empty)


def test_a_set_that_misses_an_ellipsoid_but_not_its_box_is_empty():
    routing = igp_routing(TRIANGLE)
    ball = ellipsoid(routing, np.full(6, 3e8), np.eye(6) * 1e16, 1.0)
    corner = rows(["AB", "BC"], [[1, 1]], [4.2e8])
    error = refusal("empty_traffic_set", Domain(TRIANGLE, ball & corner), A_TO_B)
    assert error.facts["constraints"] == ["ellipsoid", "rows"]


@pytest.mark.parametrize("method", METHODS)
def test_link_limits_stay_tied_to_the_routing_that_was_measured(method):
    routing = igp_routing(TRIANGLE)
    domain = Domain(TRIANGLE, rows(routing.pairs, routing.matrix, [3e8] * 6))
    found = bound(domain, A_TO_B, failures="link", method=method)
    assert (found.links, found.failed_links, found.loads) == (("AC", "CB"), ("AB", "BA"), (6e8, 6e8))
    assert found.delay == pytest.approx(2e-3 + 2 * PACKET / 3e8)
    error = refusal("unbounded", domain, replace(A_TO_B, bandwidth=5e8), failures="direction", method=method)
    assert (error.facts["link"], error.facts["failed_links"]) == ("AC", ["AB"])


def test_a_tunnel_keeps_its_given_links_unless_they_fail():
    domain = Domain(TRIANGLE, only(TRIANGLE, AB=5e8))
    found = bound(domain, replace(A_TO_B, links=("AC", "CB")), failures="link")
    assert (found.links, found.failed_links, found.loads) == (("AC", "CB"), ("AB", "BA"), (5e8, 5e8))


@pytest.mark.parametrize("kind", ["hose", "link_load", "statistical"])
def test_failures_against_taking_each_link_down(kind):
    cables = ["AB", "BC", "CD", "DE", "EA", "BD"]
    topology = network(*cables)
    topology = Topology(topology.nodes, [replace(link, delay=1e-6) for link in topology.links])
    traffic = learned(topology, np.random.default_rng(1).uniform(1e7, 6e7, (30, 20)))[kind]
    for pair in ("AC", "EB"):
        tunnel = Tunnel(*pair, 1e7)
        states = [topology] + [without(topology, cable, cable[::-1]) for cable in cables]
        expected = max(bound(Domain(state, traffic), tunnel).delay for state in states)
        found = bound(Domain(topology, traffic), tunnel, failures="link")
        assert found.delay == pytest.approx(expected, rel=1e-6) and found.optimal
        assert found.links == Igp(topology, found.failed_links).path(*pair)
        hurried = bound(Domain(topology, traffic), tunnel, failures="link", time_budget=0)
        assert hurried.delay >= expected * (1 - 1e-6)


def test_a_failure_that_cuts_the_pair_off_is_refused_and_one_that_cuts_others_off_is_not():
    topology = network("AB", "BC", "AC", "CD")
    domain = Domain(topology, only(topology, AD=1e8))
    assert (
        refusal("disconnected_by_failure", domain, Tunnel("D", "A", 1), failures="link").facts["link"] == "DC"
    )
    assert bound(domain, A_TO_B, failures="link").links == ("AC", "CB")


def test_parallel_links_fail_one_at_a_time():
    topology = network("AB", Link("second", "A", "B", 2 * GBPS, 1e-3))
    found = bound(Domain(topology, only(topology, AB=6e8)), A_TO_B, failures="link")
    assert (found.failed_links, found.loads) == (("BA", "second"), (6e8,))


def test_a_table_has_a_result_or_an_error_for_each_entry_and_pickles():
    topology = network("AB", "BC", Link("CD", "C", "D", GBPS, 0))
    domain = pickle.loads(pickle.dumps(Domain(topology, only(topology, AC=5e8))))
    table = bound_table(domain, [("A", "C"), ("D", "A"), ("A", "X"), ("B", "A")], [1e8, 6e8])
    table = pickle.loads(pickle.dumps(table))
    codes = [[getattr(entry, "code", None) for entry in row] for row in table]
    assert codes == [[None, "unbounded"], ["no_route"] * 2, ["invalid_request"] * 2, [None, None]]
    assert table[0][1].facts["link"] == "AB"
    assert [entry.queueing for entry in table[3]] == pytest.approx([PACKET / 9e8, PACKET / 4e8])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": "a"}, "did you mean 'A'"),
        ({"destination": "A"}, "must differ"),
        ({"bandwidth": -1}, "bandwidth_bps"),
        ({"mean_packet": 0}, "mean_packet_bytes"),
        ({"links": ()}, "ends at 'A'"),
        ({"links": ("XY",)}, "no link 'XY'"),
        ({"links": ("CB",)}, "starts at 'C'"),
        ({"links": ("AC", "CA", "AB")}, "twice"),
    ],
)
def test_bad_tunnels(change, message):
    with pytest.raises(InvalidRequest, match=message):
        bound(Domain(TRIANGLE, only(TRIANGLE)), replace(A_TO_B, **change))


def test_a_given_link_that_is_down_and_a_path_too_long_to_project():
    refusal("no_route", Domain(without(TRIANGLE, "AB"), only(TRIANGLE)), replace(A_TO_B, links=("AB",)))
    names = "ABCDEFGHIJKL"[: MOST_PROJECTED_LINKS + 2]
    topology = network(*(names[i : i + 2] for i in range(len(names) - 1)))
    with pytest.raises(InvalidRequest, match=f"at most {MOST_PROJECTED_LINKS} links"):
        bound(Domain(topology, only(topology)), Tunnel("A", names[-1], 1), method="projection")


def test_a_bound_that_cannot_cover_every_failure_in_time_is_refused_but_a_table_goes_on(monkeypatch):
    domain, ticks = Domain(TRIANGLE, only(TRIANGLE, AB=1e8)), count()
    monkeypatch.setattr(table, "perf_counter", lambda: next(ticks))
    facts = refusal("search_timeout", domain, A_TO_B, failures="link", time_budget=7).facts
    assert facts == {"failures_checked": 1, "failures": 3}
    ((entry,),) = bound_table(domain, [("A", "B")], [1e8], failures="link", time_budget=3)
    assert entry.links == ("AC", "CB")


def test_a_long_bound_needs_a_slot(monkeypatch):
    domain, ticks = Domain(TRIANGLE, only(TRIANGLE, AB=1e8)), count()
    for clock in ("perf_counter", "thread_time"):
        monkeypatch.setattr(allowance, clock, lambda: next(ticks))
    assert allowance.Allowance(Semaphore(1)).run(lambda: bound(domain, A_TO_B)).optimal
    with pytest.raises(Busy):
        allowance.Allowance(Semaphore(0)).run(lambda: bound(domain, A_TO_B))
