import pytest
import yaml

from service.formats.errors import FormatError
from service.formats.strict_yaml import parse_yaml
from service.formats.topology import read_topology
from tests.support.samples import CONTAINERLAB


def test_brief_and_extended_links_are_cables():
    topology, warnings, format = read_topology(CONTAINERLAB.encode())
    assert format == "containerlab"
    assert [node.id for node in topology.nodes] == ["010", "no", "lan"]
    assert [(each.source, each.source_port, each.target_port, each.delay_ms) for each in topology.links] == [
        ("010", "e1-1", "ethernet-1/2", 5),
        ("lan", "eth1", "1", 0.25),
        ("no", "1", "eth1", 0.25),
        ("no", "ethernet-1/2", "e1-1", 5),
    ]
    first, second, third, fourth = (link.circuit for link in topology.links)
    assert first == fourth != second == third
    assert all((link.capacity_bps, link.srlgs) == (10**10, ["7"]) for link in topology.links)
    for named in ("dropped 2 links with one end in the lab: 'lan:eth2', 'lan:eth3'", "owner", "mac", "image"):
        assert named in "\n".join(warnings)


def test_the_order_of_the_ends_does_not_matter():
    swapped = CONTAINERLAB.replace('"010:e1-1", "no:ethernet-1/2"', '"no:ethernet-1/2", "010:e1-1"')
    assert read_topology(swapped.encode()) == read_topology(CONTAINERLAB.encode())


def test_a_delay_that_a_command_sets_is_warned_of_first():
    lab = CONTAINERLAB.replace(
        "    lan:\n", "    lan:\n      exec: [tc qdisc add dev eth1 root netem delay 9ms]\n"
    )
    assert "tc or netem" in read_topology(lab.encode()).warnings[0]


def test_the_largest_mtu_is_the_networks():
    lab = CONTAINERLAB.replace("type: veth\n", "type: veth\n      mtu: 9000\n")
    assert read_topology(lab.encode()).topology.mtu_bytes == 9038


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("010:e1-1", "011:e1-1", r"links\[0\].endpoints: '011' is not among the nodes"),
        ("010:e1-1", "010", "node:interface"),
        ('"010:e1-1", ', "", "a link has two"),
        ("type: veth", "type: wifi", "'wifi' is none of"),
        ("    lan:\n", "    ${LAN}:\n", "holds a variable"),
        ("    lan:\n", "{{- range $i := seq 1 3 }}\n    lan:\n", "render it first"),
        ("*router", "*switch", "line 6: the alias 'switch' has no anchor"),
        ("delay: 5ms", "delay: 5", "no delay"),
    ],
)
def test_a_doubtful_lab_is_refused(old, new, message):
    with pytest.raises(FormatError, match=message):
        read_topology(CONTAINERLAB.replace(old, new).encode())


def test_aliases_mean_what_they_do_to_pyyaml():
    text = "a: &a {x: &n 1, y: [2, *n]}\nb: &b {<<: *a, x: 3}\nc: {z: 4, <<: [*b, {x: 5, w: *a}]}\n"
    assert parse_yaml(text, (), aliases=True) == yaml.safe_load(text)


def test_aliases_cannot_grow_without_limit():
    levels = (f"k{at + 1}: &k{at + 1} [{', '.join([f'*k{at}'] * 10)}]" for at in range(9))
    with pytest.raises(FormatError, match="aliases may repeat at most"):
        parse_yaml("\n".join(["k0: &k0 x", *levels]), (), aliases=True)
    with pytest.raises(FormatError, match="no anchor"):
        parse_yaml("a: &a [*a]", (), aliases=True)
