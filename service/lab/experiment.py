"""Measure a reserved flow and its unprotected twin on saturated links, before and after a failure."""

import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from math import inf
from pathlib import Path
from typing import NamedTuple

from api_schemas import Client, Flow, TransportError
from service.lab.namespaces import LabError, start_pathbound
from service.lab.routers import CAPACITY, Routers
from service.lab.traffic import MTU, Delays, Packet, Stream, running

RATE, SIZE, BURST, DEADLINE_MS = 1_000_000, 1000, 3, 160
"""Of the flow and of its twin. The burst is in packets."""
GREEDY_RATE = 4_000_000
"""What another flow reserves. It sends as much as a link carries."""
FLOW_PORT, _TWIN_PORT, _GREEDY_PORT = 5000, 5001, 5002
_FILL_S, _DRAIN_S = 0.5, 1.5
_SERVER_START_S = 600  # the first start compiles the search
_WORST_ALLOWANCE_MS = 50


class Phase(NamedTuple):
    flow: Flow
    start: float
    end: float


class Measurement(NamedTuple):
    before: Phase
    after: Phase
    failed_at: float
    reserved: list[Packet]
    twin: list[Packet]
    greedy: list[Packet]

    @property
    def reroute_ms(self) -> float:
        """From the failure until the first packet that got through again was sent."""
        sent = (x.sent for x in self.reserved if x.sent > self.failed_at and x.delay_ms < inf)
        return 1000 * (min(sent, default=inf) - self.failed_at)


def on_time(delays: Delays, bound_ms: float) -> bool:
    """No loss, 99% within the bound, and the rest within what a stalled machine explains."""
    return not delays.lost and delays.p99 <= bound_ms and delays.worst <= bound_ms + _WORST_ALLOWANCE_MS


def reserve(routers: Routers) -> Stream:
    """The flow, and its source."""
    bucket = {"rate_bps": RATE, "burst_bytes": SIZE * BURST, "max_packet_bytes": SIZE}
    routers.reserve("reserved", FLOW_PORT, **bucket, deadline_ms=DEADLINE_MS, priority=0)
    return routers.stream(FLOW_PORT, RATE, SIZE, BURST)


def measure(routers: Routers, seconds: float) -> Measurement:
    """For so long on each side of the failure."""

    def phase() -> Phase:
        routers.when_programmed("greedy")
        flow = routers.when_programmed("reserved")
        time.sleep(_FILL_S)
        start = time.time()
        time.sleep(seconds)
        return Phase(flow, start, time.time())

    routers.start_agents()
    routers.reserve("greedy", _GREEDY_PORT, rate_bps=GREEDY_RATE, burst_bytes=10 * MTU, deadline_ms=1000)
    streams = [
        reserve(routers),
        routers.stream(_TWIN_PORT, RATE, SIZE, BURST),
        routers.stream(_GREEDY_PORT, CAPACITY, MTU, 10),
    ]
    routers.when_programmed("reserved")
    routers.wait_for(lambda: routers.installed("c").classes)  # until then, its link has no speed limit
    with running([*routers.floods(), *streams]):
        before = phase()
        time.sleep(_DRAIN_S)
        failed_at = routers.fail_link()
        after = phase()
    time.sleep(_DRAIN_S)
    return Measurement(before, after, failed_at, *(stream.packets() for stream in streams))


@contextmanager
def own_server() -> Iterator[str]:
    """The URL of one on loopback, with a database that goes with it."""
    with ExitStack() as stack:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        folder, url = Path(stack.enter_context(tempfile.TemporaryDirectory())), f"http://127.0.0.1:{port}"
        arguments = ["serve", "--port", str(port), "--database-url", f"sqlite:///{folder}/lab.db"]
        server = start_pathbound(stack, arguments, stack.enter_context((folder / "log").open("wb")))
        give_up = time.monotonic() + _SERVER_START_S
        with Client(url, token="") as client:
            while True:
                with suppress(TransportError):
                    client.health()
                    break
                if server.poll() is not None or time.monotonic() > give_up:
                    raise LabError(f"the server did not start:\n{(folder / 'log').read_text()}")
                time.sleep(0.2)
        yield url
