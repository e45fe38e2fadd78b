"""Do bounds learned from one week of Abilene's traffic hold in the next?

The traffic is published by Yin Zhang, University of Texas at Austin, and is read from PATHBOUND_TEST_DATA.
Each kind of set is built from week 1 with its defaults, at margin 0 and at the margin that calibration picks
from service.formats.wire import parse_topology
from week 1 for the default rate. Week 2's 2,016 samples are then replayed on all 132 IGP paths, for a tunnel
of 1 Mbit/s and packets of 1,500 bytes. "Looser" is the calibrated bound on queueing over that at margin 0:
the median pair's and the worst's. `linear` is not learned, so its rows are written from week 1 (each pair at
most its peak, and all together at most their joint peak), and it cannot be calibrated.
"""

import os
import time
from pathlib import Path

import numpy as np

from service.formats.topology.native import read_exactly
from service.formats.traces import read_trace
from service.formats.wire import parse_topology
from service.model.igp import igp_routing
from service.model.traffic_spec import (
    DEFAULT_EXCEEDANCE,
    HoseSpec,
    LinearRow,
    LinearSpec,
    LinkLoadSpec,
    PredictionSpec,
    StatisticalSpec,
    Term,
)
from service.solvers.traffic import TunnelsToTest, backtest, build_set, calibrate, with_margin

PROBE = TunnelsToTest(bandwidth=1e6)


def peaks(trace):
    terms = [Term(*pair, 1) for pair in trace.pairs]
    rows = [LinearRow([term], peak) for term, peak in zip(terms, trace.rates.max(axis=0), strict=True)]
    return LinearSpec(rows=[*rows, LinearRow(terms, trace.rates.sum(axis=1).max())])


def describe(found):
    worst = found.pairs[0]
    if not worst.exceeded:
        return f"never exceeded; {found.unbounded_pairs} unbounded"
    return (
        f"exceeded {found.exceedance:7.3%}, worst pair {found.worst_exceedance:7.3%}"
        f" ({worst.exceeded:3} samples, {worst.source}->{worst.destination}),"
        f" by at most {max(pair.worst_excess for pair in found.pairs):6.1%};"
        f" {found.unbounded_pairs} unbounded"
    )


def looseness(tight, loose):
    before = {(pair.source, pair.destination): pair.bound for pair in tight.pairs}
    ratios = [pair.bound / before[pair.source, pair.destination] for pair in loose.pairs if pair.bound]
    return f"looser ×{np.median(ratios):.2f}, at most ×{max(ratios):.2f}"


def run(quick: bool) -> None:
    if not (data := os.environ.get("PATHBOUND_TEST_DATA")):
        print("Skipped: set PATHBOUND_TEST_DATA to a folder that holds abilene/.")
        return
    folder = Path(data, "abilene")
    topology = parse_topology(read_exactly((folder / "topology.json").read_bytes()))
    routing, started = igp_routing(topology), time.process_time()
    first, second = (read_trace((folder / f"week{n}.csv").read_bytes(), topology.node_index)[0] for n in "12")
    print(f"Reading a week takes {(time.process_time() - started) / 2:.2f} s of CPU")
    print(
        f"Week 1 against week 2 (target when calibrated: at most {DEFAULT_EXCEEDANCE:.1%} on the worst pair)"
    )
    traces = {"week1": first}
    learned = [kind(trace="week1") for kind in (HoseSpec, LinkLoadSpec, StatisticalSpec, PredictionSpec)]

    def replay(specs):
        return backtest(build_set(specs, topology, routing, traces), second, topology, routing, PROBE)

    for specs in [[spec] for spec in learned[: 2 if quick else 4]] + [learned[:2]]:
        tight, started = replay(specs), time.process_time()
        found = calibrate(specs, topology, routing, traces, probe=PROBE)
        seconds, loose = time.process_time() - started, replay(with_margin(specs, found.margin))
        print(f"{' & '.join(spec.kind for spec in specs)} (calibrated in {seconds:.1f} s of CPU)")
        print(f"  margin 0     {describe(tight)}")
        print(f"  margin {found.margin:<5} {describe(loose)}; {looseness(tight, loose)}")
        print(f"  largest bound on queueing: {max(pair.bound or 0 for pair in loose.pairs) * 1e3:.4f} ms")
    print(f"linear\n  margin 0     {describe(replay([peaks(first)]))}")
