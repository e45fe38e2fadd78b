"""The commands, and so the client, against a live server."""

import json
import re

import pytest

from tests.flows.support import G, links_of, two_ways
from tests.support.api import flow
from tests.support.commands import printed

ASK = "a c --burst 1500B --deadline 100ms"


@pytest.fixture
def run(run):
    run("network load NET -", stdin=two_ways())
    return printed(run)


def test_modify_changes_only_what_is_given(run):
    options = "--waypoint b --require-tag own --exclude-tag x --exclude-srlg duct --priority 2 --preempt"
    first = run(f"flow reserve {ASK} --rate 1Mbps --id f {options} --lease 600s --json")
    expected = {
        "waypoints": ["b"],
        "require_tags": ["own"],
        "exclude_tags": ["x"],
        "exclude_srlgs": ["duct"],
        "priority": 2,
        "preempt": True,
        "lease_s": 600,
        "expires_at": first["expires_at"],
    }
    assert "dry run" in run("flow modify f --priority 5 --dry-run")
    assert run("flow modify f --rate 2Mbps --json").items() >= (expected | {"rate_bps": 2 * 10**6}).items()
    assert "lease of f ends at" in run("flow renew f --lease 900s")
    clear = " ".join(f"--clear {name}" for name in ("waypoint", "require-tag", "exclude-srlg", "lease"))
    last = run(f"flow modify f {clear} --no-preempt --priority 0 --json")
    assert (links_of(last), last["preempt"], last["priority"], last["expires_at"]) == (["ac"], False, 0, None)
    assert "contradict" in run("flow modify f --lease 5s --clear lease", expect=2)
    assert "takes one of" in run("flow modify f --clear rate", expect=2)
    assert "no_lease" in run("flow renew f", expect=3)


def test_backups_victims_and_flows_that_are_down_are_shown(run):
    assert re.search(
        "Backup +a -> b -> c", run(f"flow reserve {ASK} --rate 1Mbps --id safe --protection link")
    )
    run(f"flow reserve {ASK} --rate 1Mbps --id pinned --max-hops 1")
    urgent = f"{ASK} --rate 1Gbps --max-hops 1 --priority 0 --preempt"
    for command in ("path", "flow reserve --dry-run", "flow reserve"):
        assert re.search(r"pinned +down.*\n *safe +switched +ab, bc", run(f"{command} {urgent}"))
    assert re.search("Reason +pre-empted by", run("flow show pinned"))
    assert re.search("Backup +missing", run("flow show safe"))
    listed = run("flow list --status down")
    assert re.search("pinned +down .* insufficient_capacity", listed) and "safe" not in listed


def test_a_batch_and_a_reoptimization(run):
    members = json.dumps([flow(id=name, rate_bps=G) for name in "xyz"])
    assert "flows[2] ('z')" in run("batch -", expect=3, stdin=members)
    assert "2 admitted, 0 existing, 1 refused" in run("batch - --as-many-as-fit", expect=3, stdin=members)
    for slip in ("", "5", "[{}]", '{"flows": [], "flows": []}'):
        assert "Error" in run("batch -", expect=2, stdin=slip)
    run("flow delete x")
    assert "Would move 1 of 1 flow, saving 1000 " in run("reoptimize --dry-run")
    assert run("reoptimize --min-gain 0.1 --json")["moves"][0]["links_after"] == ["ac"]
