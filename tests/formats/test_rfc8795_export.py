"""The export against the types of RFC 8345 and RFC 8776, and read back."""

import json
import random
import re
import struct
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from api_schemas import Topology
from service.formats.topology import read_topology, write_topology

RELEASED = Path(__file__).parents[1] / "cases/files/released-rfc8795.json"
NAMES = ["New York", "Zürich", "a/1#2?", "50%20", "openflow:1", "pathbound:node:x", "HTTP://A/../b", "1:2"]


def pair(**fields):
    link = {"id": "l", "source": "a", "target": "b", "capacity_bps": 10**9, "delay_ms": 1} | fields
    return Topology(nodes=[{"id": link["source"]}, {"id": "b"}], links=[link])


def exported(topology):
    document = json.loads(write_topology(topology, "ietf"))
    [network] = document["ietf-network:networks"]["network"]
    [link] = network["ietf-network-topology:link"]
    return document, network, link, link["ietf-te-topology:te"]["te-link-attributes"]


def read(document):
    return read_topology(json.dumps(document).encode()).topology


@pytest.mark.parametrize("name", NAMES)
def test_every_id_is_a_uri_and_reads_back(name):
    topology = pair(id=name, source=name, source_port=name)
    document, network, link, _ = exported(topology)
    node = network["node"][0]
    [port] = node["ietf-network-topology:termination-point"]
    assert link["source"] == {"source-node": node["node-id"], "source-tp": port["tp-id"]}
    for uri in (network["network-id"], node["node-id"], link["link-id"], port["tp-id"]):
        assert uri.startswith(f"{urlsplit(uri).scheme}:")
        assert re.fullmatch(r"(?:[A-Za-z0-9._~:-]|%[0-9A-F]{2})+", uri)
    assert (node["node-id"] == name) == (name == "openflow:1")
    assert read(document).links == topology.links


@pytest.mark.parametrize(("bps", "text"), [(8, "0x1p0"), (2**33, "0x1p30"), (10**9, "0x1.dcd65p26")])
def test_a_bandwidth_is_a_hex_float(bps, text):
    *_, attributes = exported(pair(capacity_bps=bps, reservable_bps=0))
    assert attributes["max-link-bandwidth"] == {"te-bandwidth": {"generic": text}}
    assert attributes["max-resv-link-bandwidth"] == {"te-bandwidth": {"generic": "0x0p0"}}
    assert "name" not in attributes


def test_numbers_are_rounded_to_the_safe_side_and_read_back_exactly():
    rng = random.Random(3)
    for bps in [10**11, 4 * 10**11, 10**15, *(round(10 ** rng.uniform(1, 15)) for _ in range(100))]:
        numbers = {"delay_ms": 10 ** rng.uniform(-6, 4), "igp_metric": rng.uniform(0.1, 99)}
        topology = pair(capacity_bps=bps, reservable_bps=rng.randint(0, bps), **numbers)
        document, _, _, attributes = exported(topology)
        text = attributes["max-link-bandwidth"]["te-bandwidth"]["generic"]
        assert re.fullmatch(r"0x1(\.[0-9a-f]{1,6})?p\d\d?", text)
        amount = float.fromhex(text)
        assert struct.unpack("f", struct.pack("f", amount)) == (amount,)
        assert bps * (1 - 2**-23) - 8 <= amount * 8 <= bps
        assert 0 <= attributes["te-delay-metric"] - 1000 * numbers["delay_ms"] < 1
        assert read(document) == topology


def test_an_edited_leaf_counts_for_more_than_the_exact_value():
    document, _, _, attributes = exported(pair(capacity_bps=10**11, delay_ms=0.0005))
    attributes |= {"max-link-bandwidth": {"te-bandwidth": {"generic": "0x1p30"}}, "te-delay-metric": 7}
    [link] = read(document).links
    assert (link.capacity_bps, link.delay_ms) == (2**33, 0.007)


def test_what_the_release_wrote_still_reads():
    topology, warnings, _ = read_topology(RELEASED.read_bytes())
    [link] = topology.links
    assert (link.id, link.source, link.target, link.status) == ("a/1", "New York", "50%20", "draining")
    assert (link.capacity_bps, link.reservable_bps, link.delay_ms) == (10**11, 8 * 10**10 + 8, 1.25)
    assert warnings == ["1 link ('a/1') with no way back"]
