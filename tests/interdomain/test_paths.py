import random
from datetime import datetime

import pytest

from tests.interdomain.support import BASE, M, announcement, ask, asns, border, join, push
from tests.support.api import everything, ok, problem
from tests.support.waiting import eventually


@pytest.fixture
def world(client):
    """From 1:a to 4:b through AS 2 (fast, up to 1 Gbit/s) or AS 3 (slow, up to 2 Gbit/s)."""
    for asn in (1, 4):
        ok(push(client, announcement(asn, [("a", "b", 5000 * M, 2)])))
    ok(push(client, announcement(2, [("a", "b", 100 * M, 4), ("a", "b", 1000 * M, 9)], valid_s=600)))
    ok(push(client, announcement(3, [("a", "b", 2000 * M, 20)])))
    for middle in (2, 3):
        join(client, "1:b", f"{middle}:a")
        join(client, f"{middle}:b", "4:a")
    return client


def test_the_answer_shares_out_the_delay_and_says_how_long_it_holds(world):
    chain = ok(ask(world, "1:a", "4:b", deadline_ms=10))
    assert chain["delay_bound_ms"] == 10
    assert [(each["asn"], each["delay_ms"]) for each in chain["domains"]] == [(1, 2), (2, 4), (4, 2)]
    assert [each["id"] for each in chain["links"]] == ["1:b-2:a", "2:b-4:a"]
    shares = [each["share"] for each in chain["domains"] + chain["links"]]
    assert shares == pytest.approx([0.2, 0.4, 0.2, 0.1, 0.1])
    first = ok(world.get(f"{BASE}/peers/2/announcement"))["expires_at"]
    assert datetime.fromisoformat(chain["valid_until"]) == datetime.fromisoformat(first)


def test_the_smallest_class_that_covers_the_bandwidth_is_used(world):
    for bandwidth, expected in [
        (100 * M, (100 * M, 4)),
        (100 * M + 1, (1000 * M, 9)),
        (1001 * M, (2000 * M, 20)),
    ]:
        middle = ok(ask(world, "1:a", "4:b", bandwidth))["domains"][1]
        assert (middle["bandwidth_class_bps"], middle["delay_ms"]) == expected


def test_an_announcement_is_not_used_once_it_has_expired(world):
    ok(push(world, announcement(2, version=2, valid_s=1)))
    assert asns(ask(world, "1:a", "4:b")) == [1, 2, 4]
    eventually(lambda: ok(world.get(f"{BASE}/peers/2"))["status"] == "expired")
    assert asns(ask(world, "1:a", "4:b")) == [1, 3, 4]
    problem(world.get(f"{BASE}/peers/2/announcement"), 404, "announcement_expired")


def test_links_that_are_down_or_thin_and_excluded_domains_are_avoided(world):
    assert asns(ask(world, "1:a", "4:b", exclude_asns=[2])) == [1, 3, 4]
    for change in ({"status": "down"}, {"capacity_bps": 10 * M - 1}):
        join(world, "1:b", "2:a", **change)
        assert asns(ask(world, "1:a", "4:b")) == [1, 3, 4]


def test_what_a_refusal_suggests_works(world):
    assert (
        problem(ask(world, "1:a", "4:b", deadline_ms=9.999), 409, "deadline_too_tight")["best_delay_ms"] == 10
    )
    refusal = problem(ask(world, "1:a", "4:b", 3000 * M, deadline_ms=12), 409, "insufficient_capacity")
    assert (refusal["best_rate_bps"], refusal["best_delay_ms"]) == (2000 * M, 26)
    assert asns(ask(world, "1:a", "4:b", 2000 * M, deadline_ms=26)) == [1, 3, 4]
    rng = random.Random(1)
    for _ in range(10):
        join(world, "1:b", "2:a", rng.random())
        best = problem(ask(world, "1:a", "4:b", deadline_ms=1), 409, "deadline_too_tight")["best_delay_ms"]
        exact = ok(ask(world, "1:a", "4:b", deadline_ms=best))["delay_bound_ms"]
        ok(ask(world, "1:a", "4:b", deadline_ms=exact))


def test_no_route_names_what_is_missing(world):
    assert "directed" in problem(ask(world, "4:b", "1:a"), 409, "no_route")["detail"]
    assert "did you mean 'b'" in problem(ask(world, "1:a", "4:B"), 409, "no_route")["detail"]
    for asn in (2, 3):
        ok(world.delete(f"{BASE}/peers/{asn}/announcement"), 204)
    assert problem(ask(world, "1:a", "4:b"), 409, "no_route")["unannounced_asns"] == [2, 3]


def test_a_link_alone_needs_no_announcement_but_passing_through_a_node_does(client):
    join(client, "1:x", "2:a", 0)
    join(client, "2:a", "3:y")
    assert ok(ask(client, "1:x", "2:a"))["valid_until"] is None
    problem(ask(client, "1:x", "3:y"), 409, "no_route")
    ok(push(client, announcement(2)))
    assert [each["version"] for each in ok(ask(client, "1:x", "3:y"))["domains"]] == [None, 1, None]


def test_links_are_created_replaced_paged_and_deleted(client):
    link = {
        "source": border("1:a"),
        "target": border("4294967295:b"),
        "delay_ms": 0.3,
        "capacity_bps": 10**12,
    }
    url = f"{BASE}/links/xe-0%2F1"
    assert ok(client.put(url, json=link), 201) == {**link, "id": "xe-0/1", "status": "up"}
    join(client, "2:a", "1:a")
    assert ok(client.put(url, json={**link, "status": "down"})) == ok(client.get(url))
    assert [each["id"] for each in everything(client, f"{BASE}/links", limit=1)] == ["xe-0/1", "2:a-1:a"]
    problem(client.put(url, json={**link, "target": border("1:b")}), 422, "invalid_request")
    ok(client.delete(url), 204)
    problem(client.get(url), 404, "link_not_found")
    problem(client.delete(url), 404, "link_not_found")


def test_a_request_that_contradicts_itself_is_refused(client):
    problem(ask(client, "1:a", "1:a"), 422, "invalid_request")
    problem(ask(client, "1:a", "2:a", exclude_asns=[2]), 422, "invalid_request")
