import asyncio
import gc
import gzip
import json
import threading
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.api.limits import json_bodies
from service.api.limits.bodies import BodyLimitMiddleware
from service.api.limits.collector import full_collections_deferred
from service.api.settings import LimitSettings
from service.formats import large_topology, shape
from service.model.errors import InvalidRequest
from tests.support.api import chain, flow, link, ok, problem, topology

JSON = {"Content-Type": "application/json"}
GZIP = {**JSON, "Content-Encoding": "gzip"}
FLOW = json.dumps(flow()).encode()


@pytest.mark.parametrize(
    ("pack", "headers"), [(bytes, JSON), (lambda body: iter([body]), JSON), (gzip.compress, GZIP)]
)
def test_a_body_at_the_limit_and_one_byte_past_it(client, net, set_limit, pack, headers):
    set_limit("max_body_bytes", 1000)
    ok(client.post(f"{net}/paths", content=pack(FLOW.ljust(1000)), headers=headers))
    refused = client.post(f"{net}/paths", content=pack(FLOW.ljust(1001)), headers=headers)
    assert problem(refused, 413, "body_too_large")["limit_bytes"] == 1000


@pytest.mark.parametrize(
    ("method", "path", "limit"),
    [
        ("PUT", "/v1/networks/a%2Fb", 30),
        ("POST", "/v1/networks/n/import", 30),
        ("PUT", "/v1/networks/n/traces/t", 30),
        ("PUT", "/v1/networks/n/demands", 20),
        ("POST", "/v1/networks/n/changes", 20),
        ("PUT", "/v1/interdomain/peers/1/announcement", 20),
        ("PUT", "/v1/networks/n/flows/import", 10),
        ("POST", "/v1/networks/n", 10),
    ],
)
def test_only_some_routes_take_large_bodies(client, set_limit, method, path, limit):
    for name, size in (("max_body_bytes", 10), ("max_document_bytes", 20), ("max_file_bytes", 30)):
        set_limit(name, size)
    assert ok(client.request(method, path, content=bytes(31)), 413)["limit_bytes"] == limit


@pytest.mark.parametrize(("headers", "pieces"), [([(b"content-length", b"1001")], 0), ([], 11)])
def test_reading_stops_at_the_limit(headers, pieces):
    read, sent = [], []

    async def receive():
        read.append(1)
        return {"type": "http.request", "body": bytes(100), "more_body": True}

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "method": "POST", "path": "/", "headers": headers}
    asyncio.run(BodyLimitMiddleware(None, LimitSettings(max_body_bytes=1000))(scope, receive, send))
    assert (sent[0]["status"], len(read)) == (413, pieces)


def test_gzip_is_unpacked_no_further_than_the_limit(client, net):
    gigabyte = gzip.compress(bytes(2**20)) * 1024
    tracemalloc.start()
    try:
        refusal = problem(client.post(f"{net}/paths", content=gigabyte, headers=GZIP), 413, "body_too_large")
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()
    assert "unpacked" in refusal["detail"]


@pytest.mark.parametrize(
    "body", [FLOW, gzip.compress(FLOW, mtime=0)[:-4], gzip.compress(FLOW, mtime=0) + b"more"]
)
def test_broken_gzip(client, net, body):
    refusal = problem(client.post(f"{net}/paths", content=body, headers=GZIP), 422, "invalid_request")
    assert "gzip" in refusal["detail"]


def test_another_encoding(client, net):
    response = client.post(f"{net}/paths", content=FLOW, headers={**JSON, "Content-Encoding": "br"})
    problem(response, 415, "unsupported_encoding")
    assert response.headers["Accept-Encoding"] == "gzip"


@pytest.mark.parametrize("path", ["", "/demands"])
def test_nesting_and_the_number_of_values(client, net, monkeypatch, path):
    def put(text):
        return client.put(net + path, content=text, headers=JSON)

    assert "nested" not in put("[" * 32 + "]" * 32).text
    assert "nested too deeply" in problem(put("[" * 33 + "]" * 33), 422, "invalid_request")["detail"]
    monkeypatch.setattr(shape, "MAX_CONTAINERS", 100)
    monkeypatch.setattr(shape, "MAX_VALUES", 100_000)
    problem(put(json.dumps([{}] * 100)), 413, "body_too_large")
    problem(put(json.dumps([0] * 100_001)), 413, "body_too_large")


def test_the_collector_is_restored_by_the_last_of_overlapping_requests():
    usual, first, second = gc.get_threshold(), full_collections_deferred(), full_collections_deferred()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert gc.get_threshold()[2] > usual[2]
    assert gc.get_threshold() == usual


TEXTS = st.text('[]{}"\\,é', max_size=8)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(TEXTS, min_size=31, max_size=34), st.integers(2, 50))
def test_brackets_in_strings_do_not_count(texts, piece):
    document = "[[["
    for text in texts:
        document = {text: document} if len(text) % 2 else [text, document]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shape, "_PIECE", piece)
        if len(texts) <= shape.MAX_DEPTH:
            assert json_bodies.load(json.dumps(document)) == document
        else:
            with pytest.raises(InvalidRequest):
                json_bodies.load(json.dumps(document))


def test_a_large_body_is_read_while_other_requests_are_served(client, net, monkeypatch):
    read, answers = large_topology.read, []

    def read_after_another_request(*arguments):
        other = threading.Thread(target=lambda: answers.append(client.get("/healthz").status_code))
        other.start()
        other.join(20)
        assert answers == [200]
        return read(*arguments)

    monkeypatch.setattr(large_topology, "read", read_after_another_request)
    large = topology(*(link("a", "b", id=str(at)) for at in range(1000)))
    assert ok(client.put(net, json=large))["links"] == 1000
    assert answers


@pytest.mark.parametrize("text", ["{", "[]", '{"nodes": 1}', json.dumps(chain(delay_ms=-1)), "1" * 5000])
def test_large_and_small_bodies_are_refused_alike(client, net, text):
    small, large = (client.put(net, content=each, headers=JSON) for each in (text, text.rjust(2**17)))
    said = [problem(each, 422, "invalid_request")["detail"].partition("(char")[0] for each in (small, large)]
    assert said[0] == said[1]
