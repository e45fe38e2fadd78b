import json

import pytest

from tests.interdomain.support import announcement, reply


@pytest.fixture
def run(run):
    return lambda line, *rest, **options: run(f"interdomain {line}", *rest, **options).output


def test_push_link_choose_and_withdraw(run):
    assert "current" in run("peer push -", stdin=json.dumps(announcement(71)).encode("utf-16"))
    assert json.loads(run("peer announcement 71"))["asn"] == 71
    run("link set in/1 AS70:x 71:a --delay 3ms --capacity 1Gbps")
    assert "in/1" in run("link list")

    ask = "path 70:x 71:b --rate 10Mbps"
    shown = run(ask)
    assert all(part in shown for part in ("8 ms", "mean", "62.5%", "37.5%", "100 Mbit/s", "Valid until"))
    assert json.loads(run(f"{ask} --json"))["delay_bound_ms"] == 8
    assert "Try --deadline 8ms" in run(f"{ask} --deadline 7ms", 3)
    assert "--rate 100000000bps" in run("path 70:x 71:b --rate 1Gbps", 3)
    assert "64496:NYCMng" in run("path x 71:b --rate 1Mbps", 2)

    assert "withdrawn" in run("peer withdraw 71")
    assert "no_route" in run(ask, 3)
    run("link delete in/1")
    run("peer delete 71")
    run("peer announcement 71", 4)


def test_sources_and_pulls(run, peer):
    assert "s3cret" not in run(f"peer set-source 72 {peer.url} --token-file -", 2, stdin="Bearer s3cret")
    stored = run(f"peer set-source 72 {peer.url} --token-file - --every 600s --json", stdin="s3cret\n")
    assert json.loads(stored)["source"]["interval_s"] == 600
    assert "503" in run("peer pull 72", 1)
    assert peer.requests[0]["Authorization"] == "Bearer s3cret"
    peer.answer = reply(announcement(72))
    assert "current" in run("peer pull")
    assert peer.url in run("peer list")
    assert peer.url not in run("peer delete-source 72")
    run("peer delete 72")
