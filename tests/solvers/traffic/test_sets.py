import math

import numpy as np
import pytest
from scipy import stats

from service.model.errors import InvalidRequest, Refusal
from service.model.traffic_spec import (
    HoseSpec,
    Interval,
    LinearRow,
    LinearSpec,
    LinkLoadSpec,
    PredictionSpec,
    StatisticalSpec,
    Term,
)
from service.solvers.traffic import synthetic_trace
from service.solvers.traffic.gaps import complete
from tests.solvers.traffic.line import CAPACITY, LINE, ROUTING, built, delay, trace, worst

GAP = math.nan
MEASURED = trace(AB=[100, 300], AC=[200, 100], BC=[50, 20])
BOX = [Interval("A", "B", 0, 100), Interval("A", "C", 10, 200), Interval("B", "C", 0, 300)]
TOTAL = [LinearRow([Term("A", "B", 1), Term("A", "C", 1), Term("A", "C", 2), Term("B", "C", 1)], 600)]


@pytest.mark.parametrize(
    ("specs", "loads"),
    [
        ([LinkLoadSpec(trace="t")], (400, 250)),
        ([LinkLoadSpec(trace="t", margin=0.5)], (600, 375)),
        ([LinkLoadSpec(limits={"AB": 10, "BC": 20})], (10, 20)),
        ([HoseSpec(trace="t")], (400, 250)),
        ([HoseSpec(sent={"A": 300, "B": 100})], (300, 400)),
        ([HoseSpec(sent={"A": 300}, received={"C": 50}, margin=1)], (600, 100)),
        ([PredictionSpec(intervals=BOX, margin=0.1)], (330, 550)),
        ([LinearSpec(rows=TOTAL)], (600, 0)),
        ([PredictionSpec(intervals=BOX), LinkLoadSpec(trace="t")], (300, 250)),
    ],
)
def test_the_worst_loads_are_those_found_by_hand(specs, loads):
    assert worst(built(*specs, of=MEASURED)) == pytest.approx(delay(*loads), rel=1e-6)


def test_an_ellipse_in_numbers_against_a_walk_along_its_edge():
    covariance = {"AB": {"AB": 900, "BC": -300}, "BC": {"BC": 400}}
    spec = StatisticalSpec(mean={"AB": 500, "BC": 400}, covariance=covariance, radius=2, margin=0.5)
    angles = np.linspace(0, 2 * np.pi, 20_000)
    edge = 3 * np.linalg.cholesky([[900, -300], [-300, 400]]) @ [np.cos(angles), np.sin(angles)]
    assert worst(built(spec)) == pytest.approx(delay(500 + edge[0], 400 + edge[1]).max(), rel=1e-4)


@pytest.mark.parametrize(("coverage", "rank"), [(None, 199), (0.9, 179)])
def test_a_learned_radius_is_a_mahalanobis_distance_though_two_links_are_idle(coverage, rank):
    ab, ac, bc = np.random.default_rng(1).gamma(3, [[30], [10], [1]], (3, 200))
    loads = np.array([ab + ac, ac + bc])
    offsets = loads.T - loads.mean(axis=1)
    distances = np.sqrt((offsets @ np.linalg.inv(np.cov(loads)) * offsets).sum(axis=1))
    (part,) = built(StatisticalSpec(trace="t", coverage=coverage), of=trace(AB=ab, AC=ac, BC=bc)).parts
    assert part.radius == pytest.approx(np.sort(distances)[rank])


def test_steady_traffic_gives_its_own_delay():
    steady = trace(AC=[100.1] * 24)
    for kind in (StatisticalSpec, PredictionSpec):
        assert worst(built(kind(trace="t"), of=steady)) == pytest.approx(delay(100.1, 100.1), rel=1e-6)


@pytest.mark.parametrize(("horizon", "low", "high"), [(None, 200, 400), (6 * 3600, 200, 300)])
def test_a_forecast_recovers_a_known_season_and_its_noise(horizon, low, high):
    hours = np.arange(7 * 288 + 1) / 12
    rates = 300 - 100 * np.cos(2 * np.pi * hours / 24) + np.random.default_rng(2).normal(0, 10, len(hours))
    (part,) = built(
        PredictionSpec(trace="t", confidence=0.99, horizon=horizon), of=trace(300, AB=rates)
    ).parts
    at, spread = part.pairs.index(("A", "B")), 10 * stats.norm.ppf(0.995)
    assert (part.lower[at], part.upper[at]) == pytest.approx((low - spread, high + spread), abs=2.5)
    assert np.count_nonzero(part.upper) == 1


def test_a_gap_takes_the_highest_rate_within_an_hour_of_it():
    holes = trace(1800, AB=[GAP, 1, 2, 9, 5, 3, GAP, GAP, 4, 1, 8, GAP], BC=[7] * 11 + [GAP], CA=[GAP] * 12)
    times, rates, filled = complete(holes, ROUTING, "trace")
    assert rates[:, ROUTING.pairs.index(("A", "B"))].tolist() == [2, 1, 2, 9, 5, 3, 5, 5, 4, 1, 8]
    assert (len(times), filled, np.count_nonzero(rates.any(axis=0))) == (11, 3, 2)


def test_an_absent_pair_may_use_what_others_were_seen_to():
    """The trace lacks A->C, the only pair that can load both links with what the hose allows."""
    row = LinearRow([Term("A", "B", 1), Term("B", "C", 1)], 0)
    traffic = built(HoseSpec(trace="t"), LinearSpec(rows=[row]), of=trace(AB=[100], BC=[80]))
    assert worst(traffic) == pytest.approx(delay(80, 80))


def test_what_no_constraint_limits_is_unbounded():
    with pytest.raises(Refusal) as refusal:
        worst(built(LinkLoadSpec(limits={"AB": 10})))
    assert (refusal.value.code, refusal.value.facts["link"]) == ("unbounded", "BC")


def ellipse(**covariance):
    return StatisticalSpec(mean={"AB": 1, "BC": 1}, covariance=covariance, radius=1)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (HoseSpec(), "trace: name a trace, or give sent_bps"),
        (HoseSpec(trace="week"), "trace: there is no trace 'week'"),
        (HoseSpec(trace="t", sent={"A": 1}), "sent_bps: give a trace or numbers"),
        (HoseSpec(received={"a": 1}), "received_bps: there is no node 'a'; did you mean 'A'"),
        (HoseSpec(trace="t", margin=-0.1), "margin: it must not be negative"),
        (LinkLoadSpec(limits={"AB": GAP}), "limits_bps.AB: it must be a finite"),
        (StatisticalSpec(mean={"AB": 1}), "covariance_bps2: without a trace"),
        (StatisticalSpec(trace="t", radius=1, coverage=1), "coverage: it sets the radius"),
        (ellipse(AB={"AB": 1}), "covariance_bps2: give the variance of 'BC'"),
        (ellipse(AB={"AB": 1, "BC": 2}, BC={"BC": 1}), "covariance_bps2: it is not positive semidefinite"),
        (ellipse(AB={"AB": 1, "BC": 0.5}, BC={"BC": 1, "AB": 0}), "covariance_bps2: the two entries"),
        (PredictionSpec(trace="t"), "trace: a seasonal forecast takes a whole season"),
        (PredictionSpec(trace="t", confidence=95), "confidence: "),
        (PredictionSpec(intervals=[Interval("A", "B", 2, 1)]), "intervals[0].low_bps: it is above"),
        (PredictionSpec(intervals=BOX * 2), "intervals[3]: A->B is also in intervals[0]"),
        (
            LinearSpec(rows=[LinearRow([Term("A", "A", 1)], 1)]),
            "rows[0].terms[0].destination: it must differ",
        ),
    ],
)
def test_errors_name_the_field_and_the_cause(spec, message):
    with pytest.raises(InvalidRequest) as error:
        built(HoseSpec(trace="t"), spec, of=MEASURED)
    assert error.value.detail.startswith(f"constraints[1].{message}")


def test_generated_traffic_is_seeded_daily_and_of_the_size_asked_for():
    week, again, other = (
        synthetic_trace(LINE, ROUTING, peak_utilization=0.8, seed=seed) for seed in (1, 1, 2)
    )
    assert np.array_equal(week.rates, again.rates)
    assert not np.array_equal(week.rates, other.rates)
    assert ROUTING.over(week.pairs).loads(week.rates).max() == pytest.approx(0.8 * CAPACITY, abs=2)
    assert abs(np.fft.rfft(week.rates.sum(axis=1)))[1:].argmax() + 1 == 7
