"""The commands, run in this process against a live server."""

import json
import re
import subprocess
import sys
from typing import get_args

import pytest

from api_schemas import Audit, Violation
from api_schemas.client.networks import Networks
from api_schemas.flows import Algorithm, Objective
from tests.support.server import ROOT, free_port

ASK = "CHINng LOSAng --rate 100Mbps --burst 3kB"


@pytest.fixture
def run(run):
    run("network load NET --topohub sndlib/abilene --capacity 10Gbps")
    return run


def test_a_flow_from_start_to_end(run, name):
    assert "not reserved" in run(f"path {ASK} --deadline 50ms").stdout
    assert run("flow list").stdout == "No flows.\n"

    flow = json.loads(run(f"flow reserve {ASK} --deadline 50ms --id video --json").stdout)
    assert (flow["rate_bps"], flow["burst_bytes"], flow["deadline_ms"]) == (10**8, 3000, 50)
    link = flow["hops"][0]["link"]
    assert re.search(r"video +active +CHINng +LOSAng +100 Mbit/s", run(f"flow list --link {link}").stdout)
    assert link in run("flow show video").stdout
    assert re.search(rf"{link} .* 100 Mbit/s +9.9 Gbit/s +1", run("link list").stdout)
    assert re.search(r"Free +9.9 Gbit/s", run(f"link show {link}").stdout)
    assert re.search(r"video +\d+ +100000000 +0.01", run(f"link schedule {link}").stdout)
    assert re.search(rf"{name} +12 +30 +1", run("network list").stdout)
    assert "holds: 1 flow checked" in run("audit").stdout

    run("flow delete video")
    assert {link["reserved_bps"] for link in json.loads(run("link list --json").stdout)} == {0}
    run("flow show video", expect=4)


def test_links_fit_a_terminal_of_80_columns(run, monkeypatch):
    run(f"flow reserve {ASK} --deadline 50ms")
    for name, value in {"TTY_COMPATIBLE": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    listed = run("link list").stdout
    assert "From" not in listed
    assert len(listed.splitlines()) == 2 + 30


def test_constraints_reach_the_server(run):
    extra = "--exclude-node KSCYng --exclude-link CHINng-NYCMng --max-hops 9 --peak-rate 1G --slack 0.1"
    path = json.loads(run(f"path {ASK} --deadline 50ms {extra} --json").stdout)
    assert (path["exclude_nodes"], path["exclude_links"]) == (["KSCYng"], ["CHINng-NYCMng"])
    assert (path["max_hops"], path["peak_rate_bps"], path["slack"]) == (9, 10**9, 0.1)


def test_every_algorithm_and_objective_reaches_the_server(run):
    for field, values in (("algorithm", Algorithm), ("objective", Objective)):
        for value in get_args(values):
            line = f"path {ASK} --deadline 50ms --time-budget 60s --{field} {value} --json"
            assert json.loads(run(line).stdout)[field] == value


def test_the_advice_in_a_refusal_works(run):
    advice = re.search(r"Try (--deadline \S+)", run(f"path {ASK} --deadline 1ms", expect=3).stderr)
    run(f"path {ASK} {advice[1]}")
    wide = "path CHINng LOSAng --burst 3kB --deadline 1s"
    advice = re.search(r"--rate \S+", run(f"{wide} --rate 11Gbps", expect=3).stderr)
    run(f"{wide} {advice[0]}")
    refusal = run(f"path {ASK} --deadline 1ms --json", expect=3)
    assert json.loads(refusal.stdout)["code"] == "deadline_too_tight"


def test_a_network_with_flows_is_deleted_only_by_force(run, name):
    run(f"flow reserve {ASK} --deadline 50ms --id video")
    refusal = run(f"network delete {name}", expect=3).stderr
    assert "video" in refusal
    assert "--force" in refusal
    run(f"network delete {name} --force")
    run(f"network show {name}", expect=4)


def test_what_show_prints_can_be_loaded(run, name, tmp_path):
    saved = run(f"network show {name} --json").stdout
    (tmp_path / "saved.json").write_text(saved, encoding="utf-16")
    assert "12 nodes, 30 links" in run(f"network load {name}-copy {tmp_path / 'saved.json'}").stdout
    assert run(f"network show {name}-copy --json").stdout == saved
    assert "300 Gbit/s" in run(f"network show {name}-copy").stdout


def test_names_are_text_not_markup(run, name):
    names = ["[red]x[/red]", "[/oops]", ":smile:", "東京"]
    topology = {"nodes": [{"id": name} for name in names], "links": []}
    run(f"network load {name} -", stdin=json.dumps(topology))
    listed = run("node list").stdout
    assert [name for name in names if name in listed] == names


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("network load n no-such-file.json", "cannot read no-such-file.json"),
        ("network load n -", "not JSON at line 1"),
        ("network load n", "either a file or --topohub"),
        ("network load n - --capacity 1G", "go with --topohub"),
        ("network load n --topohub sndlib/abilene", "--capacity"),
        (f"path {ASK} --deadline 20", "needs a unit"),
        (f"path {ASK} --deadline 0ms", "deadline_ms"),
        (f"path {ASK.replace('CHINng', 'CHIN')} --deadline 20ms", "did you mean 'CHINng'"),
        (f"path {ASK} --deadline 20ms --algorithm best", "'wspf'"),
        ("flow delete ..", "cannot be a name"),
        ("flow list --url localhost", "must look like"),
    ],
)
def test_bad_input_gets_a_message(run, line, message):
    assert message in run(line, expect=2, stdin="{oops").stderr


def test_a_server_that_is_down(run):
    assert "pathbound serve" in run(f"flow list --url http://127.0.0.1:{free_port()}", expect=1).stderr


def test_a_failed_audit_fails_the_command(run, monkeypatch):
    broken = Violation(kind="overbooked", detail="too much", flow=None, link="ab")
    report = Audit(ok=False, violations=[broken], flows=2, revision=3)
    monkeypatch.setattr(Networks, "audit", lambda *_: report)
    assert re.search(r"overbooked +- +ab +too much", run("audit", expect=5).stdout)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "service.cli.main", "--help"]
    log = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"fastapi", "httpx", "numba", "numpy", "pydantic", "sqlalchemy"}
