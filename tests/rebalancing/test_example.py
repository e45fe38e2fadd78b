"""The manual's worked example, run as it is written."""

import json
import re
import shlex
from pathlib import Path

from pytest import approx

from tests.support.commands import cli

MANUAL = (Path(__file__).parents[2] / "docs" / "rebalancing.md").read_text(encoding="utf-8")


def settled(text):
    """What every optimum shares: not the plan's id, nor which of the demands move."""
    text = re.sub(r"\b[0-9a-f]{32}\b|Traffic moved.*", "", text.partition("\nDemand ")[0])
    return text.split()


def moved_gbps(text):
    return float(re.search(r"Traffic moved +([\d.]+) Gbit/s", text)[1])


def test_the_abilene_example(server_url, data_dir):
    def run(line):
        words = [str(data_dir / word[5:]) if word.startswith("data/") else word for word in shlex.split(line)]
        result = cli(*words, **{"PATHBOUND_URL": server_url, "PATHBOUND_NETWORK": "abilene"})
        assert result.exit_code == 0, result.output
        return result.stdout

    steps = re.findall(r"```sh\n(.*?)```\s+```text\n(.*?)```", MANUAL, re.DOTALL)
    assert len(steps) == 2
    for script, shown in steps:
        outputs = [run(line) for line in re.findall(r"^pathbound (.*)", script, re.MULTILINE)]
        assert settled(outputs[-1]) == settled(shown)
        assert moved_gbps(outputs[-1]) == approx(moved_gbps(shown), rel=0.1)

    run("splits clear")
    run("demand from-trace week1 --time 2004-03-01T20:00Z")
    assert json.loads(run("splits show --json"))["max_utilization"] == approx(0.95 / 7.788, rel=1e-4)
