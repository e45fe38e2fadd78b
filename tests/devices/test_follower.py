"""The agent's loop, with a real server and a kernel that only takes notes."""

import threading

import httpx
import pytest

from api_schemas import Client
from service.agent.follower import Agent
from service.formats.linux.installed import Installed, path_key
from tests.support.api import flow, link, ok, topology
from tests.support.waiting import eventually


class Notes:
    script = ""

    def read(self, interfaces):
        return Installed(), set(interfaces)

    def apply(self, commands):
        self.script = next(command.stdin for command in commands if command.stdin)
        return []


class Line(httpx.HTTPTransport):
    """To the server. It can be cut, or hang."""

    cut = False

    def __init__(self):
        super().__init__()
        self.flowing = threading.Event()
        self.flowing.set()

    def handle_request(self, request):
        self.flowing.wait(120)
        if self.cut:
            raise httpx.ConnectError("cut")
        return super().handle_request(request)


@pytest.fixture
def net(http, name):
    ok(
        http.put(
            f"/v1/networks/{name}", json=topology(link("a", "c", source_port="e", remote_address="10.0.0.2"))
        ),
        201,
    )
    return f"/v1/networks/{name}"


@pytest.fixture
def following(server_url, name, net):
    kernel, line, said, stop = Notes(), Line(), [], threading.Event()
    with Client(server_url, token="", transport=line) as client:
        arguments = client, name, "a", said.append, stop
        thread = threading.Thread(target=Agent(kernel, ["e"], 1.0).follow, args=arguments)
        thread.start()
        try:
            eventually(lambda: kernel.script)
            yield kernel, line, said
        finally:
            stop.set()
            line.flowing.set()
            thread.join()


def reserve(http, net, name, port):
    made = ok(
        http.post(f"{net}/flows", json=flow(id=name, match={"protocol": "udp", "source_port": port})), 201
    )
    return path_key(name, made["route_id"])


def test_it_keeps_what_it_has_through_an_outage_and_then_catches_up(http, net, following):
    kernel, line, said = following
    first = reserve(http, net, "first", 1)
    eventually(lambda: first in kernel.script)
    line.cut = True
    second = reserve(http, net, "second", 2)
    eventually(lambda: any(note.startswith("Keeping") for note in said))
    assert first in kernel.script
    line.cut = False
    eventually(lambda: second in kernel.script)
    ok(http.delete(net, params={"force": True}), 204)
    eventually(lambda: "delete table" in kernel.script)


def test_a_server_that_hangs_does_not_hold_up_a_head_end(http, net, following):
    kernel, line, _ = following
    key = reserve(http, net, "first", 1)
    eventually(lambda: key in kernel.script)
    line.flowing.clear()
    eventually(lambda: f'return comment "{key}"' in kernel.script)
