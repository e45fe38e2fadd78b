"""What the planner does to each flow, and the cause that it gives, on a few parallel links."""

from dataclasses import replace

import pytest

from service.model.audit import audit
from service.model.errors import Refusal
from service.model.flow import NO_ROUTE, Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.repair import Planner

M = 10**6
LEASE_END = 2e9
DOWN, DRAINING = {"status": "down"}, {"status": "draining"}


def network(mtu=12_000, node_delay=0, **changes):
    """Links x, y and z from a to b, each dearer than the last. A change of None removes the link."""
    links = [
        replace(Link(name, "a", "b", 100 * M, 1e-3, rate_cost=cost), **changes.get(name, {}))
        for cost, name in enumerate("xyz", 1)
        if changes.get(name, {}) is not None
    ]
    return Topology([Node(name, node_delay) for name in "abc"], links, mtu)


def request(megabits=10, deadline=0.05, **fields):
    return FlowRequest("a", "b", megabits * M, 12_000, deadline, **fields)


def flow(name, links, megabits=10, **fields):
    """On the first of `links`, with its backup on the second. Down if there is none."""
    held = [Allocation((link,), (megabits * M,)) for link in links]
    route = Route(held[0], True, 0, 0, *held[1:]) if held else NO_ROUTE
    fields = {"protection": "link" if len(held) > 1 else "none"} | fields
    return Flow(name, request(megabits, **fields), route, expires_at=LEASE_END)


def planner_of(*flows, **changes):
    topology = network(**changes)
    assert audit(topology, flows) == []
    return Planner(Ledger(topology, flows), 5.0)


def moves(planner):
    """Also checks what every move must keep: all promises, and the flow's lease."""
    assert audit(planner.ledger.topology, planner.ledger.flows.values()) == []
    assert all(move.flow.expires_at == LEASE_END for move in planner.moves())
    return [
        (move.flow.id, move.kind, "".join(held.links[0] for held in move.flow.route.allocations), move.cause)
        for move in planner.moves()
    ]


DRR = {"scheduler": "drr", "drr_kappa": 2}
SLOW, SMALL = "its path has become too slow", "link 'x' has lost capacity"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x": {"drr_kappa": 1}}, SLOW),
        ({"x": {"best_effort_queues": 3}}, SLOW),
        ({"x": {"scheduler": "qfq"}}, SLOW),
        ({"x": {"delay": 2e-3}}, SLOW),
        ({"node_delay": 1e-3}, SLOW),
        ({"mtu": 24_000}, SLOW),
        ({"x": {"capacity": 1000 * M, "reservable_limit": 100 * M}}, SLOW),  # a longer round
        ({"x": {"reservable_limit": 10 * M - 1}}, SMALL),
        ({"x": {"tags": ("avoid",)}}, "the flow excludes link 'x'"),
        ({"x": {"srlgs": ("avoid",)}}, "the flow excludes link 'x'"),
        ({"x": {"source": "c"}}, "link 'x' does not continue the path"),
        ({"x": {"target": "c"}}, "the path ends at 'c'"),
        ({"x": DOWN}, "link 'x' is down"),
        ({"x": DRAINING}, "link 'x' is draining"),
        ({"x": {"reservable_limit": 10 * M}}, None),
        ({"x": {"rate_cost": 9}}, None),
        ({"x": {"drr_kappa": 4}}, None),
    ],
)
def test_a_flow_moves_when_something_that_it_relies_on_gets_worse(change, cause):
    # On x it takes 1.2 ms for its burst, 1.2 + 0.54 ms in the scheduler and 1 ms on the wire: 3.94 ms.
    tight = flow("f", "x", deadline=3.96e-3, exclude_tags=("avoid",), exclude_srlgs=("avoid",))
    planner = planner_of(tight, x=DRR)
    planner.change_topology(network(**change | {"x": DRR | change.get("x", {})}))
    assert [(kind, why) for _, kind, _, why in moves(planner)] == (
        [("flow_rerouted", cause)] if cause else []
    )


KEEPS, BACKUP_MOVED = "; it keeps its path, but has no backup", "; only its backup has moved"


@pytest.mark.parametrize(
    ("links", "fields", "change", "expected"),
    [
        ("x", {}, {"x": None}, ("flow_rerouted", "y", "link 'x' does not exist")),
        ("x", {"algorithm": "misocp"}, {"x": DOWN}, ("flow_rerouted", "y", "link 'x' is down")),
        ("x", {"exclude_links": ("y",)}, {"x": DOWN, "y": None}, ("flow_rerouted", "z", "link 'x' is down")),
        ("xz", {}, {"x": DOWN}, ("flow_switched", "zy", "link 'x' is down")),
        ("xy", {}, {"x": DOWN, "y": DRAINING, "z": DOWN}, ("flow_switched", "y", "link 'x' is down")),
        ("xy", {}, {"x": DOWN, "y": DOWN}, ("flow_rerouted", "z", "link 'x' is down")),
        ("zy", {}, {"y": DOWN}, ("flow_rerouted", "zx", "link 'y' is down" + BACKUP_MOVED)),
        ("zy", {}, {"y": DOWN, "x": DOWN}, ("flow_rerouted", "z", "link 'y' is down" + KEEPS)),
        ("xy", {}, {"y": DRAINING}, ("flow_rerouted", "xz", "link 'y' is draining" + BACKUP_MOVED)),
        ("xy", {}, {"x": DRAINING, "z": DOWN}, ("flow_switched", "yx", "link 'x' is draining")),
        ("xy", {}, {"y": DRAINING, "z": DOWN}, None),
        ("x", {}, {"x": DRAINING, "y": DOWN, "z": DOWN}, None),
        (
            "x",
            {"protection": "link"},
            {"x": DRAINING, "z": DOWN},
            ("flow_rerouted", "y", "link 'x' is draining"),
        ),
        (
            "xy",
            {"protection": "srlg"},
            {"x": {"srlgs": ("duct",)}, "y": {"srlgs": ("duct",)}},
            ("flow_rerouted", "xz", "the backup shares srlg 'duct'" + BACKUP_MOVED),
        ),
        (
            "x",
            {"protection": "srlg"},
            {"x": {"srlgs": ("1", "2")}, "y": {"srlgs": ("1",)}, "z": {"srlgs": ("2",)}},
            ("flow_rerouted", "yz", "it has a backup again"),
        ),
        ("z", {"protection": "link"}, {}, ("flow_rerouted", "zx", "it has a backup again")),
        ("", {}, {}, ("flow_restored", "x", "there is room again")),
    ],
)
def test_a_repair_keeps_what_still_works_and_says_why(links, fields, change, expected):
    planner = planner_of(flow("f", links, **fields))
    planner.change_topology(network(**change))
    assert moves(planner) == ([("f", *expected)] if expected else [])


def test_a_route_cut_down_to_one_path_is_no_longer_called_optimal():
    planner = planner_of(flow("f", "xy"), z=DOWN)
    planner.change_topology(network(x=DOWN, z=DOWN))
    route = planner.ledger.flows["f"].route
    assert (route.optimal, route.gap) == (False, 1.0)


def test_a_flow_with_nowhere_to_go_is_down_with_a_reason_and_is_listed_first():
    planner = planner_of(flow("low", "x", 50), flow("high", "x", 50, priority=0))
    planner.change_topology(network(x=DOWN, y={"capacity": 60 * M}, z=DOWN))
    assert [move[:3] for move in moves(planner)] == [("low", "flow_down", ""), ("high", "flow_rerouted", "y")]
    low = planner.ledger.flows["low"]
    assert low.reason_code == "insufficient_capacity" and low.reason.startswith("link 'x' is down, and ")
    planner.change_topology(network())
    low = planner.ledger.flows["low"]
    assert (low.is_down, low.reason_code, low.reason) == (False, None, None)


def test_a_flow_that_loses_an_end_goes_down():
    planner = planner_of(flow("f", "x", preempt=True))
    planner.change_topology(Topology([Node("a")], []))
    assert moves(planner) == [("f", "flow_down", "", "link 'x' does not exist")]
    assert planner.ledger.flows["f"].reason_code == "no_route"


def test_among_equals_the_older_flow_gets_the_last_room():
    planner = planner_of(flow("old", "x", 50), flow("new", "x", 50))
    planner.change_topology(network(x=DOWN, y={"capacity": 60 * M}, z=DOWN))
    assert list(planner.ledger.down) == ["new"]


def test_a_drain_serves_the_higher_priority_first_and_leaves_other_flows_alone():
    planner = planner_of(
        flow("other", "z", 60, priority=0), flow("low", "x", 50), flow("high", "x", 50, priority=1)
    )
    planner.change_topology(network(x=DRAINING, y={"capacity": 60 * M}))
    assert moves(planner) == [("high", "flow_rerouted", "y", "link 'x' is draining")]


def test_work_stops_when_its_time_is_up_and_can_go_on_later():
    for waiting, step in [
        (flow("f", ""), Planner.restore),
        (flow("f", "y", protection="link"), Planner.restore),
        (flow("f", "x"), Planner.leave_draining),
    ]:
        planner = planner_of(waiting, x=DRAINING)
        assert step(planner, -1) is False and moves(planner) == []
        assert step(planner) is True and len(moves(planner)) == 1
    assert planner_of(flow("f", "x"), x=DRAINING, y=DOWN, z=DOWN).leave_draining() is False


@pytest.mark.parametrize(("least_gain", "moved"), [(0, True), (0.49, True), (0.5, False)])
def test_a_flow_is_made_cheaper_only_for_more_than_the_least_gain(least_gain, moved):
    others = flow("down", ""), flow("widest", "z", objective="max_min_residual"), flow("best", "x")
    planner = planner_of(*others, flow("f", "y"), flow("unasked", "z"))
    planner.cheapen(["released", "down", "widest", "best", "f"], least_gain)
    assert moves(planner) == ([("f", "flow_rerouted", "x", "a cheaper allocation is free")] if moved else [])


def test_a_flow_does_not_give_up_its_backup_to_be_cheaper():
    planner = planner_of(flow("f", "xy"), y=DRAINING, z=DOWN)
    planner.cheapen(["f"], 0)
    assert moves(planner) == []


def test_a_modification_is_a_move_and_an_admission_is_not():
    planner = planner_of(flow("f", "xy"))
    planner.place("f", request(protection="link", priority=3), 5.0, LEASE_END)
    new = planner.place("new", request(), 5.0, 7.0)
    assert moves(planner) == [("f", "flow_modified", "xy", "modified")]
    assert planner.admitted() == [new] and new.expires_at == 7.0


ONLY_X = {"exclude_links": ("y", "z")}


@pytest.mark.parametrize("fields", [{"priority": 0}, {"priority": 4, "preempt": True}])
def test_a_flow_is_preempted_only_on_request_and_by_a_higher_priority(fields):
    planner = planner_of(flow("held", "x", 60, priority=4))
    with pytest.raises(Refusal):
        planner.place("new", request(60, **ONLY_X, **fields), 5.0, None)
    assert moves(planner) == [] and planner.admitted() == []


@pytest.mark.parametrize(
    ("links", "expected"),
    [("x", ("y", "pre-empted by 'new'")), ("zx", ("zy", "pre-empted by 'new'" + BACKUP_MOVED))],
)
@pytest.mark.parametrize("restoring", [False, True])
def test_a_preempted_flow_is_given_another_route(links, expected, restoring):
    urgent = flow("new", "", 60, priority=0, preempt=True, **ONLY_X)
    planner = planner_of(flow("victim", links, 60), *[urgent] * restoring)
    if restoring:
        planner.restore()
    else:
        planner.place("new", urgent.request, 5.0, None)
    assert moves(planner)[0] == ("victim", "flow_rerouted", *expected)
    assert planner.ledger.flows["new"].route.allocation.links == ("x",)


@pytest.mark.parametrize(
    ("held", "wanted", "victims"),
    [
        ({"a": (50, 7), "b": (30, 7), "c": (20, 7)}, 25, "b"),
        ({"a": (60, 7), "b": (22, 7), "c": (18, 7)}, 40, "bc"),
        ({"a": (60, 7), "b": (30, 4), "c": (10, 4)}, 10, "a"),
        ({"a": (5, 7), "b": (30, 4), "c": (65, 3)}, 30, "b"),
        ({"a": (30, 7), "b": (30, 7), "c": (40, 0)}, 60, "ab"),
    ],
)
def test_preemption_takes_the_least_traffic_of_the_lowest_priorities(held, wanted, victims):
    planner = planner_of(*(flow(name, "x", rate, priority=rank) for name, (rate, rank) in held.items()))
    planner.place("new", request(wanted, priority=0, preempt=True, **ONLY_X), 5.0, None)
    assert "".join(sorted(name for name, *_ in moves(planner))) == victims


def test_preemption_takes_a_dearer_link_to_displace_less():
    planner = planner_of(flow("large", "x", 90), flow("small", "y", 60), z=DOWN)
    assert planner.place("new", request(50, priority=0, preempt=True), 5.0, None).route.allocation.links == (
        "y",
    )
    assert moves(planner) == [("small", "flow_down", "", "pre-empted by 'new'")]


@pytest.mark.parametrize("late", ["low", "high", "new"])
def test_preemption_makes_room_in_time_as_well_as_in_rate(late):
    # At 10 Mbit/s on x a flow takes 3.52 ms beside one other, and 3.64 ms beside two.
    deadline = {name: 3.6e-3 if name == late else 0.05 for name in ("low", "high", "new")}
    planner = planner_of(
        flow("low", "x", deadline=deadline["low"]),
        flow("high", "x", deadline=deadline["high"], priority=0),
        x={"scheduler": "scfq", "reservable_limit": 30 * M},
    )
    planner.place("new", request(10, deadline["new"], slack=0, priority=1, preempt=True, **ONLY_X), 5.0, None)
    assert [name for name, *_ in moves(planner)] == ["low"]


def test_a_flow_that_goes_down_is_listed_before_one_that_was_moved_earlier():
    planner = planner_of(flow("pinned", "x", priority=0, **ONLY_X), flow("free", "x"))
    planner.change_topology(network(x=DOWN))
    assert [move[:2] for move in moves(planner)] == [("pinned", "flow_down"), ("free", "flow_rerouted")]


def test_an_admission_leaves_a_missing_backup_to_a_later_repair():
    planner = planner_of(flow("bare", "x", protection="link"))
    planner.place("new", request(), 5.0, None)
    assert moves(planner) == []


def test_a_repair_never_hands_back_a_broken_promise(monkeypatch):
    monkeypatch.setattr("service.solvers.repair.planner.broken_flows", lambda *_: [])
    topology = network()
    planner = Planner(Ledger(topology, [flow("large", "x", 90)]), 5.0)
    with pytest.raises(AssertionError, match="the checker refused a repair: link 'x'"):
        planner.change_topology(topology.patched([], [replace(topology.link("x"), reservable_limit=1)]))


def test_a_drain_reports_a_move_though_a_later_flow_has_to_stay():
    planner = planner_of(flow("free", "x"), flow("pinned", "x", **ONLY_X), x=DRAINING)
    assert planner.leave_draining() is True


def test_a_protected_flow_comes_back_without_a_backup_rather_than_stay_down():
    planner = planner_of(flow("f", "", protection="link"), y=DOWN, z=DOWN)
    planner.restore()
    assert moves(planner) == [("f", "flow_restored", "x", "there is room again")]


def test_a_small_flow_stays_as_it_was_if_a_large_one_has_to_go_anyway():
    small = flow("small", "x")
    planner = planner_of(flow("large", "x", 60), small)
    planner.change_topology(network(x={"capacity": 50 * M}))
    assert moves(planner) == [("large", "flow_rerouted", "y", SMALL)]
    assert planner.ledger.flows["small"] == small


def through_c(first, second):
    links = [Link("ac", "a", "c", 100 * M, 1e-3, **first), Link("cb", "c", "b", 100 * M, 1e-3, **second)]
    return Topology(network().nodes, links)


def test_a_flow_is_not_left_down_because_its_heuristic_finds_nothing():
    # Equal rates of 10 Mbit/s take 5.84 ms. Only a higher rate on the second link meets the deadline.
    waiting = flow("f", "", deadline=5.5e-3, algorithm="era")
    planner = Planner(Ledger(through_c({"reservable_limit": 10 * M}, {}), [waiting]), 5.0)
    with pytest.raises(Refusal):
        planner.place("new", waiting.request, 5.0, None)
    planner.restore()
    assert moves(planner) == [("f", "flow_restored", "ac", "there is room again")]
    assert planner.ledger.flows["f"].request == waiting.request


def test_preemption_spares_a_neighbour_by_clearing_another_of_its_links():
    # The long flow takes 5.84 ms beside two others, and 5.96 ms beside three.
    def held(name, ends, links, deadline, priority):
        asked = FlowRequest(*ends, 10 * M, 12_000, deadline, priority=priority)
        route = Route(Allocation(links, (10 * M,) * len(links)), True, 0, 0)
        return Flow(name, asked, route, expires_at=LEASE_END)

    flows = [held("long", "ab", ("ac", "cb"), 5.9e-3, 0), *(held(name, "cb", ("cb",), 1, 7) for name in "pq")]
    planner = Planner(Ledger(through_c({"scheduler": "scfq"}, {"scheduler": "scfq"}), flows), 5.0)
    planner.place("new", FlowRequest("a", "c", 10 * M, 12_000, 1, priority=1, preempt=True), 5.0, None)
    assert [(kind, cause) for _, kind, _, cause in moves(planner)] == [("flow_down", "pre-empted by 'new'")]
