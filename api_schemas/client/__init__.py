"""A typed, synchronous client. Each area of the API is a module here and an attribute of `Client`."""

import os
from collections.abc import Mapping
from typing import Self

import httpx

from api_schemas.access import Caller
from api_schemas.client import credentials
from api_schemas.client.announcements import Announcements
from api_schemas.client.batches import Batches
from api_schemas.client.bounds import Bounds
from api_schemas.client.changes import Changes
from api_schemas.client.demands import Demands
from api_schemas.client.events import Events
from api_schemas.client.flows import Flows, Paths
from api_schemas.client.imports import Imports
from api_schemas.client.interdomain import Interdomain
from api_schemas.client.jobs import Jobs
from api_schemas.client.networks import Networks
from api_schemas.client.pcep import Pcep
from api_schemas.client.rebalances import Rebalances
from api_schemas.client.session import Session
from api_schemas.client.topology import Links, Nodes
from api_schemas.client.traces import Traces
from api_schemas.client.traffic_models import TrafficModels
from api_schemas.common import Health


class Client:
    """Calls one Pathbound server. Threads may share it.

        with Client("http://127.0.0.1:8000") as client:
            flow = client.flows.reserve("demo", FlowRequest(...))

    A call that fails raises a `ClientError`, and is never sent again behind the caller's back. A `list`
    method returns an iterator that fetches each page when it is reached.

    Unless given, `token` is PATHBOUND_TOKEN and `ca_file` is PATHBOUND_CA_FILE; `token=""` sends none. A
    `transport` brings its own TLS settings.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
        timeout_s: float | None = 90,
        headers: Mapping[str, str] | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        sent = httpx.Headers(credentials.authorization(token))
        sent.update(headers)
        self._session = Session(url, timeout_s, sent, transport, credentials.trust(ca_file))
        self.networks = Networks(self._session)
        self.nodes = Nodes(self._session)
        self.links = Links(self._session)
        self.paths = Paths(self._session)
        self.flows = Flows(self._session)
        self.jobs = Jobs(self._session)
        self.traces = Traces(self._session)
        self.traffic_models = TrafficModels(self._session)
        self.bounds = Bounds(self._session)
        self.announcements = Announcements(self._session)
        self.interdomain = Interdomain(self._session)
        self.demands = Demands(self._session)
        self.rebalances = Rebalances(self._session)
        self.changes = Changes(self._session)
        self.batches = Batches(self._session)
        self.events = Events(self._session)
        self.imports = Imports(self._session)
        self.pcep = Pcep(self._session)

    def health(self) -> Health:
        """Returns once the server can serve requests; raises before then."""
        return self._session.call(Health, "GET", "/healthz")

    def me(self) -> Caller:
        """The name and the role that the server knows this client by."""
        return self._session.call(Caller, "GET", "/v1/me")

    def close(self) -> None:
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
