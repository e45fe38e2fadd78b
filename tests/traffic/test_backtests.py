import pytest

from tests.support.api import everything, finished, flow, ok, problem, result
from tests.traffic.support import HOSE, mm1, put_model, queueing, triangle, two_days

A_TO_C = {"source": "a", "destination": "c"}
BACKTEST = {"traffic_model": "m", "trace": "next"}
NEXT = "time,a->c\n2026-02-01,100e6\n2026-02-02,500e6\n2026-02-03,950e6\n2026-02-04,300e6\n"


def test_how_often_and_how_far(client, net):
    ok(put_model(client, net, HOSE), 201)
    ok(client.put(f"{net}/traces/next", content=NEXT), 201)
    ok(client.post(f"{net}/flows", json=flow(destination="b", rate_bps=10**8)), 201)
    asked = {**BACKTEST, "bandwidth_bps": 10**8, "series": A_TO_C}
    found = result(client, client.post(f"{net}/backtests", json=asked))
    assert (found["samples"], len(found["pairs"]), found["warnings"]) == (4, 3, [])
    assert found["worst_exceedance"] == 0.5
    assert found["series"]["queueing_ms"] == [mm1(700, 800), mm1(300, 400), None, mm1(500, 600)]
    assert found["series"]["times"][2] == "2026-02-03T00:00:00Z"
    pair = found["series"]["pair"]
    assert pair in found["pairs"]
    assert (pair["exceeded_samples"], pair["saturated_samples"]) == (2, 1)
    assert (pair["peak_time"], pair["peak_queueing_ms"]) == ("2026-02-02T00:00:00Z", mm1(300, 400))
    assert queueing(client, net) == mm1(500, 600) == pair["queueing_ms"]
    assert pair["worst_excess"] == pytest.approx((1 / 300 + 1 / 400) / (1 / 500 + 1 / 600) - 1, rel=1e-5)


def test_a_backtest_on_the_training_trace_says_so(client, net):
    ok(put_model(client, net, HOSE), 201)
    found = result(
        client, client.post(f"{net}/backtests", json={**BACKTEST, "trace": "day", "pairs": [A_TO_C]})
    )
    assert (len(found["pairs"]), found["exceedance"], found["series"]) == (1, 0, None)
    assert "learned from" in found["warnings"][0]


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("backtests", BACKTEST, "trace"),
        ("backtests", {"traffic_model": "n", "trace": "day"}, "traffic_model"),
        ("backtests", {**BACKTEST, "trace": "day", "series": {**A_TO_C, "source": "x"}}, "series.source"),
        ("calibrations", {"constraints": [{**HOSE, "trace": "x"}]}, "constraints[0].trace"),
        ("calibrations", {"constraints": [{"kind": "hose", "sent_bps": {"a": 1}}]}, "constraints"),
        ("calibrations", {"constraints": [HOSE], "pairs": [{**A_TO_C, "source": "x"}]}, "pairs[0].source"),
        ("calibrations", {"constraints": [HOSE], "exceedance": 1}, "exceedance"),
    ],
)
def test_a_wrong_name_starts_no_job(client, net, route, body, field):
    ok(put_model(client, net, HOSE), 201)
    [error] = problem(client.post(f"{net}/{route}", json=body), 422, "invalid_request")["errors"]
    assert error["field"] == field
    assert everything(client, "/v1/jobs", network=net.rpartition("/")[2]) == []


def test_calibrating_and_storing_in_one_step(client, net):
    ok(client.put(f"{net}/traces/day", content=two_days(100, 120)))
    asked = {"constraints": [HOSE, {"kind": "hose", "sent_bps": {"a": 9e8}}]}
    found = result(client, client.post(f"{net}/calibrations", json=asked))
    assert found["needed_margin"] == 0.2 < found["margin"]
    assert everything(client, f"{net}/traffic-models") == []
    stored = result(client, client.post(f"{net}/calibrations", json={**asked, "store_as": "m"}))[
        "traffic_model"
    ]
    assert stored == ok(client.get(f"{net}/traffic-models/m"))
    assert [each["margin"] for each in stored["constraints"]] == [found["margin"], 0]
    spare = 900 - 120 * (1 + found["margin"])
    assert queueing(client, net) == mm1(spare, spare)
    ok(client.put(net, json=triangle(direct_metric=1)))
    rerouted = result(client, client.post(f"{net}/calibrations", json=asked))
    assert "routing has changed" in rerouted["warnings"][-1]
    assert "routing has changed" not in "".join(found["warnings"])


def test_a_failed_calibration_stores_nothing(client, net):
    job = finished(client, client.post(f"{net}/calibrations", json={"constraints": [HOSE], "store_as": "m"}))
    assert (job["status"], job["error"]["code"]) == ("failed", "invalid_request")
    assert everything(client, f"{net}/traffic-models") == []
