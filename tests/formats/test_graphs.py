"""GraphML, GML and node-link JSON."""

import json
import random
from contextlib import suppress
from pathlib import Path

import networkx
import pytest

from api_schemas import Topology
from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, read_topology, write_topology

DEFAULTS = ImportOptions(default_capacity_bps=7, default_delay_ms=3)
GRAPHML = (Path(__file__).parents[1] / "simulation/triangle.graphml").read_text("utf-8")
GML = """# The same triangle
Creator "a test"
graph [
  node [ id 0 label "Côte &amp; &#206;le" Latitude 0.0 Longitude 0.0 graphics [ x 1 y 2 ] ]
  node [ id 1 label "East" Latitude 0.0 Longitude 90.0 ]
  node [ id 2 label "Nowhere" ]
  edge [ source 0 target 1 LinkSpeedRaw 10000000000.0 ]
  edge [ source 1 target 2 LinkSpeed "2.5" LinkSpeedUnits "G" ]
  edge [ source 2 target 0 LinkLabel "Leased [1GE] #4" ]
  edge [ source 2 target 2 ]
]
"""
NODE_LINK = """{"directed": false, "nodes": [
  {"id": 0, "name": "Côte & Île", "lat": 0, "lon": 0}, {"id": 1, "label": "East", "lat": 0, "lon": 90},
  {"id": 2, "name": "Nowhere", "pos": [0.1, 0.2]}], "edges": [
  {"source": 0, "target": 1, "capacity_bps": 1e10}, {"source": 1, "target": 2, "bandwidth_mbps": 2500},
  {"source": 2, "target": 0, "capacity": "1 Gbit/s"}, {"source": 2, "target": 2}]}"""
SAMPLES = {"graphml": GRAPHML, "gml": GML, "node-link": NODE_LINK}


def read(text, encoding="utf-8"):
    return read_topology(text.encode(encoding), DEFAULTS)


def edge(**attributes):
    nodes, edges = [{"id": "a"}, {"id": "b"}], [{"source": "a", "target": "b", **attributes}]
    return json.dumps({"directed": False, "nodes": nodes, "links": edges})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("format", SAMPLES)
def test_the_triangle(format, encoding):
    topology, warnings, found = read(SAMPLES[format], encoding)
    assert found == format
    assert [node.id for node in topology.nodes] == ["Côte & Île", "East", "Nowhere"]
    assert [(link.id, link.capacity_bps, round(link.delay_ms, 2)) for link in topology.links] == [
        *(("Côte & Île-East", 1e10, 50.04), ("East-Côte & Île", 1e10, 50.04)),
        *(("East-Nowhere", 2.5e9, 3), ("Nowhere-East", 2.5e9, 3)),
        *(("Nowhere-Côte & Île", 1e9, 3), ("Côte & Île-Nowhere", 1e9, 3)),
    ]
    assert "dropped 1 self-loop, at 'Nowhere'" in warnings
    assert ("Windows-1252" in warnings[0]) == (encoding == "latin-1")


def test_a_declared_code_page_is_used():
    text = GRAPHML.replace("utf-8", "windows-1250").replace("East", "Łódź")
    assert read(text, "cp1250").topology.nodes[1].id == "Łódź"


@pytest.mark.parametrize("kind", [networkx.MultiGraph, networkx.MultiDiGraph])
def test_what_networkx_writes(kind):
    graph = kind([("a", "b"), ("a", "b"), ("b", "Zürich")])
    networkx.set_edge_attributes(graph, 250, "delay_us")
    texts = ["\n".join(write(graph)) for write in (networkx.generate_gml, networkx.generate_graphml)]
    texts += [json.dumps(networkx.node_link_data(graph, edges=name)) for name in ("links", "edges")]
    ids = {"a-b", "a-b_2", "b-Zürich"} | (set() if graph.is_directed() else {"b-a", "b-a_2", "Zürich-b"})
    for text in texts:
        assert {link.id: link.delay_ms for link in read(text).topology.links} == dict.fromkeys(ids, 0.25)


@pytest.mark.parametrize(
    ("attributes", "bps", "warning"),
    [
        ({"LinkLabel": "34/45 Mbit/s", "LinkSpeedRaw": 45e6}, 34e6, "took the lowest ('34/45 Mbit/s')"),
        ({"LinkLabel": "<10 Gbps", "LinkSpeedRaw": 1e10}, 7, "took none"),
        ({"LinkLabel": "10G", "LinkType": "OC-3"}, 155_520e3, "took the lowest"),
        ({"LinkLabel": "2 x OC3", "LinkType": "OC-3"}, 311_040e3, None),
        ({"LinkLabel": "OC-192", "LinkSpeedRaw": 1e10}, 1e10, None),
        ({"LinkLabel": "Red", "LinkNote": "E1"}, 2_048e3, "ignored 1 link attribute: 'LinkLabel'"),
        ({"LinkSpeedRaw": 1e9, "LinkStatus": "Future"}, 1e9, "not yet built"),
        ({"label": "e1"}, 7, "default capacity"),
        ({"capacity": 100}, 7, "'capacity' in no known unit"),
    ],
)
def test_capacity(attributes, bps, warning):
    topology, warnings, _ = read(edge(delay="2ms", **attributes))
    assert (topology.links[0].capacity_bps, topology.links[0].delay_ms) == (bps, 2)
    assert warning in warnings[0] if warning else not warnings


def test_a_refusal_says_which_values_had_no_unit():
    with pytest.raises(FormatError, match=r"(?s)default_delay_ms.*'latency' in no known unit"):
        read_topology(edge(latency=5, capacity_bps=1).encode())


def test_a_junction_is_a_node():
    topology, warnings, _ = read(GML.replace('"Nowhere"', '"None" hyperedge 1'))
    assert (topology.nodes[2].id, len(topology.links)) == ("2", 6)
    assert "1 hyperedge junction" in warnings[0]


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("graphml", "<graphml ", '<!DOCTYPE graphml [<!ENTITY city "East">]><graphml ', "entity 'city'"),
        ("graphml", "</graph>", "", "not XML at line 16"),
        ("graphml", 'target="1"', 'target="7"', "line 11: a link ends at '7'"),
        ("graphml", 'node id="1"', 'node id="0"', "line 9: two nodes"),
        ("graphml", "90.0", "90,0", "line 9: node '1': Longitude is '90,0'"),
        ("graphml", 'key="d2"', 'key="d9"', "'d9'"),
        ("graphml", "utf-8", "klingon", "klingon"),
        ("graphml", "East", "<a>" * 200, "nested"),
        ("graphml", "</graph>", "<hyperedge/></graph>", "hyperedge"),
        ("graphml", GRAPHML, " ", "empty"),
        ("graphml", GRAPHML, "<html><graphml/></html>", "<graphml>"),
        ("gml", "2 ]\n]", "2 ]", "line 3: this . is never closed"),
        ("gml", '#4"', "#4", "line 9: this quotation mark"),
        ("gml", "source 1", "", "line 8: this edge needs exactly one source"),
        ("gml", '"Nowhere" ]', '"Nowhere" ] ] x [', "check the brackets"),
        ("gml", "x 1", "x [ " * 200, "nested"),
        ("node-link", "false", '"no"', "neither true"),
        ("node-link", '"source": 1,', "", r'edges\[1\] has no "source"'),
        ("node-link", "1e10", "-1", "capacity_bps is -1"),
    ],
    ids=range(19),
)
def test_a_fault_is_named(format, old, new, message):
    with pytest.raises(FormatError, match=message):
        read(SAMPLES[format].replace(old, new))


def test_graphml_keeps_every_attribute():
    node = {
        "id": ' a/<"&> ',
        "name": " 東京 ",
        "delay_ms": 0.1 + 0.2,
        "lat": -1.5,
        "lon": 2.25,
        **{"router_id": "192.0.2.1", "sid": 16001, "max_sid_depth": 8},
        "status": "down",
    }
    link = {
        **{"id": "x:1", "source": node["id"], "target": "b", "capacity_bps": 10**15 - 1, "delay_ms": 1 / 3},
        **{"scheduler": "drr", "reservable_bps": 0, "rate_cost": 0.5, "fixed_cost": 2, "igp_metric": 9},
        **{
            "best_effort_queues": 3,
            "drr_kappa": 1.5,
            "classes": [{"budget_ms": 0.1}, {"budget_ms": 1, "buffer_bytes": 100_000}],
            "circuit": " C 1",
            "source_port": "007",
            **{"adjacency_sid": 15000, "local_address": "2001:db8::1", "remote_address": "2001:db8::2"},
            "target_port": "nan",
            "srlgs": ["1", "a, b"],
            "tags": ['"'],
            "status": "draining",
        },
    }
    plain = {"id": "y", "source": "b", "target": "c", "capacity_bps": 1, "delay_ms": 0}
    nodes = [node, {"id": "b"}, {"id": "c", "name": ""}]
    topology = Topology(
        mtu_bytes=9000,
        default_slack=0.25,
        switch_time_ms=50,
        class_per_hop=False,
        nodes=nodes,
        links=[plain, link],
    )
    for model in (topology, topology.nodes[0], topology.links[1]):
        assert model.model_fields_set == type(model).model_fields.keys()
    content = write_topology(topology, "graphml")
    assert read_topology(content) == (topology, ["2 links ('y', 'x:1') with no way back"], "graphml")
    assert networkx.parse_graphml(content.decode()).edges[node["id"], "b"]["rate_cost"] == 0.5


@pytest.mark.parametrize("format", SAMPLES)
def test_a_damaged_file_is_refused_or_gives_a_valid_topology(format):
    rng, accepted = random.Random(1), 0
    pieces = [*(bytes([byte]) for byte in b'[]{}<>"&-,0 \0\xff'), b"", b"null", b"1e999", b"[[]]", b"\\ud800"]
    for _ in range(600):
        content = bytearray(SAMPLES[format].encode())
        for _ in range(rng.randint(1, 2)):
            start = rng.randrange(len(content))
            content[start : start + rng.choice([0, 1, 1, 4, 20])] = rng.choice(pieces)
        with suppress(FormatError):
            topology = read_topology(bytes(content), DEFAULTS).topology
            assert Topology.model_validate_json(topology.model_dump_json()) == topology
            ends = {end for link in topology.links for end in (link.source, link.target)}
            assert ends <= {node.id for node in topology.nodes}
            accepted += 1
    assert 0 < accepted < 600
