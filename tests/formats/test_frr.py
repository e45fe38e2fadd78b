"""FRR's traffic engineering databases."""

import json

import pytest

from service.formats.errors import FormatError
from service.formats.topology import read_topology
from tests.support.frr import CABLES
from tests.support.te_databases import cable, edge, lan, te_database


def read(database):
    topology, warnings, format = read_topology(json.dumps(database).encode())
    assert format == "frr"
    return topology, " | ".join(warnings)


def test_a_cable_with_all_that_its_routers_say():
    topology, said = read(te_database(cable(1, 2), routers=(1, 2)))
    assert topology.nodes[1].model_dump(exclude_defaults=True) == {
        **{"id": "r2", "name": "r2", "router_id": "10.0.0.2", "sid": 16002, "max_sid_depth": 8}
    }
    there, back = topology.links
    assert there.model_dump(exclude_defaults=True) == {
        **{"id": "r1/10.1.12.1-r2/10.1.12.2", "source": "r1", "target": "r2", "circuit": back.circuit},
        **{"capacity_bps": 10**9, "reservable_bps": 8 * 10**8, "delay_ms": 2.1, "igp_metric": 10},
        **{
            "source_port": "10.1.12.1",
            "target_port": "10.1.12.2",
            "tags": ["admin-group-0", "admin-group-2"],
        },
        **{"local_address": "10.1.12.1", "remote_address": "10.1.12.2", "adjacency_sid": 15002},
    }
    assert said == ""


@pytest.mark.parametrize(
    ("changes", "field", "value", "warning"),
    [
        ({"delay": 3000}, "delay_ms", 3, ""),
        ({"max_delay": None, "min_delay": None}, "delay_ms", 2, "only a mean"),
        ({"max_delay": 2**31 + 2500}, "delay_ms", 2.5, "anomalous"),
        ({"max_resv_link_bandwidth": 2e8}, "reservable_bps", 10**9, "capacity is the limit"),
        ({"unreserved_bandwidth": [{"class-type-7": 1e6}]}, "reservable_bps", 8 * 10**8, "not subtracted"),
        ({"srlgs": [{"srlg": 7}, {"srlg": 9}]}, "srlgs", ["7", "9"], "first SRLG"),
        ({"admin_group": 2**31}, "tags", ["admin-group-31"], ""),
        ({"loss": 0.5}, "status", "up", "edge-attributes.loss"),
    ],
)
def test_attributes(changes, field, value, warning):
    topology, said = read(te_database(cable(1, 2, **changes), routers=(1, 2)))
    assert getattr(topology.links[0], field) == value
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("origin", "backup", "plain"), [("ISIS_L2", "0x70", "0x30"), ("OSPFv2", "0xe0", "0x60")]
)
def test_the_sid_is_the_one_that_no_fast_reroute_moves(origin, backup, plain):
    edges = cable(1, 2)
    sids = [{"adj-sid": 100, "flags": backup}, {"adj-sid": 101, "flags": plain}]
    edges[0] |= {"origin": origin, "segment-routing": sids}
    edges[1] |= {"origin": origin, "segment-routing": sids[:1]}
    assert [link.adjacency_sid for link in read(te_database(edges))[0].links] == [101, None]


def test_the_stale_edge_of_a_router_that_is_cut_off_is_down():
    topology, said = read(te_database(cable(1, 2), [edge(3, 2)], cable(2, 3, "10.7.0")))
    assert [link.local_address for link in topology.links if link.status == "down"] == ["10.1.23.3"]
    assert "does not advertise" in said


def test_parallel_cables_are_separate_circuits_with_or_without_addresses():
    bare = {"local_address": None, "remote_address": None}
    unnumbered = [
        edge(1, 2, local_identifier=4, remote_identifier=9, **bare),
        edge(2, 1, local_identifier=9, remote_identifier=4, **bare),
    ]
    links = read(te_database(cable(1, 2), unnumbered))[0].links
    ports = {
        each.circuit: {link.source_port for link in links if link.circuit == each.circuit} for each in links
    }
    assert list(ports.values()) == [{"10.1.12.1", "10.1.12.2"}, {"4", "9"}]
    assert {link.status for link in links} == {"up"}


def test_the_links_of_a_lan_share_a_port():
    topology, said = read(te_database(lan()))
    assert [(link.target_port, link.status) for link in topology.links[:2]] == [("10.5.0.3", "up")] * 2
    assert "on a LAN" in said


@pytest.mark.parametrize(
    ("database", "cause"),
    [
        (te_database(routers=()), "no routers"),
        (te_database(cable(1, 2, max_delay=2**25)), r"edges\[0\].edge-attributes.max-delay"),
        (te_database(cable(1, 2, admin_group=1.5)), "whole number"),
        (te_database(cable(1, 2, max_link_bandwidth=None)), "default_capacity_bps(?s:.*)converging"),
        ({"ted": te_database(cable(1, 2))["ted"] | {"edgesCount": 8}}, "2 entries of 8"),
    ],
)
def test_refusals(database, cause):
    with pytest.raises(FormatError, match=cause):
        read(database)


@pytest.mark.parametrize("igp", ["isis", "ospf"])
def test_recorded_databases_give_what_the_routers_were_configured_with(data_dir, igp):
    topology = read_topology((data_dir / f"frr/{igp}-ted.json").read_bytes()).topology
    assert [(node.router_id, node.sid) for node in topology.nodes] == [
        (f"10.0.0.{n}", 16000 + n) for n in (1, 2, 3, 4)
    ]
    assert {link.local_address: (link.capacity_bps, link.delay_ms) for link in topology.links} == {
        each.address(end): (each.bytes_per_s * 8, (each.delay_us + 100) / 1000)
        for each in CABLES
        for end in each.ends
    }
    assert len({link.circuit for link in topology.links}) == 4
    assert all(link.adjacency_sid and link.status == "up" for link in topology.links)
