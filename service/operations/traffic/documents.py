"""Traces, traffic models, bounds and backtests in the shape of the wire models."""

import math
from datetime import UTC, datetime, timedelta

from service.formats.wire import to_ms
from service.model.traffic import Bound, Domain
from service.operations.jobs import Json
from service.operations.traffic.models import Model
from service.store.traffic.catalogue import CatalogueEntry
from service.worker import Backtest, Calibration, PairBacktest

_EPOCH = datetime.fromtimestamp(0, UTC)


def trace(entry: CatalogueEntry) -> Json:
    summary = entry.summary
    return {
        **entry._asdict(),
        **summary,
        "start": _time(summary["start"]),
        "end": _time(summary["end"]),
        "step_s": summary["step"],
        "mean_total_bps": summary["mean_total"],
        "peak_total_bps": summary["peak_total"],
    }


def model(value: Model) -> Json:
    summary = value.entry.summary
    traces = [{"name": name, "revision": revision} for name, revision in summary["traces"].items()]
    return {**value.entry._asdict(), **summary, **value.as_sent, "traces": traces, "warnings": value.warnings}


def bound(value: Bound, domain: Domain) -> Json:
    demands = sorted(value.worst_case.items(), key=lambda demand: -demand[1])
    return {
        "delay_bound_ms": to_ms(value.delay),
        "queueing_ms": to_ms(value.queueing),
        "attained_queueing_ms": to_ms(value.attained),
        "links": value.links,
        "loads": [
            {
                "link": link,
                "capacity_bps": domain.topology.link(link).capacity,
                "reserved_bps": domain.reserved.get(link, 0),
                "background_bps": round(load),
            }
            for link, load in zip(value.links, value.loads, strict=True)
        ],
        "failed_links": value.failed_links,
        "gap": value.gap,
        "optimal": value.optimal,
        "worst_case": [
            {"source": source, "destination": destination, "rate_bps": whole}
            for (source, destination), rate in demands
            if (whole := round(rate))
        ],
        "solve_ms": to_ms(value.solve_time),
    }


def backtest(value: Backtest) -> Json:
    series = value.series and {
        "pair": _pair(value.series.pair),
        "times": list(map(_time, value.series.times.tolist())),
        "queueing_ms": [to_ms(delay) if math.isfinite(delay) else None for delay in value.series.delays],
    }
    return {
        "samples": value.samples,
        "filled_samples": value.filled_samples,
        "exceedance": value.exceedance,
        "worst_exceedance": value.worst_exceedance,
        "unbounded_pairs": value.unbounded_pairs,
        "pairs": list(map(_pair, value.pairs)),
        "series": series,
    }


def calibration(value: Calibration, stored: Model | None) -> Json:
    pair = value.binding_pair
    return {
        "margin": value.margin,
        "exceedance": value.exceedance,
        "needed_margin": value.needed_margin,
        "blocks": value.blocks,
        "binding_pair": pair and {"source": pair[0], "destination": pair[1]},
        "unbounded_pairs": value.unbounded_pairs,
        "warnings": value.warnings,
        "traffic_model": stored and model(stored),
    }


def _pair(value: PairBacktest) -> Json:
    return {
        "source": value.source,
        "destination": value.destination,
        "links": value.links,
        "delay_bound_ms": None if value.bound is None else to_ms(value.bound + value.transit),
        "queueing_ms": None if value.bound is None else to_ms(value.bound),
        "unbounded_link": value.unbounded_link,
        "exceeded_samples": value.exceeded,
        "exceedance": value.exceedance,
        "saturated_samples": value.saturated,
        "peak_queueing_ms": to_ms(value.peak),
        "peak_time": _time(value.peak_time),
        "worst_excess": value.worst_excess,
    }


def _time(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)
