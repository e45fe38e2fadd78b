import json

import pytest

from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, read_topology
from tests.support.samples import ONE, TWO, kytos


def read(change=lambda link: None, reply=None, **options):
    reply = reply or kytos()
    change(reply.get("topology", reply)["links"]["4b7b"])
    return read_topology(json.dumps(reply).encode(), ImportOptions(**options))


def test_a_link_is_a_cable_between_two_ports():
    topology, warnings, format = read()
    assert (format, warnings) == ("kytos", [])
    assert [(node.id, node.name, node.lon) for node in topology.nodes] == [
        (ONE, "Miami", -80.19),
        (TWO, None, None),
    ]
    assert [(each.id, each.source, each.source_port, each.target_port) for each in topology.links] == [
        ("4b7b", ONE, "2", "3"),
        ("4b7b-reverse", TWO, "3", "2"),
    ]
    shared = {(each.circuit, each.capacity_bps, each.delay_ms, each.status) for each in topology.links}
    assert shared == {("4b7b", 10**10, 2.5, "up")}


def test_the_list_of_links_serves_alone():
    assert read(reply={"links": kytos()["topology"]["links"]}).topology.links == read().topology.links


@pytest.mark.parametrize(
    ("part", "change", "expected"),
    [
        (None, {"active": False}, {"status": "down"}),
        (None, {"enabled": "false"}, {"status": "down"}),
        (None, {"status": "DOWN", "status_reason": ["maintenance"]}, {"status": "down"}),
        ("endpoint_b", {"status": "DISABLED"}, {"status": "down"}),
        ("metadata", {"liveness_status": "down"}, {"status": "down"}),
        ("endpoint_b", {"speed": 125_000_000}, {"capacity_bps": 10**9}),
        ("endpoint_b", {"speed": None}, {"capacity_bps": 10**10}),
        ("endpoint_b", {"speed": 0}, {"reservable_bps": 0}),
        ("metadata", {"bandwidth": 2.5}, {"capacity_bps": 2_500_000_000}),
        ("metadata", {"bandwidth": 100}, {"capacity_bps": 10**10}),
    ],
)
def test_the_worst_that_is_said_of_a_link_counts(part, change, expected):
    topology, warnings, _ = read(lambda link: link.get(part, link).update(change), default_capacity_bps=5)
    assert all(link.model_dump(include=set(expected)) == expected for link in topology.links)
    assert "1 link ('4b7b')" in warnings[0]


def test_the_largest_mtu_is_the_networks():
    assert read(lambda link: link["endpoint_b"]["metadata"].update(mtu=9000)).topology.mtu_bytes == 9038


def test_a_disabled_switch_is_down():
    reply = kytos()
    reply["topology"]["switches"][TWO]["enabled"] = False
    assert [node.status for node in read(reply=reply).topology.nodes] == ["up", "down"]


def test_other_metadata_are_read_or_named():
    topology, warnings, _ = read(lambda link: link["metadata"].update(srlg="duct", rtt=9, ownership="us"))
    assert topology.links[0].srlgs == ["duct"]
    assert "'metadata.rtt', which looks like a delay" in warnings[0] and "ownership" in warnings[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"status": "ILL"}, "not UP, DOWN or DISABLED"), ({"speed": "10G"}, "bytes a second")],
)
def test_a_value_in_unknown_words_is_refused(change, message):
    with pytest.raises(FormatError, match=rf"links\['4b7b'\].endpoint_a.*{message}"):
        read(lambda link: link["endpoint_a"].update(change))
