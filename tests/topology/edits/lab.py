"""A network that is changed through one server and read through another.

a ─ b ─ c      the cheaper way, in the SRLG "duct"
└── d ──┘      every link has 1 Gbit/s
"""

from tests.support.api import flow, link, ok, topology

M = 10**6
CHEAP, DEAR = ["ab", "bc"], ["ad", "dc"]


def diamond():
    cheap = (link(*ends, srlgs=["duct"]) for ends in CHEAP)
    return topology(*cheap, *(link(*ends, rate_cost=2) for ends in DEAR))


def kinds(report):
    return {move["id"]: move["kind"] for move in report["moves"]}


class Lab:
    def __init__(self, writer, reader, name):
        self.writer, self.reader, self.name, self.url = writer, reader, name, f"/v1/networks/{name}"

    @property
    def network(self):
        return self.writer.app.state.networks[self.name]

    def get(self, path):
        return ok(self.reader.get(self.url + path))

    def send(self, method, path, body=None, **params):
        return self.writer.request(method, self.url + path, json=body, params=params)

    def patch(self, path, **values):
        return ok(self.send("PATCH", path, values))

    def reserve(self, name, mbps=10, **changes):
        return ok(self.send("POST", "/flows", flow(id=name, rate_bps=mbps * M, **changes)), 201)

    def path(self, name, hops="hops"):
        return [hop["link"] for hop in self.get(f"/flows/{name}")[hops] or []]

    def stored(self):
        return self.get("/audit")["revision"], self.get(""), self.get("/flows")
