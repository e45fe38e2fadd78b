import math

import numpy as np
import pytest

from service.formats.topology.native import read_exactly
from service.formats.traces import read_trace
from service.formats.wire import parse_topology
from service.model.errors import InvalidRequest, Refusal
from service.model.igp import igp_routing
from service.model.traffic_spec import HoseSpec, LinkLoadSpec, StatisticalSpec
from service.solvers.traffic import (
    TunnelsToTest,
    backtest,
    build_set,
    calibrate,
    synthetic_trace,
    with_margin,
)
from tests.solvers.traffic.line import LINE, ROUTING, built, delay, trace

LEARNED = LinkLoadSpec(trace="t")


def calibrated(rates, specs=(LEARNED,), **options):
    return calibrate(specs, LINE, ROUTING, {"t": trace(AB=rates)}, **options)


def test_a_backtest_against_delays_worked_out_by_hand():
    traffic = built(LinkLoadSpec(limits={"AB": 400, "BC": 200}))
    replayed = trace(AB=[300, 450, 500, 0, 900], AC=[100, 0, 100, 0, math.nan], BC=[100, 0, 100, 0, 0])
    probe = TunnelsToTest([("A", "B"), ("B", "A")], bandwidth=10, reserved={"AB": 100})
    found = backtest(traffic, replayed, LINE, ROUTING, probe, series_for=("A", "C"))
    direct, through, back = found.pairs
    assert found.series.pair == through
    assert found.series.delays.tolist() == pytest.approx(
        [delay(510, 210), delay(560, 10), delay(710, 210), delay(110, 10), math.inf]
    )
    assert (direct.exceeded, direct.saturated, direct.peak_time) == (3, 1, 7200)
    assert direct.worst_excess == pytest.approx(490 / 290 - 1)
    assert (through.links, through.exceeded, through.transit) == (("AB", "BC"), 2, pytest.approx(0.00208))
    assert (back.bound, back.unbounded_link, found.unbounded_pairs) == (None, "BA", 1)
    assert (found.exceedance, found.worst_exceedance, found.filled_samples) == (0.5, 0.6, 1)


@pytest.mark.parametrize("kind", [HoseSpec, LinkLoadSpec, StatisticalSpec])
def test_a_set_covers_the_trace_that_it_was_learned_from(kind):
    week = synthetic_trace(LINE, ROUTING, days=2, seed=3)
    week.rates[np.random.default_rng(3).random(week.rates.shape) < 0.05] = math.nan
    found = backtest(built(kind(trace="t"), of=week), week, LINE, ROUTING)
    assert (found.worst_exceedance, found.unbounded_pairs) == (0, 0)


@pytest.mark.parametrize("exceedance", [0, 0.02, 0.05])
def test_calibration_on_one_link_against_sorted_ratios(exceedance):
    days = np.random.default_rng(4).lognormal(3, 0.3, (7, 24))
    days[2] *= 2.5
    ratios = np.sort([days[day] / np.delete(days, day, axis=0).max() for day in range(7)], axis=None)
    percent = math.ceil(100 * ratios[-1 - int(exceedance / 2 * days.size)])
    found = calibrated(days.ravel(), [LinkLoadSpec(trace="t", margin=3)], exceedance=exceedance)
    assert found.needed_margin == pytest.approx(percent / 100 - 1)
    assert found.margin == pytest.approx(math.ceil(1.25 * percent) / 100 - 1)
    assert (found.blocks, found.binding_pair[0]) == (7, "A")


def test_a_margin_that_fills_a_link_is_reported():
    found = calibrated([900] * 48)
    assert found.unbounded_pairs == 2
    assert "can fill AB" in found.warnings[0]


def test_what_cannot_be_calibrated_says_why():
    fixed = LinkLoadSpec(limits={"AB": 50})
    assert with_margin([fixed, LEARNED], 1) == [fixed, LinkLoadSpec(trace="t", margin=1)]
    with pytest.raises(InvalidRequest, match="takes two days"):
        calibrated([100] * 30)
    with pytest.raises(InvalidRequest, match="nothing to calibrate"):
        calibrated([100] * 48, [fixed])
    with pytest.raises(Refusal, match="a constraint in numbers excludes"):
        calibrated([100] * 48, [fixed, LEARNED])


def test_the_calibrated_hose_holds_in_abilenes_second_week(data_dir):
    folder = data_dir / "abilene"
    topology = parse_topology(read_exactly((folder / "topology.json").read_bytes()))
    first, second = (read_trace((folder / f"week{n}.csv").read_bytes(), topology.node_index)[0] for n in "12")
    specs, network = [HoseSpec(trace="t")], (topology, igp_routing(topology))
    specs = with_margin(specs, calibrate(specs, *network, {"t": first}).margin)
    found = backtest(build_set(specs, *network, {"t": first}), second, *network)
    assert (len(found.pairs), found.unbounded_pairs) == (132, 0)
    assert found.worst_exceedance <= 0.001
