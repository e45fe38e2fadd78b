"""Small cases, worked out from the formulas and confirmed with Bouillard's panco analyser."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from service.model.classes import overload
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.routing import try_route

CASES = json.loads((Path(__file__).parents[1] / "cases" / "classes.json").read_text())["cases"]


def network(case, budgets):
    """`budgets` has those of each link, in microseconds."""
    links = [
        Link(
            str(each["id"]),
            str(each["source"]),
            str(each["target"]),
            each["capacity_bps"],
            0,
            scheduler=each["scheduler"],
            classes=tuple((us * 1e-6, None) for us in budgets.get(str(each["id"]), ())),
        )
        for each in case["links"]
    ]
    names = {end for link in links for end in (link.source, link.target)}
    return Topology([Node(name, 0) for name in sorted(names)], links)


def loaded(case):
    budgets = {}
    for key, us in sorted(case["least_budget_us"].items()):
        budgets.setdefault(key.split("/")[0], []).append(us)
    topology, flows = network(case, budgets), []
    for number, each in enumerate(case["flows"]):
        links = [topology.link(str(link)) for link, _ in each["hops"]]
        hops = [
            (link.id, each["rate_bps"], choice) if link.classes else (link.id, int(choice), None)
            for link, (_, choice) in zip(links, each["hops"], strict=True)
        ]
        request = FlowRequest(links[0].source, links[-1].target, each["rate_bps"], each["burst_bits"], 1.0)
        flows.append(Flow(str(number), request, Route(Allocation(*zip(*hops, strict=True)), True, 0, 0)))
    return Ledger(topology, flows).snapshot(), flows


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if "flows" in case and case["mode"] != "ats"],
    ids=lambda case: case["name"],
)
def test_the_least_budgets_and_the_bounds_are_those_of_the_case(case):
    snapshot, flows = loaded(case)
    topology, shaping = snapshot.topology, {} if case["mode"] == "shaping" else {"lookback": 0}
    for key in case["least_budget_us"]:
        link, k = topology.link(key.split("/")[0]), int(key.split("/")[1])
        cells = snapshot.classes.by_link[link.id]
        assert overload(topology, link, cells, **shaping) is None
        less = tuple((budget * (1 - 1e-4 * (j == k)), None) for j, (budget, _) in enumerate(link.classes))
        assert overload(topology, replace(link, classes=less), cells, **shaping) == (k, "budget")
    bounds = [snapshot.delay_bound(flow.request, flow.route.allocation, held=True) * 1e6 for flow in flows]
    assert bounds == pytest.approx(case["delay_bound_us"]["by_formula"])


def test_a_newcomer_is_refused_to_protect_a_lower_class():
    [case] = [case for case in CASES if "requests" in case]
    ledger, classes = Ledger(network(case, {"0": case["links"][0]["budgets_us"]})), []
    for number, each in enumerate(case["requests"]):
        request = FlowRequest("0", "1", each["rate_bps"], each["burst_bits"], each["deadline_us"] * 1e-6)
        route = try_route(ledger.snapshot(), request, 10)
        classes.append(route and route.allocation.classes[0])
        if route:
            ledger.add(Flow(str(number), request, route))
    assert classes == case["admitted_in_class"]
