import csv
import json
import sys
from pathlib import Path
from typing import get_args

import pytest

from service.cli.simulate import command
from service.model.flow import Algorithm, Objective
from service.model.schedulers import SchedulerName
from tests.support.api import link, topology
from tests.support.commands import cli

TRIANGLE = str(Path(__file__).with_name("triangle.graphml"))
SMALL = ["--requests", "40", "--replicas", "2"]


def simulate(*arguments):
    return cli("simulate", *SMALL, *map(str, arguments))


@pytest.fixture
def thin_link(tmp_path):
    link = {
        "id": "ab",
        "source": "a",
        "target": "b",
        "capacity_bps": 10**6,
        "delay_ms": 1,
        "scheduler": "scfq",
    }
    file = tmp_path / "thin.json"
    file.write_text(json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": [link]}))
    return file


def test_every_algorithm_and_scheduler_is_offered():
    assert set(command.Algorithm) == set(get_args(Algorithm))
    assert set(command.Objective) == set(get_args(Objective))
    assert set(command.Scheduler) == {*get_args(SchedulerName), "qfq-lower"}


def test_table_csv_and_json_agree():
    options = [TRIANGLE, "-a", "era", "-l", "5", "-s", "drr", "-s", "qfq-lower", "--slack", "0"]
    table = simulate(*options)
    rows = json.loads(simulate(*options, "--json").stdout)
    lines = list(csv.DictReader(simulate(*options, "--csv").stdout.splitlines()))
    assert [(row["scheduler"], row["guaranteed"]) for row in rows] == [("drr", True), ("qfq-lower", False)]
    for row, line in zip(rows, lines, strict=True):
        assert float(line["blocking"]) == row["blocking"] > 0
        assert f"{row['blocking'] * 100:.2f} ±{row['blocking_ci95'] * 100:.2f}" in table.stdout
    assert "no guarantee" in table.stderr
    assert "1 of 3 nodes have no coordinates" in table.stderr


def test_objectives_are_compared_on_class_queues_and_on_others():
    options = ["--topohub", "topozoo/Abilene", "--mean-rate", "200Mbps", "--beta", "1", "-l", "60"]
    options += ["-s", "priority", "-s", "wfq", "--objective", "min_cost", "--objective", "least_congestion"]
    rows = json.loads(simulate(*options, "--json").stdout)
    assert [(row["scheduler"], row["algorithm"], row["objective"]) for row in rows] == [
        (kind, "exact", goal) for kind in ("priority", "wfq") for goal in ("min_cost", "least_congestion")
    ]
    assert [row["overprovisioning"] for row in rows[:2]] == [1, 1]
    assert rows[2]["overprovisioning"] != rows[3]["overprovisioning"]
    assert "exact, least_congestion" in simulate(*options).stdout


def test_a_file_keeps_its_classes_and_its_rule_of_one_class_for_a_flow(tmp_path):
    """Only a flow that changes class on its way from a to c can meet a deadline."""

    def blocking(**settings):
        links = [
            link(*ends, scheduler="priority", classes=[{"budget_ms": each} for each in budgets])
            for ends, budgets in {"ab": (0.1, 1000), "bc": (1000, 0.1)}.items()
        ]
        (file := tmp_path / "line.json").write_text(json.dumps(topology(*links, **settings)))
        options = ["--mean-rate", "1Mbps", "--beta", "1", "-l", "0.001", "--json"]
        [row] = json.loads(simulate(file, *options).stdout)
        return row["blocking"]

    assert blocking() < 0.1 < 0.2 < blocking(class_per_hop=False) < 0.5


def test_a_file_keeps_its_schedulers_and_may_keep_its_capacities(thin_link):
    options = [thin_link, "-a", "exact", "-l", "2", "--mean-rate", "1Mbps", "--beta", "1", "--json"]
    [assigned] = json.loads(simulate(*options).stdout)
    [kept] = json.loads(simulate(*options, "--keep-capacities").stdout)
    assert (kept["network"], kept["scheduler"]) == ("thin", "scfq")
    assert assigned["blocking"] < 0.1 < 0.5 < kept["blocking"]


def test_the_authors_setup_counts_from_an_empty_network_and_repeats_a_pairs_request(thin_link):
    def measured(*options):
        common = [thin_link, "-a", "exact", "--keep-capacities", "--mean-rate", "900kbps", "--json"]
        [row] = json.loads(simulate(*common, *options).stdout)
        return row

    # The link holds one flow, so at this load it is nearly always full once warm.
    assert measured("-l", "1000", "--requests", "1", "--authors-setup")["blocking"] == 0
    assert measured("-l", "1000", "--requests", "1")["blocking"] == 1

    def reserved(requests, *options):
        return measured("-l", "1e-6", "--requests", requests, *options)["overprovisioning"]

    assert reserved(1, "--authors-setup") == pytest.approx(reserved(40, "--authors-setup"))
    assert reserved(1) != pytest.approx(reserved(40))


@pytest.mark.parametrize(
    ("network", "options", "published", "within"),
    [
        # The paper's footnote 2, with its names for `swpf` and `wspf` exchanged.
        ("AttMpls", ["-l", "100"], {"tph": 0.52, "era": 0.59, "swpf": 0.72, "wspf": 0.59}, 0.03),
        ("DeutscheTelekom", ["-l", "0.1"], {"era": 0.23}, 0.02),
    ],
)
def test_the_authors_setup_gives_the_published_blocking(data_dir, network, options, published, within):
    file, methods = data_dir / "zoo" / f"{network}.graphml", [f"--algorithm={name}" for name in published]
    rows = json.loads(cli("simulate", str(file), *options, *methods, "--authors-setup", "--json").stdout)
    assert {row["algorithm"]: row["blocking"] for row in rows} == pytest.approx(published, abs=within)


def test_a_scenario_that_admits_nothing_has_no_rates_to_report(thin_link):
    [row] = json.loads(simulate(thin_link, "-a", "exact", "-l", "1", "--slack", "0.9", "--json").stdout)
    assert (row["blocking"], row["unequal"], row["overprovisioning"]) == (1, None, None)


def test_a_plot_names_each_network_and_line(tmp_path):
    pytest.importorskip("matplotlib")
    file = tmp_path / "plot.svg"
    options = ["-a", "exact", "-s", "qfq-lower", "-l", "1", "--plot", file, "--plot-metric", "blocking"]
    assert simulate(TRIANGLE, "--topohub", "topozoo/Abilene", *options).exit_code == 0
    for text in ("triangle", "topozoo/Abilene", "exact, qfq-lower (no guarantee)", "Blocked (%)"):
        assert text in file.read_text("utf-8")


def test_without_matplotlib_the_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = simulate(TRIANGLE, "--plot", tmp_path / "plot.png")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "[plots]" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a topology"),
        (["missing.json"], "cannot read missing.json"),
        ([__file__], "no known format"),
        (["--topohub", "topozoo/Abilen"], "did you mean"),
        (["--topohub", "topozoo/Abilene", "--keep-capacities"], "no capacities"),
        ([TRIANGLE, "--load", "0"], "--load"),
        ([TRIANGLE, "--load", "nan"], "--load"),
        ([TRIANGLE, "--beta", "2"], "--beta"),
        ([TRIANGLE, "--slack", "5%"], "--slack"),
        ([TRIANGLE, "--mean-rate", "0"], "--mean-rate"),
        ([TRIANGLE, "--burst", "1e30B"], "--burst"),
        ([TRIANGLE, "-s", "priority", "-a", "era"], "only --algorithm exact"),
        ([TRIANGLE, "-a", "misocp", "--objective", "least_congestion"], "misocp"),
        ([TRIANGLE, "--csv", "--json"], "either"),
        ([TRIANGLE, "--plot", "plot.txt"], ".png"),
        ([TRIANGLE, "--plot", "missing/plot.png"], "cannot write"),
    ],
)
def test_bad_input(arguments, message):
    result = simulate(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
