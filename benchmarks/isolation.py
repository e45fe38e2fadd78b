"""How much a small admission slows while the server is busy with another network.

Each load prepares itself, and returns its requests. They are sent from a process of their own, so that the
client's work is not in the times.
"""

import gzip
import json
import multiprocessing
import random
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from time import perf_counter, sleep

import httpx
import numpy as np

from benchmarks.networks import generated
from tests.support.api import chain, create, finished, flow, link, new_url, ok, topology
from tests.support.hard import hard_flow, hard_network
from tests.support.server import connect, live_server

_JSON = {"Content-Type": "application/json"}
_PAUSE_SECONDS = 0.02
_MOST_SECONDS = 300


def _network(nodes):
    links = generated(nodes, 10 * nodes, random.Random(1)).links
    return topology(
        *(link(each.source, each.target, id=each.id, delay_ms=each.delay * 1e3) for each in links)
    )


def hard_searches(http, size):
    url, body = create(http, hard_network()), hard_flow(time_budget_ms=3_000 * size)
    return [lambda: http.post(f"{url}/paths", json=body).status_code] * 50


def hard_flow_in_a_batch(http, size):
    """An admission arrives during the search, so the batch's first answer is out of date."""
    url, easy = create(http, hard_network()), hard_flow(deadline_ms=1_000, protection="none")

    def overtake():
        sleep(0.5)
        return http.post(f"{url}/flows", json=easy).status_code

    body = {"flows": [easy, hard_flow(time_budget_ms=3_000 * size)], "mode": "as_many_as_fit"}
    return [lambda: http.post(f"{url}/batches", json=body).status_code, overtake]


def large_put(http, size):
    body = json.dumps(_network(5_000 * size))
    return [lambda: http.put(new_url(), content=body, headers=_JSON).status_code]


def misspelt_names(http, size):
    """Long names that are much alike make the nearest one hardest to find."""
    names = [f"core-router-{number:04}.frankfurt.backbone.example" for number in range(2_500 * size)]
    url = create(http, topology(*(link(*ends) for ends in zip(names[1:], names, strict=False))))
    body = flow(source=names[1], destination=names[0].replace("router", "ruoter"))
    return [lambda: http.post(f"{url}/paths", json=body).status_code] * 30


def failure_sweeps(http, size):
    layout, rng = _network(100 * size), random.Random(2)
    ends = [rng.sample([node["id"] for node in layout["nodes"]], 2) for _ in range(500)]
    flows = [flow(source=one, destination=other, rate_bps=10**6, deadline_ms=500) for one, other in ends]
    urls = [create(http, layout) for _ in range(2)]
    for url in urls:
        ok(http.post(f"{url}/batches", json={"flows": flows, "mode": "as_many_as_fit"}), 201)

    def sweep(url):
        return finished(http, http.post(f"{url}/failure-sweeps", json={"kinds": ["link"]}))["status"]

    return [partial(sweep, url) for url in urls]


def refused_uploads(http, size):
    """Each unpacks to more objects than a JSON body may have."""
    body = gzip.compress(b'{"nodes":[' + b"{}," * 5_000_000 * size + b"{}]}")
    headers = {**_JSON, "Content-Encoding": "gzip"}
    return [lambda: http.put(new_url(), content=body, headers=headers).status_code] * 16


LOADS = {
    "50 hard searches": hard_searches,
    "a hard flow in a batch": hard_flow_in_a_batch,
    "a large PUT": large_put,
    "30 misspelt names": misspelt_names,
    "two failure sweeps": failure_sweeps,
    "16 large refused uploads": refused_uploads,
}


def _apply(base, load, size, prepared, go):
    """Send all of a load's requests at once, and count their outcomes."""
    with connect(base, limits=httpx.Limits(max_keepalive_connections=0)) as http:
        try:
            requests = load(http, size)
        finally:
            prepared.set()
        go.wait(_MOST_SECONDS)
        with ThreadPoolExecutor(len(requests)) as threads:
            return Counter(threads.map(lambda send: send(), requests))


def _admission_time(http, url):
    sleep(_PAUSE_SECONDS)
    started = perf_counter()
    ok(http.post(f"{url}/flows", json=flow(rate_bps=10**4, deadline_ms=10_000)), 201)
    return perf_counter() - started


def run(quick):
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        live_server(f"sqlite:///{folder}/isolation.db") as base,
        connect(base) as http,
        spawn.Manager() as manager,
        ProcessPoolExecutor(1, spawn) as sender,
    ):
        print(f"{'load':26}{'usual':>9}{'median':>9}{'p95':>9}{'worst':>9}{'samples':>9}  the load's answers")
        for name, load in LOADS.items():
            url, prepared, go = create(http, chain()), manager.Event(), manager.Event()
            answers = sender.submit(_apply, base, load, 1 if quick else 2, prepared, go)
            prepared.wait(_MOST_SECONDS)
            usual = np.median([_admission_time(http, url) for _ in range(40)])
            go.set()
            times, give_up = [_admission_time(http, url)], perf_counter() + _MOST_SECONDS
            while not answers.done() and perf_counter() < give_up:
                times.append(_admission_time(http, url))
            ratios = "".join(f"{ratio:8.1f}×" for ratio in np.percentile(times, [50, 95, 100]) / usual)
            outcomes = ", ".join(f"{count} × {outcome}" for outcome, count in answers.result(1).items())
            print(f"{name:26}{usual * 1e3:6.1f} ms{ratios}{len(times):9}  {outcomes}", flush=True)
    print("Times are those of a small admission on another network, over its usual (target: at most 10×).")


if __name__ == "__main__":
    run(quick=False)
