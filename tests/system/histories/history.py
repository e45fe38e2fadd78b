"""A network that two servers share, and what must hold of it after every step."""

import random
import re
from collections import Counter
from contextlib import ExitStack

from api_schemas import FlowRequest
from tests.support.api import ok, service
from tests.system.histories.mirror import Mirror, as_changed
from tests.system.histories.promises import links_of, paths_of
from tests.system.histories.state import observe

URL = "/v1/networks/living"


def held_links(flow):
    return {name for hops in paths_of(flow) for name in links_of(hops)} if flow else set()


class History(ExitStack):
    def __init__(self, database_url, seed, classes=False):
        super().__init__()
        self.rng = random.Random(seed)
        self.classes = classes
        """Whether the network has `priority` links."""
        self.wanted = {}
        """The request of each flow that was acknowledged, and that nobody has ended."""
        self.seen = Counter()
        self.database_url = database_url
        self._servers = [self.enter_context(ExitStack()) for _ in range(2)]
        self._clients = [each.enter_context(service(database_url)) for each in self._servers]
        self._turn = self._flows_named = 0
        self._mirror = Mirror()
        ok(self.client.put(URL, json={"nodes": [], "links": []}), 201)
        self._mirror.catch_up(self.client, URL, 1)
        self.state = observe(self.client, URL)

    @property
    def client(self):
        return self._clients[self._turn]

    def change_server(self):
        self._turn = 1 - self._turn

    def restart(self):
        self._servers[self._turn].close()
        self._clients[self._turn] = self._servers[self._turn].enter_context(service(self.database_url))

    def send(self, method, path, body=None, **query):
        self.last_request = method, path, body, query
        return self.client.request(method, URL + path, json=body, params=query)

    def finish_job(self, response):
        job = ok(self.client.get(f"/v1/jobs/{ok(response, 202)['id']}?wait_s=120"))
        assert job["status"] == "succeeded", job
        return job["result"]

    def new_id(self):
        self._flows_named += 1
        return f"f{self._flows_named}"

    def refused(self, response, *statuses):
        """If it is, nothing may have changed."""
        if response.is_success:
            return False
        assert response.status_code in (409, *statuses), response.text
        self.seen[response.json()["code"]] += 1
        self.unchanged()
        return True

    def unchanged(self):
        assert observe(self.client, URL) == self.state

    def changed(self):
        """Check the new state, and return the events that led to it."""
        before, self.state = self.state, observe(self.client, URL)
        events = self._mirror.catch_up(self._clients[1 - self._turn], URL, self.rng.choice([2, 1000]))
        assert self._mirror.seq == self.state.revision
        assert self._mirror.held == as_changed(self.state)
        assert list(self.state.flows) == list(self.wanted)
        promises = self.state.promises()
        for name, flow in self.state.flows.items():
            asked = FlowRequest(**self.wanted[name]).model_dump(exclude={"time_budget_ms"})
            assert {field: flow[field] for field in asked} == asked
            for link in held_links(flow) - held_links(before.flows.get(name)):
                assert promises.statuses(link) == {"up"}, f"{name} has entered {link}, which is draining"
        self._check_victims(events)
        self.seen.update(event["kind"] for event in events)
        return events

    def _check_victims(self, events):
        """Unless the topology changes, a flow goes down only for a higher priority that asked for it."""
        for event in events:
            if by := re.fullmatch("pre-empted by '(.*)'", event["cause"] or ""):
                winner = self.state.flows[by[1]]
                assert winner["preempt"], event
                assert winner["priority"] < event["flow"]["request"]["priority"], event
                self.seen["pre-empted"] += 1
            elif event["kind"] == "flow_down":
                assert events[0]["kind"] == "topology_replaced", event
