import json
import random
from pathlib import Path

import pytest

from service.formats.errors import FormatError
from service.formats.topology import read_topology
from service.formats.topology.sketch import ImportOptions

TRIANGLE = (Path(__file__).parents[1] / "cases" / "rfc8795-triangle.json").read_bytes()
DEFAULTS = {"default_capacity_bps": 123, "default_delay_ms": 4.5}


def read(document, **options):
    content = document if isinstance(document, bytes) else json.dumps(document).encode()
    return read_topology(content, ImportOptions(**options))


def both_ways(*pairs):
    return sorted([*pairs, *(pair[::-1] for pair in pairs)])


def of(number):
    return f"of:{number:016x}"


SAMPLES = {
    "ietf-te-topology.json": ("ietf", 1, []),
    "onos-links.json": (
        "onos",
        6,
        both_ways((of(1), of(2)), *((of(spine), of(leaf)) for spine in (1, 2) for leaf in range(11, 15))),
    ),
    "opendaylight-bgp-ls.json": ("ietf", 2, both_ways(("node1", "node2"))),
    "opendaylight-openflow.json": (
        "ietf",
        7,
        both_ways(*((f"openflow:{a}", f"openflow:{b}") for a, b in ("12", "15", "23", "24", "56", "57"))),
    ),
    "ryu-links.json": ("ryu", 2, both_ways(("0000000000000001", "0000000000000002"))),
}


@pytest.fixture
def sample(data_dir):
    return lambda name: (data_dir / "controllers" / name).read_bytes()


def test_every_sample_is_listed(data_dir):
    assert {path.name for path in (data_dir / "controllers").iterdir()} == set(SAMPLES)


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_give_their_nodes_and_links(sample, name):
    topology, _, found = read(sample(name), **DEFAULTS)
    ends = sorted((link.source, link.target) for link in topology.links)
    assert (found, len(topology.nodes), ends) == SAMPLES[name]
    capacity = 10_000_000 if "bgp-ls" in name else 123
    assert all((k.capacity_bps, k.delay_ms, k.status) == (capacity, 4.5, "up") for k in topology.links)


def shuffled(value, rng):
    if isinstance(value, dict):
        return {key: shuffled(value[key], rng) for key in rng.sample(list(value), len(value))}
    return (
        [shuffled(item, rng) for item in rng.sample(value, len(value))] if isinstance(value, list) else value
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_the_order_of_a_reply_changes_nothing(sample, name):
    for seed in range(4):
        again = shuffled(json.loads(sample(name)), random.Random(seed))
        assert read(again, **DEFAULTS) == read(sample(name), **DEFAULTS)


def test_access_links_are_dropped_with_a_warning(sample):
    topology, [warning, *_], _ = read(sample("ietf-te-topology.json"))
    assert (topology.nodes[0].id, topology.nodes[0].name) == ("192.0.2.1", "AN11")
    assert warning.startswith("2 links") and "access link has only one end" in warning


def test_bgp_ls_has_bandwidths_and_metrics_but_no_delay(sample):
    content = sample("opendaylight-bgp-ls.json")
    links = read(content, default_delay_ms=1).topology.links
    assert [(link.reservable_bps, link.igp_metric) for link in links] == [(100_000, 10)] * 2
    with pytest.raises(FormatError, match="default_delay_ms"):
        read(content)


@pytest.mark.parametrize("prefixed", [True, False])
def test_triangle(prefixed):
    content = TRIANGLE
    for prefix in () if prefixed else (b"ietf-network:", b"ietf-network-topology:", b"ietf-te-topology:"):
        content = content.replace(prefix, b"")
    topology, warnings, _ = read(content)
    assert [
        (k.id, k.source, k.target, k.capacity_bps, k.delay_ms, k.status, k.srlgs, k.igp_metric)
        for k in topology.links
    ] == [
        ("a-b", "A", "B", 8_589_934_592, 0.5, "up", ["7"], 10),
        ("a-c", "A", "C", 10**9, 9, "down", [], 10),
        ("b-c", "B", "C", 400 * 10**9, 1.2, "up", [], 10),
    ]
    assert warnings == ["3 links ('a-b', 'a-c', 'b-c') with no way back"]


def network(attributes=None, name="n", link_id="l", **more):
    link = {"link-id": link_id, "source": {"source-node": "a"}, "destination": {"dest-node": "b"}}
    link |= more or {"te": {"te-link-attributes": attributes}}
    return {"network-id": name, "node": [{"node-id": "a"}, {"node-id": "b"}], "link": [link]}


def only_link(document):
    topology, warnings, _ = read(document, **DEFAULTS)
    [link] = topology.links
    return link, " ".join(warnings)


@pytest.mark.parametrize(
    "spelling", ["125000000", 125e6, "1.25E8", "0x7735940", "0X1.DCD65P+26", "0x1.dcd65p26", "TO5rKA=="]
)
def test_spellings_of_a_gigabit(spelling):
    for bandwidth in (spelling, {"te-bandwidth": {"generic": spelling}}):
        assert only_link(network({"max-link-bandwidth": bandwidth}))[0].capacity_bps == 10**9


@pytest.mark.parametrize("spelling", ["0,2,3,1", "-8", "1G", "f8AAAA==", "zO5rKA==", True, [1], "NaN"])
def test_what_is_no_bandwidth_is_refused(spelling):
    with pytest.raises(FormatError, match=r"link\[0\].*max-link-bandwidth"):
        only_link(network({"max-link-bandwidth": spelling}))


@pytest.mark.parametrize(
    ("attributes", "capacity", "reservable", "warning"),
    [
        ({"max-link-bandwidth": "10", "max-resv-link-bandwidth": "20"}, 80, 80, "cut to the capacity"),
        ({"max-resv-link-bandwidth": "20"}, 160, 160, "no max-link-bandwidth"),
        ({"max-link-bandwidth": "0x0p0"}, 123, 0, "nothing can be reserved"),
        ({"max-link-bandwidth": {"te-bandwidth": {"otn": {}}}}, 123, None, "not generic"),
        (
            {"max-link-bandwidth": "9", "unreserved-bandwidth": [{"bandwidth": 1}]},
            72,
            None,
            "reserved already",
        ),
    ],
)
def test_odd_bandwidths_get_a_warning(attributes, capacity, reservable, warning):
    link, warnings = only_link(network(attributes))
    assert (link.capacity_bps, link.reservable_bps) == (capacity, reservable)
    assert warning in warnings


@pytest.mark.parametrize(
    ("admin", "oper", "status"),
    [("up", "down", "down"), ("preparing-maintenance", "up", "draining"), ("testing", "up", "down")],
)
def test_the_worse_status_holds(admin, oper, status):
    te = {"oper-status": oper, "te-link-attributes": {"admin-status": admin}}
    assert only_link(network(te=te))[0].status == status


def test_opendaylight_ospf_with_a_long_id():
    ted = {"max-link-bandwidth": 1250, "srlg": {"srlg-values": [{"srlg-value": 5}, {"srlg-value": 6}]}}
    igp = {
        "l3-unicast-igp-topology:igp-link-attributes": {"ospf-topology:ospf-link-attributes": {"ted": ted}}
    }
    one, other = (only_link(network(link_id="x" * 300 + end, **igp))[0] for end in "12")
    assert (one.capacity_bps, one.srlgs, len(one.id)) == (10_000, ["5", "6"], 256)
    assert one.id != other.id


def test_several_networks_are_not_merged():
    document = {"networks": {"network": [network(name="ip", link_id="1"), network(name="otn", link_id="2")]}}
    for options in ({}, {"network_id": "IP"}):
        with pytest.raises(FormatError, match="set network_id to 'ip' or 'otn'"):
            read(document, **options)
    assert [link.id for link in read(document, network_id="otn", **DEFAULTS).topology.links] == ["2"]


def test_the_only_network_with_links_needs_no_option():
    link, warnings = only_link({"network-topology": {"topology": [{"topology-id": "pcep"}, network()]}})
    assert link.id == "l" and "left out 1 more ('pcep')" in warnings


def onos(port, **more):
    return {"src": {"device": "a", "port": port}, "dst": {"device": "b", "port": port}, **more}


def test_onos_annotations_and_parallel_links():
    fast = onos("2", state="INACTIVE", annotations={"bandwidth": "2500.5", "latency": "1500000"})
    links = read({"links": [fast, onos("1")]}, **DEFAULTS).topology.links
    assert [(link.id, link.capacity_bps, link.delay_ms, link.status) for link in links] == [
        ("a/1-b/1", 123, 4.5, "up"),
        ("a/2-b/2", 2_500_500_000, 1.5, "down"),
    ]
    assert read({"links": [fast]}).topology.links == links[1:]


def test_ryu_numbers_are_hexadecimal():
    entry = {"src": {"dpid": "1A", "port_no": "00000010"}, "dst": {"dpid": "02", "port_no": "0000000a"}}
    assert only_link([entry])[0].id == "000000000000001a/16-0000000000000002/10"


@pytest.mark.parametrize("reply", [[], {"links": []}, {"topology": [{"topology-id": "flow:1"}]}])
def test_an_empty_reply_cannot_wipe_a_network(reply):
    with pytest.raises(FormatError, match=r"no (links|nodes)"):
        read(reply)
