"""The commands, and so the client, against a live server."""

import json

import pytest

from tests.traffic.support import CSV, LINK_LOAD, mm1, two_days

BOUND = "bound a c --model m --bandwidth 100Mbps"


@pytest.fixture
def run(run, layout):
    run("network load NET -", stdin=layout)
    run("trace load day -", stdin=CSV.encode("utf-16"))
    return run


def test_from_a_trace_to_a_bound(run):
    assert run("trace export day").stdout == CSV
    assert "400 Mbit/s" in run("trace list").stdout
    assert "hose from trace day, margin 50%" in run("model create m --trace day --margin 50%").stdout
    assert json.loads(run(f"{BOUND} --json").stdout)["queueing_ms"] == mm1(450, 450)
    shown = run(f"{BOUND} --worst-case").stdout
    assert "at most 2.13333 ms" in shown
    assert "The worst case has traffic" in shown
    run("model create m --file -", stdin=json.dumps({"constraints": [LINK_LOAD]}))
    found = json.loads(run(f"{BOUND} --link ac --mean-packet 500B --method projection --json").stdout)
    assert found["queueing_ms"] == mm1(900, packet_bits=4000)
    run("trace delete day")
    assert "deleted" in run("model show m").stderr
    assert "link_load" in run("model list").stdout
    run("model delete m")
    run("model show m", 4)
    run("trace show day", 4)


def test_calibrate_then_backtest_with_a_plot(run, tmp_path):
    run("trace load day -", stdin=two_days(100, 120))
    assert "20%, over 2 held-out blocks" in run("calibrate --trace day --store-as m").stdout
    run("trace load next -", stdin=two_days(1000, 100))
    shown = run(f"backtest m next --plot {tmp_path}/plot.svg").stdout
    assert "50% on the worst pair" in shown
    assert "a full link" in shown
    assert "bound exceeded in 50% of the samples" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("trace load x missing.csv", "cannot read"),
        ("model create m", "either --trace"),
        ("model create m --trace day --margin 20", "ambiguous"),
        ("model create m --file - --margin 5%", "its own"),
        ("model create m --file -", "JSON"),
        ("backtest m day --plot x.gif", ".png"),
    ],
)
def test_bad_input(run, line, said):
    assert said in run(line, 2).stderr
