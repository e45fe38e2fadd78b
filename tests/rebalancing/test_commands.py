"""The commands, and so the client, against a live server."""

import json

import pytest

from api_schemas import Client
from api_schemas.demands import Demand
from api_schemas.rebalances import RebalanceRequest
from tests.rebalancing.support import CASE, DEMAND, diamond


@pytest.fixture
def run(run):
    run("network load NET -", stdin=diamond())
    return lambda *arguments, **options: " ".join(run(*arguments, **options).output.split())


def test_from_a_spreadsheet_to_splits_in_force(run):
    sheet = "From;To;Rate;Bound\na;d;0,8;2,15 ms\n".encode("utf-16")
    assert "1 demand, 800 Mbit/s" in run("demand load - --unit Gbit/s", stdin=sheet)
    assert "a->d a d 800 Mbit/s 2.15 ms any" in run("demand list")
    assert "BROKEN" in run("splits show", 5)
    shown = run("rebalance run --target-gap 1e-8 --time-limit 30s")
    assert "Mean delay 2.2 ms -> 2.12 ms Fullest link 80.0% -> 40.0% Bounds broken 1 -> 0" in shown
    assert "Applied" in run("rebalance apply latest")
    assert "in force already" in run("rebalance apply latest")
    assert "40.0% yes" in run("rebalance list")
    assert "50.0%" in run("splits show")
    assert "Refused" in run("rebalance run --max-paths 1", 3)
    run("splits clear")
    run("demand delete")
    assert "no_demands" in run("rebalance run", 3)


def test_the_convergence_is_plotted(run, name, tmp_path):
    run(f"network load {name} -", stdin=json.dumps(CASE["topology"]))
    run("demand load -", stdin=json.dumps({"demands": CASE["demands"]}))
    line = "rebalance run --algorithm subgradient --bound-unused-paths --coefficients -"
    assert "Multiplier" in run(line, stdin=json.dumps(CASE["request"]["delay_model"]["coefficients"]))
    run(f"rebalance show latest --plot {tmp_path}/rounds.svg")
    assert "Convergence of subgradient: 198.1" in (tmp_path / "rounds.svg").read_text()
    assert "subgradient" in run(f"rebalance run --plot {tmp_path}/rounds.svg", 2)
    assert "not JSON" in run(line, 2, stdin="1-2,4")


def test_the_client(run, server_url, name):
    with Client(server_url) as client:
        client.demands.put(name, [Demand(**DEMAND)])
        plan = client.rebalances.run(name, RebalanceRequest(apply=True))
        assert client.rebalances.get(name, plan.id) == plan
        assert client.rebalances.splits(name, demand="x").plan == plan.id
