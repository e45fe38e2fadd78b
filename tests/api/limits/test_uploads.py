"""What uploads may take together, how fast they must come, and that they leave nothing behind."""

import asyncio
import gc
import gzip
import json
import random
import tracemalloc

import pytest

from service.api.limits.bodies import BodyLimitMiddleware
from service.api.limits.uploads import SMALL
from service.api.settings import LimitSettings
from service.formats import shape
from tests.support.api import link, problem, topology

MIB = 2**20


class Server:
    """The middleware around a route that keeps each large body until `go` is set."""

    def __init__(self, **settings):
        self.go, self.bodies = asyncio.Event(), []
        self._app = BodyLimitMiddleware(self._route, LimitSettings(**settings))

    async def _route(self, scope, receive, send):
        self.bodies.append(body := (await receive())["body"])
        if len(body) > SMALL:
            await self.go.wait()
        await send({"status": 200, "headers": []})

    async def post(self, *pieces, pause=0, packed=False):
        left, sent = list(pieces), []

        async def receive():
            await asyncio.sleep(pause)
            if (piece := left.pop(0)) is None:
                await asyncio.Event().wait()
            return {"type": "http.request", "body": piece, "more_body": bool(left)}

        async def send(message):
            sent.append(message)

        headers = [(b"content-encoding", b"gzip")] if packed else []
        await self._app({"type": "http", "method": "POST", "path": "/", "headers": headers}, receive, send)
        self.headers = dict(sent[0]["headers"])
        return sent[0]["status"]

    async def start(self, *pieces):
        task = asyncio.create_task(self.post(*pieces))
        for _ in range(20):
            await asyncio.sleep(0)
        return task


def test_uploads_share_one_budget_that_small_requests_pass():
    async def run():
        server = Server(max_upload_memory_bytes=7 * MIB)
        held = [await server.start(bytes(MIB)) for _ in range(2)]
        assert await server.post(bytes(MIB)) == 429
        assert server.headers[b"retry-after"]
        assert await server.post(gzip.compress(bytes(MIB)), packed=True) == 429
        assert await server.post(b"{}," * (SMALL // 3)) == 200
        server.go.set()
        assert await asyncio.gather(*held) == [200, 200]
        assert await server.post(b"{}," * MIB) == 200  # past the whole budget, but alone

    asyncio.run(run())


def test_a_body_counts_while_it_arrives_and_not_once_it_is_dropped():
    async def run():
        server = Server(max_upload_memory_bytes=4 * MIB)
        server.go.set()
        stalled = await server.start(bytes(2 * MIB), None)
        assert await server.post(bytes(MIB)) == 429
        stalled.cancel()
        await asyncio.wait([stalled])
        assert await server.post(bytes(MIB)) == 200

    asyncio.run(run())


def test_uploads_take_turns_and_small_requests_do_not():
    async def run():
        server = Server(max_parallel_uploads=1)
        held = [await server.start(bytes(MIB)) for _ in range(2)]
        assert await server.post(b"{}") == 200
        assert list(map(len, server.bodies)) == [MIB, 2]
        server.go.set()
        assert await asyncio.gather(*held) == [200, 200]

    asyncio.run(run())


@pytest.mark.parametrize(
    "pieces", [[None], [bytes(10**5), None], [b" "] * 100], ids=["mute", "stall", "drip"]
)
def test_a_slow_client_is_cut_off(pieces):
    server = Server(body_timeout_s=0.1, min_body_bytes_per_s=1000)
    assert asyncio.run(asyncio.wait_for(server.post(*pieces, pause=0.01), 30)) == 408
    assert server.headers[b"connection"] == b"close"


def test_a_steady_client_may_take_longer_than_the_timeout():
    server = Server(body_timeout_s=1, min_body_bytes_per_s=100)
    assert asyncio.run(server.post(*[bytes(100)] * 60, pause=0.02)) == 200


@pytest.mark.parametrize("step", [1, 999, 10**7])
def test_gzip_members_in_any_pieces(step):
    members = [bytes(2 * SMALL), b"", random.Random(1).randbytes(20_000), bytes(SMALL + 1)]
    packed = b"".join(gzip.compress(each) + bytes(at) for at, each in enumerate(members))
    server = Server()
    server.go.set()
    asyncio.run(server.post(*(packed[at : at + step] for at in range(0, len(packed), step)), packed=True))
    assert server.bodies == [b"".join(members)]


LISTS = "[" + "{}," * 200 + "{}]"
FILES = {
    "json": '{"nodes": [' + "{}," * 200 + "{}]}",
    "yaml": "nodes:\n" + "- {}\n" * 200,
    "graphml": "<graphml>" + "<a/>" * 200 + "</graphml>",
    "gml": "graph [" + "a [] " * 200 + "]",
    "json in graphml": f"<graphml><data>{LISTS}</data></graphml>",
    "json in gml": f'graph [ tags "{LISTS}" ]',
    "json in csv": f'source,target,tags\na,b,"{LISTS}"',
}
FLAT_FILES = {
    "json": '{"nodes": [' + "0," * 50_000 + "0]}",
    "yaml": "nodes:\n" + "- 0\n" * 200,
    "graphml": "<graphml " + "".join(f'a{at}="" ' for at in range(200)) + "/>",
    "gml": "graph [" + "a 0 " * 200 + "]",
}


@pytest.mark.parametrize(
    ("limit", "kind"),
    [*(("MAX_CONTAINERS", kind) for kind in FILES), *(("MAX_VALUES", kind) for kind in FLAT_FILES)],
)
def test_every_format_of_an_import_is_limited(client, net, monkeypatch, limit, kind):
    monkeypatch.setattr(shape, limit, 100)
    file = (FILES if limit == "MAX_CONTAINERS" else FLAT_FILES)[kind]
    problem(client.post(f"{net}/import", content=file), 413, "body_too_large")


def links(**last):
    return json.dumps(topology(*(link("a", "b", id=str(at)) for at in range(5000)), link("a", "b") | last))


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PUT", "", links()[:-1]),
        ("PUT", "", links(delay_ms=True)),
        ("PUT", "", links(id="0")),
        ("PUT", "?force=perhaps", links()),
        ("PUT", "", " " * MIB + "[" * 40),
        ("POST", "/paths", json.dumps({"rate_bps": True, "more": " " * MIB})),
        ("POST", "/import", links(delay_ms=-1)),
        ("POST", "/import", "<graphml>" + "<a/>" * 20_000),
        ("POST", "/import", "<graphml>" + "<a/>" * 20_000 + "</graphml>"),
        ("PUT", "/demands", links()),
        ("PUT", "/traces/t", "time,a->b\n" + "x,1\n" * 20_000),
    ],
    ids=range(11),
)
def test_a_refused_body_is_freed_without_the_collector(client, net, method, path, body):
    packed = gzip.compress(body.encode())
    headers = {"Content-Type": "application/json", "Content-Encoding": "gzip"}

    def refuse():
        assert client.request(method, net + path, content=packed, headers=headers).status_code == 422
        client.get("/healthz")

    refuse()  # which imports what it needs
    gc.disable()
    tracemalloc.start()
    try:
        refuse()
        assert tracemalloc.get_traced_memory()[0] < 300_000
    finally:
        tracemalloc.stop()
        gc.enable()
