"""A bad proposal for every kind of violation, put to both the checker and the audit."""

from dataclasses import replace
from typing import NamedTuple, get_args

import pytest

from service.model.audit import audit
from service.model.checker import ViolationKind, check_admission, check_route
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology

M = 10**6
REQUEST = FlowRequest("a", "c", 10 * M, 20_000, 1.0)


def network(**changes):
    """Each link's id starts with its two ends. At 10 Mbit/s a `wfq` hop takes 0.12 + 1.2 + 1 + 0.04 ms."""
    links = [
        Link(name, name[0], name[1], 100 * M, 1e-3, **changes.get(name, {}))
        for name in ("ab", "ab2", "ba", "bc", "bc2", "ac", "bd", "dc")
    ]
    return Topology([Node(name, 40e-6) for name in "abcd"], links)


def along(path, rate=10 * M):
    return Allocation(tuple(path.split()), (rate,) * len(path.split()))


def route(path, backup=None, rate=10 * M):
    return Route(along(path, rate), True, 0, 0, backup and along(backup, rate))


class Bad(NamedTuple):
    kind: str
    says: str
    route: Route
    link: str | None = None
    asked: dict | None = None
    links: dict | None = None


DUCT, CABLE = {"srlgs": ("duct",)}, {"circuit": "x"}
CLASSES = {"scheduler": "priority", "classes": ((3e-4, None), (1e-3, 30_000), (2e-3, None))}


def in_classes(path, *classes):
    return Route(along(path)._replace(classes=classes), True, 0, 0)


BAD = [
    Bad("wrong_class", "not those of its links", route("ac"), links={"ac": CLASSES}),
    Bad("wrong_class", "not those of its links", in_classes("ac", 3), links={"ac": CLASSES}),
    Bad("wrong_class", "not those of its links", in_classes("ac", 0)),
    Bad("class_overloaded", "exceed its budget", in_classes("ac", 0), "ac", links={"ac": CLASSES}),
    Bad("class_overloaded", "exceed its buffer", in_classes("ac", 1), "ac", links={"ac": CLASSES}),
    Bad("deadline_missed", "3.04 ms exceeds", in_classes("ac", 2), None, {"deadline": 3e-3}, {"ac": CLASSES}),
    Bad("broken_path", "'gone' does not exist", route("ab gone"), "gone"),
    Bad("broken_path", "'dc' does not continue", route("ab dc"), "dc"),
    Bad("broken_path", "'ba' does not continue", route("ab ba ac"), "ba"),
    Bad("broken_path", "ends at 'b'", route("ab")),
    Bad("broken_path", "ends at 'b'", route("ac", "ab")),
    Bad("broken_path", "'gone' does not exist", route("gone", "ac"), "gone"),
    Bad("broken_path", "more than 1 hops", route("ab bc"), asked={"max_hops": 1}),
    Bad("broken_path", "waypoints", route("ac"), asked={"waypoints": ("b",)}),
    Bad("broken_path", "waypoints", route("ab bd dc"), asked={"waypoints": ("d", "b")}),
    Bad("link_unusable", "'bc' is down", route("ab bc"), "bc", links={"bc": {"status": "down"}}),
    Bad("link_unusable", "'bc' is down", route("ac", "ab bc"), "bc", links={"bc": {"status": "down"}}),
    Bad("link_unusable", "excludes", route("ab bc"), "bc", {"exclude_links": ("bc",)}),
    Bad("link_unusable", "excludes", route("ab bc"), "ab", {"exclude_nodes": ("b",)}),
    Bad("link_unusable", "excludes", route("ac"), "ac", {"exclude_srlgs": ("duct",)}, {"ac": DUCT}),
    Bad("link_unusable", "excludes", route("ac"), "ac", {"exclude_tags": ("x",)}, {"ac": {"tags": ("x",)}}),
    Bad("link_unusable", "excludes", route("ac"), "ac", {"require_tags": ("x",)}),
    Bad("rate_too_low", "9999999 bit/s", route("ac", rate=10 * M - 1), "ac"),
    Bad("overbooked", "100000001 bit/s", route("ac", rate=100 * M + 1), "ac"),
    Bad("overbooked", "'ac'", route("ac"), "ac", links={"ac": {"reservable_limit": 10 * M - 1}}),
    Bad("overbooked", "'bc'", route("ac", "ab bc"), "bc", links={"bc": {"reservable_limit": 10 * M - 1}}),
    Bad(
        "deadline_missed", "4.36 ms exceeds the deadline of 4.35 ms", route("ac"), None, {"deadline": 4.35e-3}
    ),
    Bad("deadline_missed", "6.72 ms exceeds", route("ac", "ab bc"), None, {"deadline": 6.71e-3}),
    Bad("not_disjoint", "link 'ab'", route("ab bc", "ab bc2"), None, {"protection": "link"}),
    Bad("not_disjoint", "link 'ab'", route("ab bc", "ab bc"), None, {"protection": "link"}),
    Bad(
        "shared_circuit",
        "circuit 'x'",
        route("ac", "ab bc"),
        None,
        {"protection": "link"},
        {"ac": CABLE, "bc": CABLE},
    ),
    Bad("not_disjoint", "node 'b'", route("ab bc", "ab2 bc2"), None, {"protection": "node"}),
    Bad(
        "not_disjoint", "'duct'", route("ac", "ab bc"), None, {"protection": "srlg"}, {"ac": DUCT, "bc": DUCT}
    ),
]


def test_every_kind_of_violation_has_a_bad_proposal():
    # No proposal can cause `totals_differ`: it compares a server's running totals with the stored flows.
    # `quanta_overflow` needs other flows, and has the next test.
    assert {bad.kind for bad in BAD} == set(get_args(ViolationKind)) - {"totals_differ", "quanta_overflow"}


def test_a_quantum_that_does_not_fit_once_rounded_up_is_refused():
    topology = network(ac={"scheduler": "drr", "drr_kappa": 100})
    held = [Flow(name, REQUEST, route("ac", rate=rate)) for name, rate in (("f", 10 * M), ("g", 10_100_000))]
    last = route("ac", rate=79_900_000)  # 15 + 16 + 120 bytes, of 150
    [found] = check_route(Ledger(topology, held).snapshot(), REQUEST, last)
    [audited] = audit(topology, [*held, Flow("h", REQUEST, last)])
    assert (found.kind, found.link) == (audited.kind, audited.link) == ("quanta_overflow", "ac")
    assert check_route(Ledger(topology, held).snapshot(), REQUEST, route("ac", rate=79_333_333)) == []


@pytest.mark.parametrize("bad", BAD, ids=lambda bad: f"{bad.kind}: {bad.says}")
def test_a_bad_proposal_is_refused_with_its_reason(bad):
    topology, request = network(**bad.links or {}), replace(REQUEST, **bad.asked or {})
    for staying in (False, bad.kind != "shared_circuit"):  # a flow that has such a backup may keep it
        [found] = check_route(Ledger(topology).snapshot(), request, bad.route, staying=staying)
        assert (found.kind, found.link, found.flow) == (bad.kind, bad.link, None)
        assert bad.says in found.detail
    [found] = audit(topology, [Flow("f", request, bad.route)])
    assert (found.kind, found.link) == (bad.kind, bad.link)
    assert found.flow == (None if bad.kind in ("overbooked", "class_overloaded") else "f")
    assert bad.says in found.detail


@pytest.mark.parametrize(
    ("proposal", "asked", "links"),
    [
        (route("ac", rate=100 * M), {}, {}),
        (route("ac"), {}, {"ac": {"reservable_limit": 10 * M}}),
        (route("ac"), {"deadline": 4.36e-3}, {}),
        (route("ab bc"), {"max_hops": 2}, {}),
        (route("ab bd dc"), {"waypoints": ("b", "d")}, {}),
        (route("ab bc", "ab2 bc2"), {"protection": "link"}, {"ab": DUCT, "ab2": DUCT}),
        (route("ab bc", "ab2 bc2"), {"protection": "node", "waypoints": ("b",)}, {}),
        (route("ac", "ab bc"), {"protection": "srlg"}, {"ab": DUCT, "bc": DUCT}),
    ],
)
def test_a_proposal_just_within_its_limit_passes(proposal, asked, links):
    topology, request = network(**links), replace(REQUEST, **asked)
    assert check_route(Ledger(topology).snapshot(), request, proposal) == []
    assert audit(topology, [Flow("f", request, proposal)]) == []


@pytest.mark.parametrize("draining", ["ac", "bc"])
def test_only_a_flow_that_is_there_already_may_cross_a_draining_link(draining):
    topology, proposal = network(**{draining: {"status": "draining"}}), route("ac", "ab bc")
    snapshot = Ledger(topology).snapshot()
    [found] = check_route(snapshot, REQUEST, proposal)
    assert (found.kind, found.link) == ("link_unusable", draining)
    assert [found] == [v for held in proposal.allocations for v in check_admission(snapshot, REQUEST, held)]
    assert check_route(snapshot, REQUEST, proposal, staying=True) == []
    assert audit(topology, [Flow("f", REQUEST, proposal)]) == []


def test_the_audit_reports_the_faults_of_every_flow_and_of_both_its_paths():
    flows = [Flow("f", REQUEST, route("gone", "lost")), Flow("g", REQUEST, route("ab"))]
    assert [(v.flow, v.link) for v in audit(network(), flows)] == [("f", "gone"), ("f", "lost"), ("g", None)]


@pytest.mark.parametrize("deadline", [6.95e-3, 6.96e-3])
def test_a_path_and_its_backup_count_together_against_a_neighbour(deadline):
    # The neighbour takes 6.48 ms alone, and 0.12 ms more for each flow or queue beside it on each link.
    shared = {"scheduler": "scfq", "best_effort_queues": 1}
    neighbour = Flow("old", replace(REQUEST, deadline=deadline), route("ab bc"))
    snapshot = Ledger(network(ab=shared, bc=shared), [neighbour]).snapshot()
    assert check_route(snapshot, REQUEST, route("ab bc2")) == []
    assert check_route(snapshot, REQUEST, route("ab2 bc")) == []
    found = check_route(snapshot, replace(REQUEST, protection="link"), route("ab bc2", "ab2 bc"))
    assert [(v.kind, v.flow) for v in found] == ([("deadline_missed", "old")] if deadline < 6.96e-3 else [])
    assert all("6.96 ms exceeds the deadline of 6.95 ms" in v.detail for v in found)


@pytest.mark.parametrize(("megabits", "late"), [(10, []), (5, ["old"])])
def test_a_slower_newcomer_lengthens_the_round_of_a_drr_neighbour(megabits, late):
    # Beside one other the neighbour takes 4.36 ms and a round: 1.08 ms at 10 Mbit/s, twice that at 5.
    neighbour = Flow("old", replace(REQUEST, deadline=5.44e-3), route("ac"))
    snapshot = Ledger(network(ac={"scheduler": "drr"}), [neighbour]).snapshot()
    found = check_route(snapshot, replace(REQUEST, rate=M), route("ac", rate=megabits * M))
    assert [each.flow for each in found] == late


def test_a_link_without_a_rate_is_an_error():
    with pytest.raises(ValueError, match="shorter"):
        check_admission(Ledger(network()).snapshot(), REQUEST, Allocation(("ac", "ab"), (10 * M,)))
