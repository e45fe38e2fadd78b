"""What keeping the promise through changes costs in blocking and in waiting, on `scfq` and `drr`.

The same requests, under the default slack policy, are served twice: in the papers' model, where a leaver
is forgotten at once, and as the service serves them, with marks, whole quanta and retiring queues. The
networks and workloads are those of `slack`. Flows are held for a mean of one second, so retiring queues
weigh far more here than where flows last for minutes.
"""

import heapq
import os
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import fmean, stdev

from benchmarks.slack import HELD_OUT, SCHEDULERS, at_most_10g, small_flows, zoo_network
from service.model.flow import Flow
from service.model.handover import hand_over_to, release
from service.model.ledger import Ledger
from service.simulation.network import with_scheduler
from service.simulation.replica import Scenario, run_replica
from service.simulation.workload import Traffic, arrivals
from service.solvers.routing import try_route, warm_up


def waits(network, stream, scenario):
    """For each request, how long it waits to start, or None if it is refused."""
    ledger, departures = Ledger(with_scheduler(network, scenario.scheduler)), []
    for number, arrival in enumerate(stream):
        now = arrival.time / scenario.load
        while departures and departures[0][0] <= now:
            time, name = heapq.heappop(departures)
            left = release(ledger, ledger.flows[name], time)
            ledger.remove(name)
            ledger.note(*left)
        request, snapshot = replace(arrival.request, slack=None), ledger.snapshot()
        if not (route := try_route(snapshot, request, scenario.time_budget)):
            yield None
            continue
        flow, handover = hand_over_to(ledger, Flow(str(number), request, route), number, now)
        ledger.add(flow)
        ledger.note(*handover)
        heapq.heappush(departures, (now + arrival.holding_time, flow.id))
        yield (flow.route.start.usable_from or now) - now


def compare(replicas, loads, requests):
    print("scheduler erlangs  blocked: papers' model  as served  difference ± s.e.  admitted that wait  wait")
    for scheduler in SCHEDULERS:
        for load in loads:
            scenario, before, after, admitted = Scenario(scheduler=scheduler, load=load), [], [], []
            for streams in replicas:
                before.append(fmean(run_replica(*each, scenario, requests).blocking for each in streams))
                counted = scenario.warm_up, scenario.warm_up + requests
                found = [wait for each in streams for wait in islice(waits(*each, scenario), *counted)]
                after.append(found.count(None) / len(found))
                admitted += [wait for wait in found if wait is not None]
            costs, waited = [b - a for a, b in zip(before, after, strict=True)], list(filter(None, admitted))
            print(
                f"{scheduler:9} {load:7} {fmean(before):23.1%} {fmean(after):10.1%} {fmean(costs):+11.1%}"
                f" {stdev(costs) / len(costs) ** 0.5:6.1%} {len(waited) / len(admitted):19.1%}"
                f" {1000 * fmean(waited or [0]):7.1f} ms"
            )


def run(quick):
    if not (data := os.environ.get("PATHBOUND_TEST_DATA")):
        print("skipped: set PATHBOUND_TEST_DATA to a folder that has the Topology Zoo in zoo/")
        return
    warm_up()
    networks = [zoo_network(Path(data, "zoo"), name) for name in HELD_OUT]
    seeds, requests = (range(2), 200) if quick else (range(3), 2000)
    length = Scenario(load=100).warm_up + requests

    def replicas(networks, stream):
        return [[(each, list(islice(stream(each, seed), length))) for each in networks] for seed in seeds]

    print("The papers' workload")
    compare(replicas(networks, lambda each, seed: arrivals(each, Traffic(), seed)), (1, 10, 100), requests)
    print("\nSmall flows")
    compare(replicas([at_most_10g(each) for each in networks[:2]], small_flows), (100,), requests)
