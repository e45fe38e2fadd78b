"""The service in simulated time, with a controller that programs the packet simulator after every change."""

from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from math import inf
from unittest.mock import patch

import httpx

from api_schemas import Client, FlowRequest, Topology
from service import runtime
from service.operations import clock
from service.operations.flows import leases, restoration
from service.simulation.packets.answers import read
from service.simulation.packets.network import Network
from tests.support.api import service


class Server:
    """The chores run only when they are called, and the time is `now`."""

    def __init__(self, database_url):
        self.now = datetime.now(UTC).timestamp()
        self.client = Client(token="", transport=httpx.MockTransport(self._answer))
        self._url, self._running, self._http = database_url, ExitStack(), None

    def restart(self):
        self.stop()
        with patch.dict(runtime.CHORES, clear=True):
            self._http = self._running.enter_context(service(self._url))

    def stop(self):
        self._running.close()

    def do_chores(self):
        leases.release_expired(self._http.app.state.networks)
        restoration.restore_waiting_flows(self._http.app.state.networks)

    def _answer(self, request):
        answer = self._http.request(
            request.method, str(request.url), content=request.content, headers=request.headers
        )
        return httpx.Response(answer.status_code, content=answer.content)


@contextmanager
def simulated_time(database_url):
    server = Server(database_url)
    with patch.object(clock, "now", lambda: server.now):
        server.restart()
        try:
            yield server
        finally:
            server.stop()


class Lab:
    """One network. `tamper` changes the answers before they are programmed, as a faulty controller would."""

    def __init__(self, server, name, layout, seed=None, tamper=lambda answers: None):
        self.server, self.client, self.name, self._tamper = server, server.client, name, tamper
        self._epoch = server.now = int(server.now) + 1
        self._links = [link["id"] for link in layout["links"]]
        self.network = Network(datetime.fromtimestamp(self._epoch, UTC), seed)
        self.client.networks.put(name, Topology(**layout))
        self.program()

    @property
    def now(self):
        return self.network.engine.now

    def program(self):
        self.answers = read(self.client, self.name, self._links)
        self._tamper(self.answers)
        self.network.program(self.answers)

    def run(self, until):
        while (change := self.network.seconds(self.answers.changes_at, inf)) <= until:
            self.network.engine.run(change)
            # A microsecond on, since the API rounds its times.
            self.server.now = max(self.server.now, self._epoch + change) + 1e-6
            self.program()
        self.network.engine.run(until)
        self.server.now = max(self.server.now, self._epoch + until)

    def finish(self, after=0.0):
        """Stop the sources, and let the last packets arrive."""
        self.run(self.now + after)
        self.network.engine.budget = 0
        self.run(self.now + 60)
        self.network.engine.run()
        return self

    def admit(self, name, rate, burst, deadline, **more):
        request = request_for(rate, burst, deadline, id=name, **more)
        flow = self.client.flows.reserve(self.name, request)
        self.program()
        return flow

    def tear_down(self, name):
        self.client.flows.delete(self.name, name)
        self.program()

    def faults(self):
        return [
            (route.key, f"{route.late} late, {route.over_bound} over the bound, {route.dropped} dropped")
            for route in self.network.routes
            if route.late or route.over_bound or route.dropped
        ]

    def total(self, figure, flow=None):
        return sum(getattr(route, figure) for route in self.network.routes if flow in (None, route.key[0]))


def request_for(rate, burst, deadline, **more):
    fields = {"source": "a", "destination": "b"} | more
    return FlowRequest(rate_bps=int(rate), burst_bytes=burst, deadline_ms=deadline, **fields)
