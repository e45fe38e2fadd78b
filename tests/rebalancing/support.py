"""A network whose optimum is plain: two equal routes from a to d, of which the IGP uses one."""

import json
from pathlib import Path

from tests.support.api import finished, flow, link, ok, result, topology

CASE = json.loads((Path(__file__).parents[1] / "cases" / "distribution.json").read_text())
UPPER, LOWER = ["ab", "bd"], ["ac", "cd"]
MBPS = 10**6
DEMAND = {"id": "x", "source": "a", "destination": "d", "rate_bps": 800 * MBPS, "max_delay_ms": 2.15}


def diamond():
    return topology(
        link("a", "b"), link("b", "d"), link("a", "c", igp_metric=2), link("c", "d"), link("d", "a")
    )


def route_ms(spare_mbps):
    """Two hops, each with 1 ms of propagation, 0.04 ms in its node, and an M/M/1 queue."""
    return 2 * (1.04 + 12 / spare_mbps)


class Net:
    def __init__(self, client, url):
        self.client, self.url = client, url

    def get(self, path="", **params):
        return ok(self.client.get(self.url + path, params=params))

    def put_demands(self, *demands):
        ok(self.client.put(f"{self.url}/demands", json={"demands": demands}))

    def start(self, **request):
        return self.client.post(f"{self.url}/rebalances", json=request)

    def job(self, **request):
        return finished(self.client, self.start(**request))

    def plan(self, **request):
        return result(self.client, self.start(**request))

    def apply(self, plan_id):
        return self.client.post(f"{self.url}/rebalances/{plan_id}/apply")

    def patch(self, link_id, **changes):
        links = [each | changes if each["id"] == link_id else each for each in diamond()["links"]]
        ok(self.client.put(self.url, json=topology(*links)))

    def reserve(self, mbps):
        """On the link ab."""
        request = flow(id="held", destination="b", rate_bps=mbps * MBPS)
        ok(self.client.post(f"{self.url}/flows", json=request), 201)
