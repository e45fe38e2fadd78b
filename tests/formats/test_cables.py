"""Circuits and ports, from each format that has them."""

import json
from pathlib import Path

import pytest

from service.formats.topology import ImportOptions, read_topology, write_topology

FILES = Path(__file__).parents[1] / "cases/files"
DEFAULTS = ImportOptions(default_capacity_bps=10**9, default_delay_ms=1)


def read(content):
    content = content if isinstance(content, str) else json.dumps(content)
    return read_topology(content.encode(), DEFAULTS)


def cables(topology):
    """The ends and ports of each circuit's links."""
    found = {}
    for link in topology.links:
        found.setdefault(link.circuit, set()).add(
            (link.source, link.source_port, link.target, link.target_port)
        )
    return found


def test_a_carriers_sheet_has_ports_and_a_circuit_for_each_row():
    topology, warnings, _ = read((FILES / "carrier.csv").read_text())
    assert list(cables(topology)) == [f"C-100{number}" for number in range(1, 9)]
    assert cables(topology)["C-1002"] == {
        ("LON", "xe-0/0/1", "PAR", "xe-0/0/0"),
        ("PAR", "xe-0/0/0", "LON", "xe-0/0/1"),
    }
    assert [link.id for link in topology.links[:2]] == ["C-1001", "C-1001-reverse"]
    assert len(warnings) == 1 and "both directions" in warnings[0]


@pytest.mark.parametrize("format", ["json", "csv", "graphml", "ietf"])
def test_every_export_keeps_them(format):
    topology = read((FILES / "carrier.csv").read_text()).topology
    assert cables(read(write_topology(topology, format).decode()).topology) == cables(topology)


def test_a_row_is_one_cable():
    found = cables(read((FILES / "one-cable.csv").read_text()).topology)
    assert len(found) == 5 and found["a-b"] == {("a", None, "b", None), ("b", None, "a", None)}


def test_a_shared_port_is_kept_and_reported():
    topology, warnings, _ = read((FILES / "shared-port.json").read_text())
    assert cables(topology) == {None: {("of:1", "1", "of:2", "1"), ("of:1", "1", "of:3", "1")}}
    assert any("2 links" in each and "share its capacity" in each for each in warnings)


EDGES = [("a", "1", "b", "2"), ("a", "3", "b", "4")]
LINKS = [*EDGES, ("b", "4", "a", "3"), ("b", "2", "a", "1")]
PARALLEL = {
    "csv of edges": "A,B,Port A,Port B\n" + "".join(f"{a},{b},{p},{q}\n" for a, p, b, q in EDGES),
    "csv of links": "from,Local Interface,to,Remote Interface\n" + "\n".join(map(",".join, LINKS)),
    "gml": 'graph [ node [ id "a" ] node [ id "b" ] '
    + "".join(f'edge [ source "{a}" target "{b}" srcPort {p} dstPort {q} ]' for a, p, b, q in EDGES)
    + "]",
    "graphml": '<graphml><graph><node id="a"/><node id="b"/>'
    + "".join(f'<edge source="{a}" target="{b}" sourceport="{p}" targetport="{q}"/>' for a, p, b, q in EDGES)
    + "</graph></graphml>",
    "node-link": {
        "directed": True,
        "nodes": [{"id": "a"}, {"id": "b"}],
        "links": [{"source": a, "target": b, "src_port": int(p), "dst_port": int(q)} for a, p, b, q in LINKS],
    },
    "yaml": "nodes: [{id: a}, {id: b}]\nlinks:\n"
    + "".join(
        f"- {{source: {a}, target: {b}, source_port: {p}, target_port: {q}}}\n" for a, p, b, q in LINKS
    ),
    "onos": {
        "links": [{"src": {"device": a, "port": p}, "dst": {"device": b, "port": q}} for a, p, b, q in LINKS]
    },
    "ryu": [{"src": {"dpid": a, "port_no": p}, "dst": {"dpid": b, "port_no": q}} for a, p, b, q in LINKS],
    "ietf": {
        "network-id": "n",
        "link": [
            {
                "link-id": a + p,
                "source": {"source-node": a, "source-tp": p},
                "destination": {"dest-node": b, "dest-tp": q},
            }
            for a, p, b, q in LINKS
        ],
    },
}


@pytest.mark.parametrize("format", PARALLEL)
def test_parallel_cables_are_told_apart(format):
    found = cables(read(PARALLEL[format]).topology)
    ends = [sorted((a[-1], p, b[-1], q) for a, p, b, q in links) for links in found.values()]
    assert sorted(ends) == [[LINKS[0], LINKS[3]], [LINKS[1], LINKS[2]]]


@pytest.mark.parametrize(
    ("text", "circuits"),
    [
        ("from,to,circuit\na,b,X\nb,a,X", ["X", "X"]),
        ("from,to,id,Circuit ID\na,b,1,X\nb,c,2,", ["X", "X", "2", "2"]),
        ("from,to,id,circuit\na,b,1,2\nb,c,2,n/a", ["2", "2", "2_2", "2_2"]),
        ("from,to,Circuit ID\na,b,X\nb,a,Y", [None, None]),  # these are ids, and must not part the cable
    ],
)
def test_a_column_of_circuits(text, circuits):
    assert [link.circuit for link in read(text).topology.links] == circuits


def test_a_dash_is_no_port():
    assert {link.source_port for link in read("from,to,from port\na,b,-\na,c,-").topology.links} == {None}
