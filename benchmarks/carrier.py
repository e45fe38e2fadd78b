"""The whole service at carrier size, beside a small network: real servers, asked over HTTP.

Both networks are random points at the same density, each joined to its nearest neighbours by `wfq` links.
Flows are local: their ends are a random walk of three links apart. So a request touches as much in one
network as in the other, and a ratio above 1 is the cost of the network's size. On each database:

1. A new server takes the large topology in one PUT, which is set against `json.loads` of its body.
2. The flows are stored in bulk, with no server running.
3. A new server is asked for a path. That is set against fetching the network's rows with the bare driver.
4. Each request goes to both networks, in alternating order, and the figures are medians. The link that goes
   down, and the one that gets a new delay, carried two flows at the start. A second server on the same
   database is then asked about the link, which makes it catch up.
5. A link goes down under 100 more flows, which shows what each further flow costs.

Last, 1,000 flows between random nodes are admitted one by one to the Zoo's Kdl, and a job sweeps every link
failure. `--quick` takes a fifth of the large size, and of those flows.
"""

import json
import os
import random
import re
import sqlite3
from collections import Counter, defaultdict
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from math import sqrt
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import psycopg
from psycopg.types.string import TextLoader

from benchmarks.backends import on_each_database
from benchmarks.networks import generated
from benchmarks.slack import zoo_network
from service.formats.wire import FLOW_REQUEST, LINK, NODE
from service.model.collector import collector_paused
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.store.db.database import Database
from service.store.events.kinds import FlowAdmitted
from tests.support.server import server_process, stop

SMALL_NODES, HOPS, CROWD, BATCH = 500, 3, 100, 10_000


class Server:
    """A client that costs little beside what it times."""

    def __init__(self, process, url):
        self._process, self._address = process, url.removeprefix("http://")
        self._connection, self._last_used = HTTPConnection(self._address, timeout=600), 0.0

    def ask(self, method, path, body=None):
        """The seconds until the whole answer has come, and the answer, which must be a success."""
        content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        if perf_counter() > self._last_used + 2:  # before the server closes it as idle
            self._connection.close()
            self._connection.connect()
        started = perf_counter()
        self._connection.request(method, f"/v1/{path}", content, {"Content-Type": "application/json"})
        response = self._connection.getresponse()
        answer = response.read()
        self._last_used = perf_counter()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {response.status} {answer[:500]}")
        return self._last_used - started, answer and json.loads(answer)

    def peak_memory(self):
        status = Path(f"/proc/{self._process.pid}/status")
        if not status.exists():
            return "not known on this system"
        kibibytes = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
        return f"{kibibytes * 1024 / 1e9:.2f} GB"


@contextmanager
def new_server(database_url):
    with server_process(database_url) as (process, url):
        yield Server(process, url)
        stop(process)


def document(topology):
    nodes, links = map(NODE.to_wire, topology.nodes), map(LINK.to_wire, topology.listed_links)
    return json.dumps({"nodes": list(nodes), "links": list(links)}, separators=(",", ":")).encode()


class Network:
    """Ten links and two flows for each node."""

    def __init__(self, name, nodes):
        self.name, self.path, self._rng = name, f"networks/{name}", random.Random(nodes)
        topology = generated(nodes, 10 * nodes, self._rng, side_km=5_000 * sqrt(nodes / 50_000))
        self.body, self._links, self._leaving = document(topology), topology.links, defaultdict(list)
        for link in topology.links:
            self._leaving[link.source].append(link)
        self.flows = [self._local_flow(f"{number:032x}") for number in range(2 * nodes)]
        crossings = Counter(link for flow in self.flows for link in flow.route.allocation.links)
        self.with_two_flows = [topology.link(link) for link, flows in crossings.items() if flows == 2]

    def _local_flow(self, flow_id):
        walk = [self._rng.choice(self._links)]
        while len(walk) < HOPS:
            visited = {link.source for link in walk}
            onward = [link for link in self._leaving[walk[-1].target] if link.target not in visited]
            walk.append(self._rng.choice(onward))
        request = FlowRequest(
            walk[0].source, walk[-1].target, self._rng.randint(10**6, 2 * 10**6), 36_000, 0.2
        )
        held = Allocation(tuple(link.id for link in walk), (request.rate,) * HOPS)
        return Flow(flow_id, request, Route(held, False, 1.0, 0.0))

    def request(self):
        fields = FLOW_REQUEST.to_wire(self._local_flow("").request)
        return {
            name: fields[name] for name in ("source", "destination", "rate_bps", "burst_bytes", "deadline_ms")
        }

    def store_flows(self, database):
        for first in range(0, len(self.flows), BATCH):
            with database.write() as writer:
                writer.append(
                    writer.lock(self.name), list(map(FlowAdmitted, self.flows[first : first + BATCH]))
                )
                writer.commit()


def yardstick(work):
    """The median seconds of three tries, with the garbage collector off."""

    def timed():
        with collector_paused():
            started = perf_counter()
            kept = work()
            seconds = perf_counter() - started
            del kept
        return seconds

    return median(timed() for _ in range(3))


def fetch_rows(url, name):
    sqlite = url.startswith("sqlite")
    with closing(sqlite3.connect(url.removeprefix("sqlite:///")) if sqlite else psycopg.connect(url)) as bare:
        if not sqlite:
            bare.adapters.register_loader("json", TextLoader)  # undecoded, as SQLite gives it
        ours = f"network_id = (SELECT id FROM networks WHERE name = '{name}')"
        tables = ("nodes", "links", "flows", "reservations")
        return [bare.execute(f"SELECT * FROM {table} WHERE {ours}").fetchall() for table in tables]


def one_round(server, replica, network):
    """Yields each kind of request, with its seconds."""
    path, request, (failing, slowing) = network.path, network.request(), network.with_two_flows[-2:]
    del network.with_two_flows[-2:]
    seconds, flow = server.ask("POST", f"{path}/flows", request)
    yield "admit", seconds
    faster = request | {"rate_bps": 2 * request["rate_bps"]}
    yield "modify", server.ask("PUT", f"{path}/flows/{flow['id']}", faster)[0]
    yield "tear down", server.ask("DELETE", f"{path}/flows/{flow['id']}")[0]
    pair = {"flows": [network.request(), network.request()]}
    yield "a batch of two", server.ask("POST", f"{path}/batches", pair)[0]
    delay = {"delay_ms": slowing.delay * 1e3 + 0.01}
    yield "a new delay", server.ask("PATCH", f"{path}/links/{slowing.id}", delay)[0]
    link, down = f"{path}/links/{failing.id}", {"status": "down"}
    yield "a dry run of a link down", server.ask("PATCH", f"{link}?dry_run=true", down)[0]
    replica.ask("GET", link)
    seconds, report = server.ask("PATCH", link, down)
    yield "a link down", seconds
    yield "flows moved", len(report["moves"])
    seconds, state = replica.ask("GET", link)
    yield "a replica's catch-up", seconds
    if state["status"] != "down" or state["flows"] or report["down"]:
        raise RuntimeError(f"link {failing.id} was not repaired")
    server.ask("PATCH", link, {"status": "up"})


def crowded_link_down(server, network):
    """The seconds that it takes, and how many flows move."""
    request = network.request()
    hops = server.ask("POST", f"{network.path}/paths", request)[1]["hops"]
    server.ask("POST", f"{network.path}/batches", {"flows": [request] * CROWD})
    link = f"{network.path}/links/{hops[0]['link']}"
    seconds, report = server.ask("PATCH", link, {"status": "down"})
    server.ask("PATCH", link, {"status": "up"})
    return seconds, len(report["moves"])


def compare_requests(server, replica, small, large, rounds):
    found = defaultdict(lambda: {small: [], large: []})
    for turn in range(rounds):
        for network in (small, large) if turn % 2 else (large, small):
            for kind, value in one_round(server, replica, network):
                found[kind][network].append(value)
    medians = {kind: (median(values[small]), median(values[large])) for kind, values in found.items()}
    moved = medians.pop("flows moved")[1]
    for kind, (little, big) in medians.items():
        print(
            f"  {kind}: {big * 1e3:.2f} ms against {little * 1e3:.2f} ms, {big / little:.2f}×"
            f" (target: at most 2×); the slowest {max(found[kind][large]) * 1e3:.0f} ms"
        )
    admission, failure = medians["admit"][1], medians["a link down"][1]
    print(
        f"  a link down that moves {moved:g} flows: {failure / admission:.2f} admissions (target: at most 5)"
    )
    crowded = [crowded_link_down(server, large) for _ in range(rounds // 5)]
    further = median((seconds - failure) / (flows - moved) for seconds, flows in crowded)
    print(f"  each further flow: {further / admission:.2f} admissions (target: at most 0.5)")


def measure(url, small, large, rounds):
    with new_server(url) as server:
        server.ask("PUT", small.path, small.body)
        parsing, putting = (
            yardstick(lambda: json.loads(large.body)),
            server.ask("PUT", large.path, large.body)[0],
        )
        print(
            f"  PUT of {len(large.body) / 1e6:.0f} MB: {putting:.2f} s against {parsing:.2f} s of json.loads,"
            f" {putting / parsing:.1f}× (target: at most 8×); "
            f"peak memory {server.peak_memory()} (target: under 1 GB)"
        )
    with closing(Database(url)) as database:
        small.store_flows(database)
        large.store_flows(database)
    fetching = yardstick(lambda: fetch_rows(url, large.name))
    with new_server(url) as server, new_server(url) as replica:
        first, again = (
            each.ask("POST", f"{large.path}/paths", large.request())[0] for each in (server, replica)
        )
        loading = (first + again) / 2
        print(
            f"  the first answer after a restart: {loading:.2f} s against {fetching:.2f} s of fetching,"
            f" {loading / fetching:.1f}× (target: at most 3×); peak memory {server.peak_memory()}"
        )
        compare_requests(server, replica, small, large, rounds)


def sweep(topology, flows):
    rng, path, admitting = random.Random(1), "networks/kdl", 0.0
    with TemporaryDirectory() as folder, new_server(f"sqlite:///{folder}/sweep.db") as server:
        server.ask("PUT", path, document(topology))
        for _ in range(flows):
            source, destination = rng.sample(topology.nodes, 2)
            traffic = {"rate_bps": rng.randint(10**6, 2 * 10**6), "burst_bytes": 4500, "deadline_ms": 1000}
            request = {"source": source.id, "destination": destination.id, **traffic}
            admitting += server.ask("POST", f"{path}/flows", request)[0]
        started, job = perf_counter(), server.ask("POST", f"{path}/failure-sweeps", {"kinds": ["link"]})[1]
        while job["status"] in ("queued", "running"):
            job = server.ask("GET", f"jobs/{job['id']}?wait_s=30")[1]
        sweeping, failures = perf_counter() - started, job["result"]["failures"]
    moves = sum(failure["rerouted"] + failure["down"] for failure in failures)
    print(
        f"Kdl: {len(failures):,} link failures, which move {moves:,} flows in all, take {sweeping:.1f} s"
        f" against {admitting:.2f} s for {flows:,} admissions,"
        f" {sweeping / admitting:.1f}× (target: at most 40×)"
    )


def run(quick: bool) -> None:
    nodes, rounds = (10_000, 20) if quick else (50_000, 50)
    with collector_paused(lasting=True):
        small, large = Network("small", SMALL_NODES), Network("large", nodes)

    def on_one(backend, url):
        print(f"{backend}: {nodes:,} nodes, {10 * nodes:,} links and {2 * nodes:,} flows")
        measure(url, small, large, rounds)

    on_each_database(on_one)
    if data := os.environ.get("PATHBOUND_TEST_DATA"):
        sweep(zoo_network(Path(data) / "zoo", "Kdl"), 200 if quick else 1000)
    else:
        print("Kdl: skipped; set PATHBOUND_TEST_DATA to a folder that holds zoo/")


if __name__ == "__main__":
    run(quick=False)
