"""A scripted PCEP client on loopback. It packs its own bytes, and shares no code with the service."""

import socket
import struct
from collections import namedtuple

from tests.support.api import link, ok, topology
from tests.support.waiting import eventually

OPEN, KEEPALIVE, REQUEST, REPLY, NOTIFICATION, ERROR, CLOSE, REPORT, UPDATE, INITIATE = (
    *range(1, 8),
    10,
    11,
    12,
)
FAST, SLOW = [15012, 15024], [15013, 15034]


def square(head="127.0.0.1"):
    """r1 reaches r4 cheaply by the labels FAST, and otherwise by SLOW."""
    links = [
        link(f"r{a}", f"r{b}", adjacency_sid=15000 + 10 * a + b, rate_cost=cost, capacity_bps=10**8)
        for a, b, cost in ((1, 2, 1), (2, 4, 1), (1, 3, 2), (3, 4, 2))
    ]
    links[0] |= {"local_address": "10.1.12.1", "remote_address": "10.1.12.2"}
    nodes = [{"id": f"r{n}", "router_id": head if n == 1 else f"10.0.0.{n}"} for n in range(1, 5)]
    return topology(*links, nodes=nodes)


def part(kind, body, flags=0x12):
    return struct.pack("!BBH", kind, flags, len(body) + 4) + body


def option(kind, value):
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def packed(kind, *parts):
    return struct.pack("!BBH", 0x20, kind, 4 + sum(map(len, parts))) + b"".join(parts)


def opening(depth=8, dead=120, stateful=True):
    setup = option(34, bytes([0, 0, 0, 1, 1, 0, 0, 0]) + option(26, bytes([0, 0, 0, depth])))
    return packed(OPEN, part(1, bytes([0x20, 30, dead, 0]) + option(16, b"\0\0\0\5") * stateful + setup))


def wish(rate_bps=10**7, delay_ms=30):
    bound = part(6, struct.pack("!HBBf", 0, 1, 12, delay_ms * 1000)) if delay_ms else b""
    return part(5, struct.pack("!f", rate_bps / 8)) + bound


def request(number=1, asked=None, to="10.0.0.4", source="127.0.0.1"):
    ends = part(4, socket.inet_aton(source) + socket.inet_aton(to))
    return packed(
        REQUEST, part(2, struct.pack("!II", 0, number) + option(28, b"\0\0\0\1")), ends, asked or wish()
    )


def report(plsp_id, name, labels, asked=None, srp_id=0, delegated=True, removed=False):
    options = option(18, bytes(12) + socket.inet_aton("10.0.0.4")) + option(17, name.encode())
    return packed(
        REPORT,
        part(33, struct.pack("!II", 0, srp_id)),
        part(32, struct.pack("!I", plsp_id << 12 | delegated | removed << 2) + options),
        part(7, b"".join(struct.pack("!BBHI", 36, 8, 9, label << 12) for label in labels)),
        asked or wish(),
    )


END_OF_SYNC = packed(REPORT, part(32, bytes(4)), part(7, b""))


class Heard(namedtuple("Heard", "kind parts")):
    @property
    def labels(self):
        """None without a route."""
        route, labels = self.parts.get(7), []
        while route:
            labels.append(int.from_bytes(route[4:8]) >> 12)
            route = route[route[1] :]
        return labels if 7 in self.parts else None

    @property
    def srp_id(self):
        return int.from_bytes(self.parts[33][4:8])

    @property
    def name(self):
        return self.parts[32][8:].rstrip(b"\0").decode()

    @property
    def error(self):
        return tuple(self.parts[13][2:4])


class Router:
    def __init__(self, port, source="127.0.0.1", prepare=lambda connection: None):
        self.socket = socket.socket()
        self.socket.settimeout(60)
        prepare(self.socket)
        self.socket.bind((source, 0))
        self.socket.connect(("127.0.0.1", port))
        self._file = self.socket.makefile("rb")

    def open(self, *reports, **offer):
        self.send(opening(**offer), packed(KEEPALIVE), *reports, END_OF_SYNC)
        self.expect(OPEN)
        return self

    def send(self, *messages):
        self.socket.sendall(b"".join(messages))

    def hear(self):
        """The next message but a Keepalive. None once the connection has ended."""
        for _ in range(12):
            if not (header := self._file.read(4)):
                return None
            body, parts = self._file.read(int.from_bytes(header[2:]) - 4), {}
            while body:
                length = int.from_bytes(body[2:4])
                parts[body[0]], body = body[4:length], body[length:]
            if header[1] != KEEPALIVE:
                return Heard(header[1], parts)
        raise AssertionError("only Keepalives came")

    def expect(self, kind):
        heard = self.hear()
        assert heard and heard.kind == kind, heard
        return heard

    def close(self):
        self._file.close()
        self.socket.close()


def session_of(client, url, node="r1"):
    sessions = ok(client.get("/v1/pcep/sessions", params={"limit": 1000}))["items"]
    return next(
        (each for each in sessions if url.endswith(f"/{each['network']}") and each["node"] == node), None
    )


def path_becomes(client, url, state, name="", seconds=60, **fields):
    """Wait for a path whose name starts so to be in this state, and to have these fields."""
    seen = []

    def found():
        seen[:] = [session := session_of(client, url)]
        paths = [each for each in session["paths"] if each["name"].startswith(name)] if session else []
        return next((each for each in paths if each | fields | {"state": state} == each), None)

    try:
        return eventually(found, seconds)
    except AssertionError:
        raise AssertionError(f"no path became {state} with {fields}: {seen}") from None
