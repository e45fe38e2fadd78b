"""Blocking on `wfq` under each objective, on networks of the Topology Zoo with the papers' capacities."""

from itertools import islice
from statistics import fmean

from service.formats.topohub import load_topohub
from service.formats.wire import parse_topology
from service.simulation.network import papers_network
from service.simulation.replica import Scenario, run_replica
from service.simulation.workload import Traffic, arrivals
from service.solvers.routing import warm_up

NETWORKS = ("Abilene", "AttMpls", "Geant2010", "Ibm")
SMALL = Traffic(mean_rate=50 * 10**6, beta=1)


def blocking(network, streams, load, requests, objective):
    scenario = Scenario(scheduler="wfq", load=load, objective=objective)
    return fmean(run_replica(network, stream, scenario, requests).blocking for stream in streams)


def compare(networks, traffic, load, objectives, quick):
    seeds, requests = (range(1), 500) if quick else (range(3), 2000)
    length, rows = Scenario(load=load).warm_up + requests, {}
    for name, network in networks.items():
        streams = [list(islice(arrivals(network, traffic, seed), length)) for seed in seeds]
        rows[name] = [blocking(network, streams, load, requests, each) for each in objectives]
    rows["mean"] = list(map(fmean, zip(*rows.values(), strict=True)))
    print(f"  {f'{load} erlangs':12}" + "".join(f"{each:>18}" for each in objectives) + "  ratio")
    for name, row in rows.items():
        ratio = f"{row[1] / row[0]:7.2f}" if row[0] else ""
        print(f"  {name:12}" + "".join(f"{each:18.2%}" for each in row) + ratio, flush=True)


def run(quick):
    warm_up()
    names = NETWORKS[:2] if quick else NETWORKS
    networks = {name: papers_network(parse_topology(load_topohub(f"topozoo/{name}", 1))) for name in names}
    print("Flows of 50 Mbit/s, β = 1 (target: least_congestion blocks at most 0.75 of what min_cost does)")
    compare(networks, SMALL, 200, ("min_cost", "least_congestion", "max_min_residual"), quick)
    print("The papers' workload (target: at most 1)")
    for load in (10,) if quick else (1, 10, 100):
        compare(networks, Traffic(), load, ("min_cost", "least_congestion"), quick)


if __name__ == "__main__":
    run(quick=False)
