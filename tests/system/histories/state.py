"""All that the API shows of a network."""

from typing import NamedTuple

from tests.support.api import everything, ok
from tests.system.histories.promises import Promises


class State(NamedTuple):
    revision: int
    topology: dict
    nodes: list
    links: list
    flows: dict
    """By id, in order of admission."""

    def promises(self):
        return Promises(self.topology, list(self.flows.values()))


def observe(client, url):
    """The state at one revision, once the audit and the tests' own formulas have both passed it."""
    for _ in range(10):
        revision = ok(client.get(f"{url}/events?after=now"))["revision"]
        topology = ok(client.get(url))
        nodes, links, flows = (everything(client, f"{url}/{each}") for each in ("nodes", "links", "flows"))
        audit = ok(client.get(f"{url}/audit"))
        assert (audit["ok"], audit["violations"]) == (True, [])
        if audit["revision"] == revision:
            state = State(revision, topology, nodes, links, {flow["id"]: flow for flow in flows})
            assert audit["flows"] == len(flows) == len(state.flows)
            state.promises().check(links)
            return state
    raise AssertionError("the network keeps changing by itself")
