"""Streams, waiting readers, the client's follower and the command, against real servers."""

import asyncio
import json
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from itertools import islice

import httpx
import pytest

from api_schemas import Client, ProblemError, TransportError
from service.api.events.feed import Feed
from service.operations import events
from service.store.traffic.catalogue import TraceStored
from tests.support.api import chain, flow, ok, problem, service
from tests.support.commands import cli
from tests.support.server import ROOT, connect, live_server


@pytest.fixture
def name(http, name):
    ok(http.put(f"/v1/networks/{name}", json=chain()), 201)
    return name


@contextmanager
def stream(http, url, **headers):
    """Yields its messages, each as its fields."""

    def messages(response):
        fields = {}
        for line in response.iter_lines():
            if line:
                field, _, value = line.partition(": ")
                fields[field] = json.loads(value) if field == "data" else value
            else:
                yield fields
                fields = {}

    with http.stream("GET", url, headers=headers) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        yield messages(response)


def test_a_stream_resumes_from_the_last_id_and_ends_with_its_network(http, name):
    net = f"/v1/networks/{name}"
    with stream(http, f"{net}/events/stream?after=now") as messages:
        last = next(messages)["id"]
    for flow_id in "ab":
        ok(http.post(f"{net}/flows", json=flow(id=flow_id)), 201)
    headers = {"Last-Event-ID": last, "Accept": "text/event-stream"}
    with stream(http, f"{net}/events?after=now", **headers) as messages:
        assert next(messages) == {"retry": "1000"}
        seen = list(islice(messages, 2))
        ok(http.delete(f"{net}/flows/a"), 204)
        seen.append(next(messages))
        assert [each["data"] for each in seen] == ok(http.get(f"{net}/events?after=1"))["items"]
        assert all(each["id"] == each["data"]["position"] for each in seen)
        ok(http.delete(f"{net}?force=true"), 204)
        (end,) = messages
    assert (end["event"], end["data"]["code"]) == ("problem", "network_not_found")
    ok(http.put(net, json=chain()), 201)
    problem(http.get(f"{net}/events", headers=headers), 409, "network_recreated")


def test_more_streams_than_threads_all_hear_another_server_and_end_at_shutdown(tmp_path):
    database, net = f"sqlite:///{tmp_path}/shared.db", "/v1/networks/n"
    with ExitStack() as readers:
        with live_server(database) as url, service(database) as replica:
            ok(replica.put(net, json=chain()), 201)
            http = readers.enter_context(connect(url))
            streams = [readers.enter_context(stream(http, f"{net}/events/stream?after=1")) for _ in range(60)]
            ok(http.get(f"{net}/audit"))
            ok(replica.post(f"{net}/flows", json=flow(id="f")), 201)
            assert [list(islice(each, 2))[1]["data"]["flow_id"] for each in streams] == ["f"] * 60

            ok(replica.put("/v1/networks/wordy", json=chain()), 201)
            more_than_sockets_hold = TraceStored("x" * 10**7)
            replica.app.state.networks["wordy"].change(lambda draft: draft.record(more_than_sockets_hold))
            readers.enter_context(stream(http, "/v1/networks/wordy/events/stream"))  # and never reads
        assert not any(list(each) for each in streams)
        assert not (tmp_path / "shared.db-wal").exists()  # a server that had to be killed leaves it


def test_waiting_readers_share_their_queries(client, net, monkeypatch):
    name, calls = net.rpartition("/")[2], []
    for query in (events.read, events.heads):
        monkeypatch.setattr(events, query.__name__, lambda *a, query=query: calls.append(query) or query(*a))

    async def follow():
        feed = Feed(client.app.state.networks.database, lambda: False)
        page = await feed.read(name, "now", 10)
        ok(client.post(f"{net}/flows", json=flow(id="f")), 201)
        calls.clear()
        return await asyncio.gather(*(feed.after(name, page, 10) for _ in range(500)))

    assert [page.items[0].flow_id for page in asyncio.run(follow())] == ["f"] * 500
    assert [query.__name__ for query in calls] == ["heads", "read"]


class Unreliable(httpx.HTTPTransport):
    """Loses the answers whose turn is in `lost`, and puts a proxy's error in place of those in `garbled`."""

    def __init__(self, lost=(), garbled=()):
        super().__init__()
        self.turn, self.lost, self.garbled = 0, lost, garbled

    def handle_request(self, request):
        self.turn += 1
        response = super().handle_request(request)
        response.read()
        if self.turn in self.lost:
            raise httpx.ReadError("cut off")
        return httpx.Response(502, text="bad gateway") if self.turn in self.garbled else response


def test_the_follower_rides_out_an_outage(http, server_url, name):
    net, outages = f"/v1/networks/{name}", []
    with Client(server_url, transport=Unreliable(lost=[2], garbled=[3])) as client:
        follower = client.events.follow(name, on_outage=outages.append)
        assert next(follower).seq == 1
        for flow_id in "ab":
            ok(http.post(f"{net}/flows", json=flow(id=flow_id)), 201)
        assert [event.flow_id for event in islice(follower, 2)] == ["a", "b"]
        assert len(outages) == 1
        ok(http.delete(f"{net}?force=true"), 204)
        ok(http.put(net, json=chain()), 201)
        with pytest.raises(ProblemError, match="network_recreated"):
            next(follower)


def test_the_follower_gives_up_when_asked_to(http, server_url, name):
    with Client(server_url, transport=Unreliable(lost=range(2, 99))) as client:
        follower = client.events.follow(name, give_up_s=0.05)
        next(follower)
        ok(http.post(f"/v1/networks/{name}/flows", json=flow()), 201)
        with pytest.raises(TransportError):
            next(follower)


def test_the_command_lists_and_follows(http, server_url, name):
    ok(http.post(f"/v1/networks/{name}/flows", json=flow(id="[red]")), 201)
    arguments = ["events", "-n", name, "--url", server_url]
    listed = cli(*arguments)
    assert "flow_admitted" in listed.output
    assert "[red] on ab,bc" in listed.output
    ahead = cli(*arguments, "--after", "9")
    assert (ahead.exit_code, "position_ahead" in ahead.output) == (3, True)

    command = [sys.executable, "-m", "service.cli.main", *arguments, "--after", "1", "--follow", "--json"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        watchdog = threading.Timer(60, process.kill)
        watchdog.start()
        try:
            assert json.loads(process.stdout.readline())["kind"] == "flow_admitted"
            ok(http.delete(f"/v1/networks/{name}/flows/[red]"), 204)
            assert json.loads(process.stdout.readline())["kind"] == "flow_released"
            ok(http.delete(f"/v1/networks/{name}"), 204)
            assert process.wait() == 4
        finally:
            watchdog.cancel()
            process.kill()


def test_a_quiet_stream_is_kept_alive(client, net, monkeypatch):
    monkeypatch.setattr("fastapi.routing._PING_INTERVAL", 0.01)
    read_heads, polls = events.heads, []

    def delete_after_a_while(*arguments):
        polls.append(arguments)
        if len(polls) == 2:
            ok(client.delete(net), 204)
        return read_heads(*arguments)

    monkeypatch.setattr(events, "heads", delete_after_a_while)
    lines = client.get(f"{net}/events/stream").text.splitlines()
    assert lines.index(": ping") < lines.index("event: problem")
