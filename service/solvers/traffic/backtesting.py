"""How often, and how far, the traffic of a trace would have broken a set's bounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from service.model.network import Topology
from service.model.traffic import Floats, Pair, Routing, Trace, TrafficSet
from service.solvers.traffic.gaps import complete
from service.solvers.traffic.results import Backtest, PairBacktest, Series, TunnelsToTest
from service.solvers.traffic.tunnels import TOLERANCE, Tunnels

_BATCH = 200
"""The number of pairs between two reports of progress."""


def backtest(
    traffic: TrafficSet,
    trace: Trace,
    topology: Topology,
    routing: Routing,
    probe: TunnelsToTest | None = None,
    series_for: Pair | None = None,
    progress: Callable[[float], None] | None = None,
) -> Backtest:
    """Replay `trace` over `routing`. The pair `series_for` joins the probe's, if it is not one of them."""
    probe = probe or TunnelsToTest()
    tunnels = Tunnels(topology, routing, probe)
    if series_for and series_for not in tunnels.paths:
        tunnels.check(series_for, "series.")
        tunnels = Tunnels(topology, routing, replace(probe, pairs=[*tunnels.paths, series_for]))
    times, rates, filled = complete(trace, tunnels.routing, "trace")
    link_delays, pairs = tunnels.link_delays(rates), list(tunnels.paths)
    results: dict[Pair, PairBacktest] = {}
    for start in range(0, len(pairs), _BATCH):
        batch = pairs[start : start + _BATCH]
        for pair, (bound, link) in zip(batch, tunnels.bounds(traffic, batch), strict=True):
            results[pair] = _judge(tunnels, pair, times, tunnels.delays(pair, link_delays), bound, link)
        if progress:
            progress(len(results) / len(pairs))
    shares = [result.exceedance for result in results.values() if result.bound is not None]
    return Backtest(
        samples=len(times),
        filled_samples=filled,
        pairs=tuple(sorted(results.values(), key=lambda result: (-result.exceeded, -result.worst_excess))),
        exceedance=sum(shares) / max(len(shares), 1),
        worst_exceedance=max(shares, default=0.0),
        unbounded_pairs=len(pairs) - len(shares),
        series=series_for and Series(results[series_for], times, tunnels.delays(series_for, link_delays)),
    )


def _judge(
    tunnels: Tunnels, pair: Pair, times: Floats, delays: Floats, bound: float, full_link: str | None
) -> PairBacktest:
    topology, path = tunnels.topology, tunnels.paths[pair]
    exceeded, saturated = int((delays > bound * TOLERANCE).sum()), np.isinf(delays)
    finite = np.where(saturated, 0, delays)
    peak = float(finite.max())
    return PairBacktest(
        *pair,
        links=path,
        transit=sum(topology.transit[topology.link_index[link]] for link in path),
        bound=bound if full_link is None else None,
        unbounded_link=full_link,
        exceeded=exceeded,
        exceedance=exceeded / len(times),
        saturated=int(saturated.sum()),
        peak=peak,
        peak_time=float(times[finite.argmax()]),
        worst_excess=peak / bound - 1 if peak > bound * TOLERANCE else 0.0,
    )
