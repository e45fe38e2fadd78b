import itertools
import json
import math

import pytest

from tests.support.api import SCHEDULERS, assert_clean_audit, chain, flow, link, ok, problem, topology

JSON = {"content-type": "application/json"}
NUMBERS = ("rate_bps", "burst_bytes", "deadline_ms", "peak_rate_bps", "slack", "max_hops", "time_budget_ms")
NOT_NUMBERS = (math.nan, math.inf, -math.inf, -1, 10**400, 1e300, True, "NaN", "fast", [])


def fields_at_fault(response):
    return [error["field"] for error in problem(response, 422, "invalid_request")["errors"]]


@pytest.mark.parametrize("field", NUMBERS)
def test_bad_numbers_in_a_flow(client, net, field):
    for value in NOT_NUMBERS:
        response = client.post(f"{net}/flows", content=json.dumps(flow(**{field: value})), headers=JSON)
        assert fields_at_fault(response) == [field], value
        assert "NaN" not in response.text
    assert_clean_audit(client, net, 0)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"source": "nowhere"}, "source"),
        ({"destination": "a"}, "destination"),
        ({"peak_rate_bps": 1}, "peak_rate_bps"),
        ({"peak_rate_bps": 10**8, "burst_bytes": 1}, "burst_bytes"),
        ({"rate_bps": 1.5}, "rate_bps"),
        ({"deadline_ms": 5e-324}, "deadline_ms"),
        ({"deadline": 5}, "deadline"),
        ({"algorithm": "guess"}, "algorithm"),
        ({"exclude_links": ["zz"]}, "exclude_links"),
        ({"exclude_nodes": [3]}, "exclude_nodes[0]"),
        ({"\ud800": 1}, "body"),
        *(({"id": name}, "id") for name in ("", "..", "a\x00", "a\n", "\ud800", "x" * 257)),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_bad_flows(client, net, change, field):
    for route in ("paths", "flows"):
        response = client.post(f"{net}/{route}", content=json.dumps(flow(**change)), headers=JSON)
        assert fields_at_fault(response) == [field]


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (chain() | {"nodes": [{"id": "a"}, {"id": "a"}]}, "nodes[1].id"),
        (chain() | {"nodes": [{"id": "a"}, {"id": "b"}]}, "links[1].target"),
        (chain() | {"nodes": [{"id": "b"}, {"id": "c"}]}, "links[0].source"),
        (chain(id="same"), "links[1].id"),
        (chain() | {"mtu_bytes": 0}, "mtu_bytes"),
        (topology(link("a", "a")), "links[0].target"),
        (topology(link("a", "b", delay_ms=math.nan)), "links[0].delay_ms"),
        (topology(link("a", "b", capacity_bps=2**63)), "links[0].capacity_bps"),
        (topology(link("a", "b", reservable_bps=10**10)), "links[0].reservable_bps"),
        (topology(link("a", "b", tags=["\udc00"])), "links[0].tags[0]"),
    ],
)
def test_bad_topologies(client, url, body, field):
    assert fields_at_fault(client.put(url, content=json.dumps(body), headers=JSON)) == [field]
    problem(client.get(url), 404, "network_not_found")


@pytest.mark.parametrize(
    "content",
    [b"", b"{", b"[]", b"null", b'{"id": "\xff"}', b"[" * 100_000, b"9" * 5000],
    ids=lambda c: c[:9],
)
def test_unreadable_bodies(client, net, content):
    assert fields_at_fault(client.post(f"{net}/flows", content=content, headers=JSON)) == ["body"]


def test_a_wrong_content_type_gets_a_hint(client, net):
    form = {"content-type": "application/x-www-form-urlencoded"}
    response = client.post(f"{net}/flows", content=json.dumps(flow()), headers=form)
    assert "Content-Type: application/json" in problem(response, 422, "invalid_request")["detail"]


@pytest.mark.parametrize(
    ("tail", "field"),
    [
        ("%00", "network"),
        ("/flows/%00", "id"),
        ("/links/%ED%A0%80", "id"),
        ("/flows?cursor=abc", "cursor"),
        ("/links?cursor=-1", "cursor"),
        ("/flows?cursor=" + "9" * 30, "cursor"),
        ("/nodes?limit=0", "limit"),
        ("/flows?source=%00", "source"),
        ("/flows?link=zz", "link"),
    ],
)
def test_bad_parameters(client, net, tail, field):
    assert fields_at_fault(client.get(net + tail)) == [field]


def test_unknown_routes_and_methods(client, net):
    problem(client.get("/v2"), 404, "route_not_found")
    problem(client.get(f"{net}/links/zz/schedule"), 404, "link_not_found")
    response = client.post(net)
    problem(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "GET, PUT, DELETE"


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_extreme_but_valid_numbers_are_answered(client, url, scheduler):
    admitted = 0
    extremes = [(1, 10**15), (0, 10**12), (1e-6, 86_400_000)]
    for name, (capacity, price) in enumerate([(1, 0), (10**15, 1e12), (10**15, 5e-324)]):
        links = chain(scheduler=scheduler, capacity_bps=capacity, rate_cost=price, delay_ms=0)
        ok(client.put(f"{url}{name}", json=links), 201)
        held = 0
        for rate, burst, deadline in itertools.product(*extremes):
            request = flow(rate_bps=rate, burst_bytes=burst, deadline_ms=deadline)
            response = client.post(f"{url}{name}/flows", json=request)
            assert response.status_code in (201, 409), (request, response.text)
            held += response.status_code == 201
        assert_clean_audit(client, f"{url}{name}", held)
        admitted += held
    assert admitted
