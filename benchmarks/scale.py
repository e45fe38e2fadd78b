"""Time and memory of each large request, at a usual size and at ten times it.

The application runs in process, on SQLite, and each size gets a new one. Time is the process's CPU time, the
least of three rounds. Memory is the peak that tracemalloc sees Python and NumPy add, in a round of its own.
Work that grows with the job gives ratios near 10.
"""

import gc
import json
import random
import tracemalloc
from collections import defaultdict
from itertools import islice, permutations
from tempfile import TemporaryDirectory
from time import process_time

from benchmarks.flows_in_place import backbone, fill
from benchmarks.networks import generated
from service.api.topology import convert
from tests.support.api import flow, ok, service

JSON = {"Content-Type": "application/json"}


def encoded(document):
    return json.dumps(document).encode()


def requests(client, scale):
    """Each job's name, with the arguments of its request."""
    rng, core = random.Random(1), backbone(["wfq"])
    fill(client.app.state.networks.database, "core", core, 1000 * scale, rng)
    pairs = list(permutations(core.node_index, 2))

    def ends():
        return dict(zip(("source", "destination"), rng.choice(pairs), strict=True))

    rows = [
        f"{1_800_000_000 + 300 * sample},{source},{destination},{rng.randrange(10**6, 10**9)}"
        for sample in range(100 * scale)
        for source, destination in islice(pairs, 200)
    ]
    trace = "\n".join(["time,source,destination,rate_bps", *rows]).encode()
    demands = [{"id": str(at), "rate_bps": 10**6, **ends()} for at in range(2000 * scale)]
    flows = [flow(**ends()) for _ in range(100 * scale)]
    topology = convert.topology(generated(500 * scale, 5000 * scale, rng)).model_dump_json().encode()
    return {
        "topology PUT, 5,000 links": ("PUT", "large", topology),
        "topology GET, 5,000 links": ("GET", "large", None),
        "trace, 20,000 rows": ("PUT", "core/traces/t", trace),
        "2,000 demands": ("PUT", "core/demands", encoded({"demands": demands})),
        "batch of 100 flows": ("POST", "core/batches", encoded({"flows": flows})),
        "audit of 1,000 flows": ("GET", "core/audit", None),
    }


def timed(send):
    started = process_time()
    send()
    return process_time() - started


def traced(send):
    tracemalloc.start()
    send()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def one_round(scale, measure):
    with TemporaryDirectory() as folder, service(f"sqlite:///{folder}/scale.db") as client:
        jobs = requests(client, scale)
        first, second = (node["id"] for node in ok(client.get("/v1/networks/core"))["nodes"][:2])
        ok(client.post("/v1/networks/core/paths", json=flow(source=first, destination=second)))  # loads it
        for name, (method, path, body) in jobs.items():
            request = client.build_request(method, f"/v1/networks/{path}", content=body, headers=JSON)
            gc.collect()
            yield name, measure(lambda request=request: client.send(request).raise_for_status())


def run(quick: bool) -> None:
    gc.freeze()  # as the server does
    found = defaultdict(list)
    for measure in [timed] * (1 if quick else 3) + [traced]:
        for scale in (1, 10):
            for name, value in one_round(scale, measure):
                found[name, measure, scale].append(value)
    for name in dict.fromkeys(name for name, _, _ in found):
        time, time_10, size, size_10 = (
            min(found[name, m, scale]) for m in (timed, traced) for scale in (1, 10)
        )
        print(
            f"{name}: {time * 1e3:.0f} ms and {size / 1e6:.1f} MB; ten times as many take"
            f" {time_10 / time:.1f}× the time and {size_10 / size:.1f}× the memory (target: at most 15×)"
        )


if __name__ == "__main__":
    run(quick=False)
