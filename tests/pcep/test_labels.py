"""`max_labels`, in admission and through repairs."""

import pytest

from tests.support.api import assert_clean_audit, create, flow, link, ok, problem, topology


@pytest.fixture(scope="module")
def backend():
    return "sqlite"


def ladder(**changes):
    """From a to c, the cheaper the longer: by x and y, by b, or straight."""
    costs = {"ax": 1, "xy": 1, "yc": 1, "ab": 2, "bc": 2, "ac": 9}
    return topology(
        *(
            link(*ends, rate_cost=cost, adjacency_sid=100 + at, **changes)
            for at, (ends, cost) in enumerate(costs.items())
        )
    )


def links(client, net):
    return [hop["link"] for hop in ok(client.get(f"{net}/flows/f"))["hops"]]


@pytest.mark.parametrize("scheduler", ["wfq", "priority"])
def test_repairs_keep_to_the_labels(client, scheduler):
    net = create(client, ladder(scheduler=scheduler))
    ok(client.post(f"{net}/flows", json=flow(id="f", max_labels=3, deadline_ms=500)), 201)
    assert links(client, net) == ["ax", "xy", "yc"]
    ok(client.patch(f"{net}/nodes/a", json={"max_sid_depth": 2}))
    assert links(client, net) == ["ab", "bc"]
    ok(client.patch(f"{net}/links/bc", json={"adjacency_sid": None}))
    assert links(client, net) == ["ac"]
    ok(client.patch(f"{net}/links/ac", json={"status": "down"}))
    assert links(client, net) == []
    assert (
        "2 labels" in problem(client.post(f"{net}/paths", json=flow(max_labels=9)), 409, "no_route")["detail"]
    )
    ok(client.patch(f"{net}/links/bc", json={"adjacency_sid": 99}))
    assert links(client, net) == ["ab", "bc"]
    assert_clean_audit(client, net, 1)


@pytest.mark.parametrize(("depth", "path"), [(3, ["ax", "xy", "yc"]), (2, ["ab", "bc"]), (1, ["ac"])])
def test_a_shared_port_takes_no_label(client, depth, path):
    layout = ladder()
    for each in layout["links"]:
        each |= {"source_port": "eth0"} if each["source"] == "a" else {}
    net = create(client, layout)
    ok(client.post(f"{net}/flows", json=flow(id="f", max_labels=depth)), 201)
    assert links(client, net) == ["a.eth0.out", *path]
