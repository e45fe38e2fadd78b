"""Servers are killed, or asked to stop, with requests under way."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPResponse
from itertools import count

import httpx

from tests.support.api import assert_clean_audit, everything, flow, ok, reserved
from tests.support.waiting import eventually

RATE = 10**5
CLIENTS = 8


def request(name):
    return flow(id=name, rate_bps=RATE, deadline_ms=10_000)


def stream(client, net, names, acknowledged):
    """Admit until the server is gone, and return the id whose fate is unknown."""
    while True:
        name = next(names)
        try:
            acknowledged[name] = ok(client.post(f"{net}/flows", json=request(name)), 201)["hops"]
        except httpx.TransportError:
            return name


def kill_in_mid_stream(pair, victims, net, names, acknowledged):
    enough = len(acknowledged) + 40
    with ThreadPoolExecutor(CLIENTS) as threads:
        clients = [pair.clients[victims[at % len(victims)]] for at in range(CLIENTS)]
        streams = [threads.submit(stream, client, net, names, acknowledged) for client in clients]
        try:
            eventually(lambda: len(acknowledged) >= enough)
        finally:
            for victim in victims:
                pair.servers[victim].kill()
    return {each.result() for each in streams}


def test_every_acknowledged_flow_survives_repeated_kills(pair, net):
    """The last round leaves no process with the database open, so SQLite must recover its log."""
    names, acknowledged = map(str, count()), {}
    for victims in ([0], [1], [0, 1]):
        in_doubt = kill_in_mid_stream(pair, victims, net, names, acknowledged)
        pair.start()
        client = pair.clients[victims[0]]
        stored = {each["id"]: each["hops"] for each in everything(client, f"{net}/flows", limit=1000)}
        assert {name: stored.get(name) for name in acknowledged} == acknowledged
        assert stored.keys() - acknowledged.keys() <= in_doubt
        assert_clean_audit(client, net, len(stored))

        for name in [*in_doubt, *list(acknowledged)[-CLIENTS:]]:
            answer = client.post(f"{net}/flows", json=request(name))
            acknowledged[name] = ok(answer, 200 if name in stored else 201)["hops"]
        assert reserved(client, net) == dict.fromkeys(["ab", "bc"], RATE * len(acknowledged))

    log = everything(client, f"{net}/events", limit=10_000)
    assert sorted(each["flow_id"] for each in log if each["kind"] == "flow_admitted") == sorted(acknowledged)


def begin_request(port, net, body):
    """Returns once the application has asked for the body."""
    connection = socket.create_connection(("127.0.0.1", port), 60)
    head = f"POST {net}/flows HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nContent-Type: application/json\r\n"
    connection.sendall(f"{head}Content-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n".encode())
    assert connection.recv(1000).startswith(b"HTTP/1.1 100")
    return closing(connection)


def refuses(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def test_sigterm_finishes_requests_under_way(pair, net):
    """One is waiting for the database, and another has yet to send its body."""
    server = pair.servers[1]
    first, second = (json.dumps(request(name)).encode() for name in ("waiting", "sending"))
    with (
        begin_request(server.port, net, first) as waiting,
        begin_request(server.port, net, second) as sending,
    ):
        with pair.locked():
            waiting.sendall(first)
            server.process.terminate()
            eventually(lambda: refuses(server.port))
            sending.sendall(second)
        for connection in (waiting, sending):
            with HTTPResponse(connection) as response:
                response.begin()
                assert response.status == 201
    eventually(lambda: not server.process.is_alive())
    assert_clean_audit(pair.clients[0], net, 2)
