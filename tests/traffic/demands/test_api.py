import json

import pytest

from tests.support.api import create, everything, ok, problem
from tests.traffic.support import triangle

ONE = {"id": "one", "source": "a", "destination": "c", "rate_bps": 10**15}
TWO = {**ONE, "id": "två/2", "rate_bps": 1, "max_delay_ms": 4.35, "paths": [["ab", "bc"], ["ac"]]}
TRACE = """time,a->b,a->c,b->c
2026-01-05T00:00:00Z,100,400,0
2026-01-05T00:05:00Z,200,,0
2026-01-05T00:10:00Z,300,800,0
"""


@pytest.fixture
def url(client, layout):
    """The demands of a new triangle: ab, bc and ac."""
    return f"{create(client, layout)}/demands"


def network_of(url):
    return url.removesuffix("/demands")


def rates(client, url):
    return {each["id"]: each["rate_bps"] for each in everything(client, url)}


def test_demands_come_back_as_sent_and_can_be_sent_again(client, url):
    assert everything(client, url) == []
    summary = ok(client.put(url, json={"demands": [ONE, TWO]}))
    assert (summary["count"], summary["bounded"], summary["total_bps"]) == (2, 1, 10**15 + 1)
    assert summary["revision"] == 2
    stored = everything(client, url, limit=1)
    assert stored == [{**ONE, "max_delay_ms": None, "paths": None}, TWO]
    ok(client.put(url, content=json.dumps({"demands": stored[::-1]}).encode("utf-16")))
    assert everything(client, url) == stored[::-1]
    assert everything(client, url, cursor="9" * 18) == []


def test_deleting(client, url):
    for remove in (lambda: client.delete(url), lambda: client.put(url, json={"demands": []})):
        ok(client.put(url, json={"demands": [ONE]}))
        assert remove().is_success and remove().is_success
        assert everything(client, url) == []
    ok(client.put(url, json={"demands": [ONE]}))
    ok(client.delete(network_of(url)), 204)
    problem(client.put(url, json={"demands": [ONE]}), 404, "network_not_found")
    ok(client.put(network_of(url), json=triangle()), 201)
    assert everything(client, url) == []


def test_twenty_thousand_demands_are_paged_and_filtered(client, url):
    many = [{**ONE, "id": f"d{at}", "source": "ab"[at % 2], "rate_bps": at + 1} for at in range(20_000)]
    assert ok(client.put(url, json={"demands": many}))["count"] == 20_000
    found = everything(client, url, limit=3000, source="b", destination="c")
    assert [each["rate_bps"] for each in found] == list(range(2, 20_001, 2))
    problem(client.get(url, params={"source": "z"}), 422, "invalid_request")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"id": "one"}, "id"),
        ({"source": "A"}, "source"),
        ({"destination": "a"}, "destination"),
        ({"rate_bps": -1}, "rate_bps"),
        ({"rate_bps": 1.5}, "rate_bps"),
        ({"max_delay_ms": 0}, "max_delay_ms"),
        ({"max_delay": 5}, "max_delay"),
        ({"paths": [["ac"], ["ab"]]}, "paths[1]"),
        ({"paths": [["bc", "ab"]]}, "paths[0]"),
        ({"paths": [["xy"]]}, "paths[0]"),
        ({"paths": [[]]}, "paths[0]"),
        ({"paths": [["ac"], ["ac"]]}, "paths"),
    ],
)
def test_a_bad_demand_is_named_and_changes_nothing(client, url, change, field):
    ok(client.put(url, json={"demands": [TWO]}))
    refused = problem(client.put(url, json={"demands": [ONE, TWO | change]}), 422, "invalid_request")
    assert [each["field"] for each in refused["errors"]] == [f"demands[1].{field}"]
    assert everything(client, url) == [TWO]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (b"", "not JSON"),
        (b'{"demands":\n[}', "line 2"),
        (b"[]", "JSON object"),
        (b"{}", "either demands or from_trace"),
        (b'{"demands": [{"id": "\\ud800"}]}', "demands[0].id"),
        (b"source,destination,rate_bps\na,c,1", "text/csv"),
    ],
)
def test_a_bad_body(client, url, body, said):
    response = client.put(url, content=body, headers={"Content-Type": "application/json"})
    assert said in problem(response, 422, "invalid_request")["detail"]


def test_a_body_past_the_limit(client, url, monkeypatch):
    monkeypatch.setattr(client.app.state.settings, "max_document_bytes", 10)
    problem(client.put(url, json={"demands": [ONE]}), 413, "demands_too_large")


def test_csv_over_http(client, url):
    ok(client.put(url, content="from;to;rate\na;c;1,5\n", params={"unit": "Mbit/s"}))
    refused = client.put(url, content="source,destination,rate_bps\na,b,1\n\na,b,2\n")
    assert "line 4, id" in problem(refused, 422, "invalid_request")["detail"]
    assert rates(client, url) == {"a->c": 1_500_000}


@pytest.mark.parametrize(
    ("choice", "expected", "filled"),
    [
        ({"sample": 0}, (100, 400), False),
        ({"sample": -1, "scale": 2.5}, (750, 2000), False),
        ({"time": "2026-01-05T01:05:00+01:00"}, (200, 800), True),
        ({"percentile": 25}, (150, 600), True),
    ],
)
def test_from_a_trace(client, url, choice, expected, filled):
    ok(client.put(f"{network_of(url)}/traces/day", content=TRACE), 201)
    summary = ok(client.put(url, json={"from_trace": {"trace": "day", "max_delay_ms": 9, **choice}}))
    assert (summary["bounded"], bool(summary["warnings"])) == (2, filled)
    assert rates(client, url) == dict(zip(("a->b", "a->c"), expected, strict=True))


@pytest.mark.parametrize(
    ("choice", "said"),
    [
        ({}, "exactly one"),
        ({"sample": 0, "percentile": 0}, "exactly one"),
        ({"sample": 3}, "0 to 2"),
        ({"time": "2026-01-05T00:06:00Z"}, "nearest is at 2026-01-05T00:05:00Z"),
        ({"sample": 0, "scale": 1e-9}, "highest rate"),
        ({"sample": 0, "trace": "dai"}, "did you mean 'day'"),
    ],
)
def test_a_bad_choice_from_a_trace(client, url, choice, said):
    ok(client.put(f"{network_of(url)}/traces/day", content=TRACE), 201)
    refused = client.put(url, json={"from_trace": {"trace": "day", **choice}})
    assert said in problem(refused, 422, "invalid_request")["detail"]
