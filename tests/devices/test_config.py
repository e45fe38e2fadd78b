"""A node's configuration, and the Linux commands that follow from it. No command is run here."""

import itertools
import random
from ipaddress import ip_address, ip_network

import pytest

from api_schemas import NodeConfig
from service.agent.follower import Settling, nothing
from service.formats import linux
from service.formats.linux.installed import Installed, Rule, path_key
from service.model.flow import Match
from service.model.matching import dscp, overlap
from tests.support.api import create, flow, link, ok, problem, topology

SETTINGS = {"scheduler": "drr", "best_effort_queues": 1, "reservable_bps": 9 * 10**8}


@pytest.fixture(scope="module")
def backend():
    return "sqlite"


def square(**changes):
    """a → b → c, and a dearer way by d."""
    links = [
        link(*ends, source_port=f"to-{ends[1]}", remote_address=f"10.0.{at}.2", rate_cost=1 + at) | SETTINGS
        for at, ends in enumerate(["ab", "bc", "ad", "dc"])
    ]
    links[0] |= changes
    return topology(*links, mtu_bytes=1538) | {"nodes": [{"id": x, "delay_ms": 3} for x in "abcd"]}


@pytest.fixture
def layout():
    return square()


def reserve(client, net, name="f", port=5000, **changes):
    match = {"destination_prefix": "10.9.0.0/16", "protocol": "udp", "destination_port": port}
    return ok(client.post(f"{net}/flows", json=flow(id=name, match=match) | changes), 201)


def config(client, net, node="a"):
    return NodeConfig.model_validate(ok(client.get(f"{net}/nodes/{node}/config")))


def as_linux(client, net, node="a"):
    return ok(client.get(f"{net}/nodes/{node}/config", params={"format": "linux"}))


def lines(plan):
    return [x for each in plan.commands for x in (each.stdin or " ".join(each.argv)).splitlines()]


def after(plan):
    """What a router holds once it has run the commands of a plan that started from nothing, or its rules."""
    installed = Installed()
    for words in map(str.split, lines(plan)):
        if words[:3] == ["tc", "class", "replace"]:
            installed.classes.setdefault(words[4], set()).add(int(words[8].partition(":")[2], 16))
        elif words[:2] == ["add", "rule"] and "comment" in words:
            installed.rules.append(Rule(words[4], words[-1].strip('"'), " ".join(words[5:-2])))
        elif words[:3] == ["ip", "route", "replace"]:
            installed.routes[int(words[9])] = words[7]
    installed.marks = set(installed.routes)
    installed.limits = {rule.limit for rule in installed.rules if rule.limit}
    return installed


def tags_set(plan):
    return [int(rule.text.split()[-2]) for rule in after(plan).rules if rule.chain == "enter"]


def test_each_node_gets_its_part_of_a_path_and_of_its_backup(client, net):
    made = reserve(client, net, protection="link")
    head, middle = config(client, net), config(client, net, "b")
    assert [(x.link, x.next_hop, x.backup, x.head_end, x.route_id) for x in head.paths] == [
        ("ab", "10.0.0.2", False, True, made["route_id"]),
        ("ad", "10.0.2.2", True, True, made["backup_route_id"]),
    ]
    assert [(x.link, x.head_end, x.dscp) for x in middle.paths] == [("bc", False, head.paths[0].dscp)]
    assert head.paths[0].dscp != head.paths[1].dscp
    assert head.paths[0].policer.burst_bytes == 1500 + 10**7 * 0.003 / 8
    assert head.ports[0].schedule.model_dump(mode="json") == ok(client.get(f"{net}/links/ab/schedule"))
    assert config(client, net, "c").paths == []
    assert tags_set(linux.program(head, 0)) == [head.paths[0].dscp]
    assert tags_set(linux.program(middle, 0)) == []


def test_bad_requests(client, net):
    assert client.get(f"{net}/nodes/z/config").status_code == 404
    problem(client.get(f"{net}/nodes/a/config?format=junos"), 422, "invalid_request")


def test_behind_a_shared_port_the_next_hop_is_the_real_neighbour(client):
    net = create(client, square(source_port="to-d"))
    reserve(client, net)
    assert [(x.link, x.next_hop) for x in config(client, net).paths] == [("a.to-d.out", "10.0.0.2")]
    assert "LAN" in as_linux(client, net)["warnings"][-1]


def test_quanta_and_classes_become_htb_leaves(client):
    net = create(client, square())
    reserve(client, net), reserve(client, net, "g", 5001, rate_bps=3 * 10**7)
    leaves = [x for x in lines(linux.program(config(client, net), 0)) if "to-b parent 7062:1 " in x]
    assert [x.partition(" prio ")[2] for x in leaves] == [
        "7 quantum 1538",
        "0 quantum 1538",
        "0 quantum 4614",
    ]
    net = create(client, square(scheduler="priority", classes=[{"budget_ms": 1}, {"budget_ms": 5}]))
    assert reserve(client, net)["hops"][0]["traffic_class"] == 1
    plan = linux.program(config(client, net), 0)
    assert list(after(plan).queue_numbers("to-b").values()) == [0x11]
    assert any("classid 7062:11 " in x and " prio 1 " in x for x in lines(plan))


@pytest.mark.parametrize(
    ("settings", "asked", "reason"),
    [
        ({}, {"match": None}, "no match"),
        ({}, {"match": {"source_prefix": "2001:db8::/32"}}, "IPv4"),
        ({"remote_address": None}, {}, "remote_address"),
        ({"source_port": None}, {}, "no source_port"),
        ({"source_port": "eth0; true"}, {}, "no interface"),
        ({"source_port": "-force"}, {}, "no interface"),
        ({"source_port": "a" * 16}, {}, "no interface"),
        ({"drr_kappa": 2}, {}, "drr_kappa"),
        ({"scheduler": "priority", "classes": [{"budget_ms": k + 1} for k in range(8)]}, {}, "8 classes"),
    ],
)
def test_what_linux_cannot_do_is_refused_and_gets_no_rule(client, settings, asked, reason):
    net = create(client, square(**settings))
    reserve(client, net, **asked)
    answer = as_linux(client, net)
    (refusal,) = answer["refused"]
    assert (refusal["link"], reason in refusal["reason"]) == ("ab", True)
    assert "add rule" not in str(answer["commands"])


def test_of_two_overlapping_matches_the_earlier_is_programmed_even_if_it_only_ends_here(client, net):
    first = reserve(client, net, destination="b")
    reserve(client, net, "wide", match={"destination_prefix": "10.0.0.0/8"})
    for node, keys in (("a", {path_key("f", first["route_id"])}), ("b", set())):
        plan = linux.program(config(client, net, node), 0)
        assert [(x.flow, "'f'" in x.reason) for x in plan.refused] == [("wide", True)]
        assert {rule.key for rule in after(plan).rules} == keys


def test_overlap_agrees_with_trying_every_packet():
    rng, prefixes = random.Random(1), [None, "10.0.0.0/30", "10.0.0.0/31", "10.0.0.2/31", "10.0.0.3/32"]
    addresses = [ip_address(f"10.0.0.{n}") for n in range(4)]
    packets = list(itertools.product(addresses, addresses, ["udp", "tcp"], [1, 2], [1, 2]))

    def taken(match):
        return {
            packet
            for packet in packets
            if all(not want or got in ip_network(want) for want, got in zip(match[:2], packet, strict=False))
            and all(want in (None, got) for want, got in zip(match[2:], packet[2:], strict=True))
        }

    choices = [prefixes, prefixes, [None, "udp", "tcp"], [None, 1, 2], [None, 1, 2]]
    matches = {match: taken(match) for match in (Match(*map(rng.choice, choices)) for _ in range(40))}
    for one, other in itertools.product(matches, repeat=2):
        assert overlap(one, other) == bool(matches[one] & matches[other])


def test_names_reach_no_command(client, net):
    reserve(client, net, 'x" ; flush ruleset $(id)')
    commands = str(as_linux(client, net)["commands"])
    assert "add rule" in commands
    assert "ruleset" not in commands


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"scheduler": "wfq"}, "drr or priority"),
        ({"best_effort_queues": 0}, "best_effort_queues"),
        ({"reservable_bps": None}, "reservable_bps to 900000000"),
        ({"capacity_bps": 10**7, "reservable_bps": 10**6}, "can add 4.461 ms"),  # 1 + (2788 + 1538) B / w
    ],
)
def test_settings_that_do_not_count_linux_are_warned_of(client, net, settings, advice):
    assert as_linux(client, net)["warnings"] == []
    (warning,) = as_linux(client, create(client, square(**settings)))["warnings"]
    assert advice in warning


def test_a_move_makes_before_it_breaks_and_keeps_the_old_path_until_it_has_emptied(
    client, net, stopped_clock
):
    old, now = reserve(client, net), stopped_clock.now
    installed = after(linux.program(config(client, net), now))
    ok(client.patch(f"{net}/links/ab", json={"status": "draining"}))
    moved, settling = config(client, net), Settling(0.3)

    def plan_at(time):
        return linux.program(moved, time, installed, ready_at=settling.ready_at(moved, installed, time))

    waiting, switched = plan_at(now), plan_at(now + 0.31)
    assert (tags_set(waiting), tags_set(switched)) == ([dscp(old["route_id"])], [moved.paths[0].dscp])
    assert waiting.changes_at.timestamp() == pytest.approx(now + 0.3, abs=1e-3)
    assert {rule for rule in installed.rules if rule.chain != "enter"} <= set(after(switched).rules)
    assert not [x for x in lines(switched) if " del" in x or "root handle" in x]

    stopped_clock.now = moved.changes_at.timestamp() + 0.001
    done = lines(linux.program(config(client, net), stopped_clock.now, installed))
    (mark,) = installed.marks
    assert done[-3:] == [
        "tc class del dev to-b classid 7062:100",
        f"ip route del default table {mark} proto 112",
        f"ip rule del pref 112 fwmark {mark} lookup {mark}",
    ]


def test_a_flow_that_waits_for_room_stays_off_its_path_until_then(client, net, stopped_clock):
    large = {"rate_bps": 8 * 10**8, "exclude_nodes": ["d"]}
    reserve(client, net, "gone", 1, **large)
    ok(client.delete(f"{net}/flows/gone"), 204)
    reserve(client, net, **large)
    waiting = config(client, net)
    start = waiting.paths[0].usable_from.timestamp()
    assert tags_set(linux.program(waiting, start - 0.001)) == [0]
    assert tags_set(linux.program(waiting, start)) == [waiting.paths[0].dscp]


def test_a_new_path_with_the_old_ones_tag_waits_for_it_to_go(client, net, stopped_clock):
    old = reserve(client, net)
    installed = after(linux.program(config(client, net), stopped_clock.now))
    for step in range(30):
        ok(client.patch(f"{net}/nodes/c", json={"name": str(step)}))
    ok(client.patch(f"{net}/links/ab", json={"status": "draining"}))
    moved = config(client, net)
    (path,) = moved.paths
    assert path.dscp == dscp(old["route_id"])
    assert path.usable_from == moved.ports[0].schedule.retiring[0].until > path.switch_by
    during = linux.program(moved, stopped_clock.now, installed)
    assert next(rule.mark for rule in after(during).rules if rule.mark) in installed.marks
    assert tags_set(linux.program(moved, path.switch_by.timestamp(), installed)) == [0]


def test_a_path_keeps_its_queue_when_others_come_and_go(client, net, stopped_clock):
    reserve(client, net, "early", 1)
    key = path_key("f", reserve(client, net)["route_id"])
    installed = after(linux.program(config(client, net), 0))
    ok(client.delete(f"{net}/flows/early"), 204)
    stopped_clock.now += 10
    reserve(client, net, "late", 2)
    numbers = after(linux.program(config(client, net), stopped_clock.now, installed)).queue_numbers("to-b")
    assert numbers.pop(key) == installed.queue_numbers("to-b")[key] == 0x101
    assert list(numbers.values()) == [0x102]


def test_only_the_given_interfaces_are_touched(client, net):
    reserve(client, net, protection="link")
    both = config(client, net)
    installed = after(linux.program(both, 0))
    (mark,) = (mark for mark, interface in installed.routes.items() if interface == "to-d")
    for wanted in (both, nothing("a")):
        plan = linux.program(wanted, 0, installed, ["to-b"])
        assert [x for x in lines(plan) if "to-b" in x]
        assert not [x for x in lines(plan) if "to-d" in x or str(mark) in x]


def test_the_commands(run, http, name):
    net = f"/v1/networks/{name}"
    ok(http.put(net, json=square()), 201)
    reserve(http, net)
    assert '"next_hop": "10.0.0.2"' in run("node config a").stdout
    assert "nft -f - <<'END'\nadd table ip pathbound\n" in run("node config a --format linux").stdout
    reserve(http, net, "bare", match=None)
    assert "flow 'bare' on link 'ab'" in run("node config a --format linux", expect=3).stderr
