"""What bears on a promise is read, and whatever is not read is named."""

import json
from pathlib import Path

import pytest

from service.formats.demands import read_demands
from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, read_topology
from service.formats.traces import read_trace
from service.model.network import Node, Topology

FILES = Path(__file__).parents[1] / "cases/files"
DEFAULTS = ImportOptions(default_capacity_bps=10**9, default_delay_ms=1)


def read(content):
    content = content if isinstance(content, str) else json.dumps(content)
    topology, warnings, _ = read_topology(content.encode(), DEFAULTS)
    return topology.links, warnings


def case(name):
    return read((FILES / name).read_text())


def test_an_optical_topology():
    links, warnings = case("openroadm.json")
    assert [(link.id, link.status, link.srlgs, link.delay_ms, link.igp_metric) for link in links] == [
        ("cut", "down", [], 1, 1),
        ("fibre1", "up", ["7"], 4.5, 30),
        ("fibre2", "up", ["7"], 4.5, 1),
    ]
    assert not any("ignored" in warning for warning in warnings)


def test_a_graph_with_other_names():
    links, warnings = case("unread-attributes.graphml")
    assert [(link.status, link.srlgs) for link in links] == [("down", ["duct"])] * 2
    assert "'LinkDelay' in no known unit" in warnings[0]


@pytest.mark.parametrize(("name", "ms"), [("onos-delay.json", 20), ("distance.csv", 2.3)])
def test_a_delay_under_another_name(name, ms):
    assert case(name)[0][0].delay_ms == ms


def sheet(**cells):
    return f"source,target,{','.join(cells)}\na,b,{','.join(map(str, cells.values()))}"


def node_link(**attributes):
    edge = {"source": "a", "target": "b"} | attributes
    return {"directed": False, "nodes": [{"id": "a"}, {"id": "b"}], "links": [edge]}


def graphml(**attributes):
    keys = "".join(f'<key id="{at}" attr.name="{name}"/>' for at, name in enumerate(attributes))
    data = "".join(f'<data key="{at}">{value}</data>' for at, value in enumerate(attributes.values()))
    edge = f'<edge source="a" target="b">{data}</edge>'
    return f'<graphml>{keys}<graph><node id="a"/><node id="b"/>{edge}</graph></graphml>'


def gml(**attributes):
    pairs = " ".join(f'{name} "{value}"' for name, value in attributes.items())
    return f"graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {pairs} ] ]"


def onos(**annotations):
    ends = {"src": {"device": "a", "port": "1"}, "dst": {"device": "b", "port": "1"}}
    return {"links": [ends | {"annotations": annotations}]}


def ryu(**more):
    return [{"src": {"dpid": "1", "port_no": "1"}, "dst": {"dpid": "2", "port_no": "1"}} | more]


def ietf(node=(), **more):
    ends = {"source": {"source-node": "a", "source-tp": "1"}, "destination": {"dest-node": "b"}}
    nodes = [{"node-id": "a", **dict(node)}, {"node-id": "b"}]
    return {"network-id": "n", "node": nodes, "link": [{"link-id": "l", **ends, **more}]}


@pytest.mark.parametrize("format", [sheet, node_link, graphml, onos])
@pytest.mark.parametrize(
    ("attributes", "field", "value"),
    [
        ({"State": "Out of service"}, "status", "down"),
        ({"adminStatus": "up", "oper_status": "DOWN"}, "status", "down"),
        ({"enabled": "false"}, "status", "down"),
        ({"Disabled": "no"}, "status", "up"),
        ({"Link Latency (µs)": 2500}, "delay_ms", 2.5),
        ({"one_way_delay_s": 0.02}, "delay_ms", 20),
        ({"Distance (km)": 460}, "delay_ms", 2.3),
        ({"LengthKm": 460}, "delay_ms", 2.3),
        ({"fiber_length_m": 460_000}, "delay_ms", 2.3),
        ({"length [miles]": 1000}, "delay_ms", 8.04672),
        ({"length": "460 km"}, "delay_ms", 2.3),
        ({"ｓｔａｔｅ": "ｄｏｗｎ"}, "status", "down"),
        ({"length_km": 460, "delay_ms": 3}, "delay_ms", 3),
        ({"SRLG": "7 8"}, "srlgs", ["7", "8"]),
        ({"Risk group": "duct;bridge"}, "srlgs", ["duct", "bridge"]),
        ({"srlg_id": "n/a"}, "srlgs", []),
    ],
)
def test_usual_names_are_read(format, attributes, field, value):
    links, warnings = read(format(**attributes))
    assert getattr(links[0], field) == (pytest.approx(value) if field == "delay_ms" else value)
    assert not any("ignored" in warning for warning in warnings)


@pytest.mark.parametrize("format", [sheet, node_link, graphml, gml])
@pytest.mark.parametrize(
    ("attributes", "count"),
    [({"direction": "one-way"}, 1), ({"Bidirectional": "no"}, 1), ({"oneway": 1}, 1), ({"directed": 0}, 2)],
)
def test_a_direction_is_read(format, attributes, count):
    assert len(read(format(**attributes))[0]) == count


def test_a_row_of_units_may_have_a_length():
    assert read("source,target,distance\n,,km\na,b,460")[0][0].delay_ms == 2.3


@pytest.mark.parametrize("indent", [2, "\t"])
@pytest.mark.parametrize(
    ("document", "at_fault"),
    [
        (onos(latency="soon"), '"latency"'),
        (ietf(**{"vendor:TE-Metric": "soon"}), "soon"),
        ([*ryu(), {"src": {"dpid": "soon"}}], "soon"),
        ({"nodes": [{"id": "a"}, {"id": "b", "lat": "soon"}], "links": []}, "soon"),
    ],
)
def test_a_place_in_json_has_its_line(document, at_fault, indent):
    text = json.dumps(document, indent=indent)
    line = text[: text.index(at_fault)].count("\n") + 1
    with pytest.raises(FormatError, match=f"^line {line}: "):
        read(text)


def test_a_way_back_that_is_listed_is_not_doubled():
    graph = node_link(bidirectional=True) | {"directed": True}
    assert len(read(graph)[0]) == 2
    graph["links"].append({"source": "b", "target": "a", "bidirectional": True})
    assert len(read(graph)[0]) == 2


@pytest.mark.parametrize("format", [sheet, node_link, graphml, gml])
def test_classes_are_read(format):
    [link, _], _ = read(format(scheduler="priority", classes="100 us; 1 ms/100 kB"))
    assert [(each.budget_ms, each.buffer_bytes) for each in link.classes] == [(0.1, None), (1, 100_000)]


@pytest.mark.parametrize("format", [sheet, node_link, graphml, gml, onos, ryu, ietf])
@pytest.mark.parametrize(
    "name", ["RTT", "delays", "portStatus", "span_len", "length", "conduit", "flowDirection", "down"]
)
def test_what_is_not_read_is_named_and_suspects_come_first(format, name):
    links, warnings = read(format(**{"Owner": "Acme", name: 15}))
    assert (links[0].delay_ms, links[0].status) == (1, "up")
    assert f"{name}'" in warnings[0] and "Owner" not in warnings[0]
    assert warnings[-1].startswith("ignored 1 ") and "Owner'" in warnings[-1]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (node_link(extra={"measured": {"latency": 4}}), "'extra.measured.latency', which looks like a delay"),
        (node_link(bandwidth_MBps=100), "'bandwidth_MBps', which looks like a capacity"),
        (node_link(delay_ms=1, DelayMs=9), "'DelayMs', which looks like a delay"),
        (node_link() | {"graph": {"name": "x"}, "demands": [1]}, "2 network attributes: 'demands', 'name'"),
        (gml().replace("id 0", "id 0 graphics [ x 1 ]"), "1 node attribute: 'graphics'"),
        (gml().replace("id 0", 'id 0 State "Ohio"'), "1 node with 'State' in no known word"),
        (graphml(shape="<line/>"), "1 link attribute: 'shape'"),
        (graphml().replace("<graph>", "<graph><desc>x</desc>"), "1 element: '<desc>'"),
        (ietf(te={"te-link-attributes": {"name": "x"}}), "'te.te-link-attributes.name'"),
        (ietf(node={"vendor:site": "x"}), "1 node attribute: 'site'"),
        (onos(latency="1000000", delay="0.002"), "the longer was taken"),
        ("Backbone\n\nsource,target\na,b", "skipped 1 line above the header: line 1 ('Backbone')"),
        ("source,target\na,b\n# b,c,9\n", "skipped 1 line of comment: line 3 ('# b, c, 9')"),
        ("source,target\na,b\nb,c\nx,y", "in 2 pieces; no link joins 'x' to the largest"),
        ("source,target\nNew York,b\nb,newyork", "separate nodes: 'New York', 'newyork'"),
        ("source,target,tags\na,b,Sea\nb,c,sea", "separate tags: 'Sea', 'sea'"),
        ("source,target,srlg\na,b,duct 1\nb,c,duct1", "separate risk groups: 'duct 1', 'duct1'"),
        ("source,target,source port\na,b,Gi0\na,c,gi0", "separate ports: 'Gi0', 'gi0'"),
        ("source,target\na,b\na,b\nb,a", "no circuit to say which two are one cable"),
        (ryu(), "with no way back"),
    ],
    ids=range(20),
)
def test_a_warning_names_it(content, warning):
    assert warning in "\n".join(read(content)[1])


def span(*metres):
    return {
        "span": {"link-concatenation": [{"SRLG-Id": at, "SRLG-length": m} for at, m in enumerate(metres)]}
    }


def amplified(*elements):
    return {"amplified-link": {"amplified-link": [{"section-element": each} for each in elements]}}


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"link-latency": 700, "link-length": "100.00"}, (0.7, [], "up")),
        ({"link-latency": 0, "link-length": "100.00"}, (0.5, [], "up")),
        ({"OMS-attributes": span(40_000, 60_000)}, (0.5, ["0", "1"], "up")),
        ({"OMS-attributes": span(40_000, None)}, (1, ["0", "1"], "up")),
        ({"OMS-attributes": amplified(span(40_000), {"ila": {}}, span(20_000))}, (0.3, ["0"], "up")),
        ({"OMS-attributes": amplified({"ila": {"administrative-state": "maintenance"}})}, (1, [], "down")),
        ({"operational-state": "degraded"}, (1, [], "draining")),
        ({"lifecycle-state": "planned"}, (1, [], "down")),
        ({"node": {"termination-point": [{"tp-id": "1", "te": {"oper-status": "down"}}]}}, (1, [], "down")),
        (
            {"node": {"termination-point": [{"tp-id": "2", "operational-state": "outOfService"}]}},
            (1, [], "up"),
        ),
    ],
)
def test_open_roadm_and_termination_points(more, expected):
    [link], _ = read(ietf(**more))
    assert (link.delay_ms, link.srlgs, link.status) == expected


def test_an_opposite_link_shares_the_circuit():
    document = ietf(**{"opposite-link": "k"})
    document["link"].append(
        {"link-id": "k", "source": {"source-node": "b"}, "destination": {"dest-node": "a"}}
    )
    assert [link.circuit for link in read(document)[0]] == ["k", "k"]


TABLES = {
    "source,destination,rate_bps\na,b,1000000\n": lambda data: read_demands(
        data, Topology(map(Node, "ab"), ())
    ),
    "time,a->b,b->a\n2024-01-01 00:00,1000000,1000000\n": lambda data: read_trace(data, "ab"),
    "source,target,delay_ms\na,b,1\n": lambda data: read_topology(data, DEFAULTS),
}


@pytest.mark.parametrize("text", TABLES)
def test_every_table_names_its_title_and_refuses_a_second_table(text):
    assert "line 1 ('May, draft')" in TABLES[text](f"May, draft\n{text}".encode()).warnings[0]
    nodes = "NODES\nname,lon,lat,height\nP,0,0,0\n"
    for both, line in ((f"{nodes}\n{text}", 1), (f"{text}\n{nodes}", 4)):
        with pytest.raises(FormatError, match=rf"holds 2 tables.*line {line} \('NODES'\)"):
            TABLES[text](both.encode())


@pytest.mark.parametrize(
    "content",
    [
        "Dear Bob, here is the network.\nRegards",
        "hostname r1\ninterface Gi0/0\n",
        "[links]\na=b\n",
        "digraph { a -> b; }",
        "<html><p>Sign in</p></html>",
        "kind: Cluster\nspec:\n  nodes:\n  - a\n",
        {"elements": [], "connections": []},
        {"topology": {"nodes": [], "links": []}},
        {"data": [1]},
        {"links": [{"rel": "self"}]},
        [1, 2],
    ],
    ids=range(11),
)
def test_an_unknown_format_is_told_just_that(content):
    with pytest.raises(FormatError, match=r"^the file is in no known format.*graphml, .*csv"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            FILES / "three-tables.csv",
            r"3 tables.*1 \('INTERFACES_TABLE.*8 \('NODES_TABLE.*14 \('DEMANDS_TABLE",
        ),
        ("source,target\na,b\n\nfrom,to\nb,c", "2 tables"),
        (FILES / "comment.json", "line 1, column 1: JSON has no comments"),
        (FILES / "line-break.csv", "line 2: .*cannot hold a line break"),
        ('{"nodes": [], /* none */\n"links": []}', "line 1.*no comments"),
        ('{"nodes": [],\n"links": [],}', "line 2.*no comma may follow"),
        ("{'nodes': []}", "line 1.*double quotation marks"),
        ('{"nodes": []\n"links": []}', "line 2.*a comma or a closing bracket is missing"),
        ('{"nodes": [\n', "line 2.*cut short"),
        ('{"directed": True}', "lower case"),
        ('{"nodes": []}\n{"links": []}', "line 2.*keep one document"),
        ("nodes:\n\t- id: a", "line 2: indent with spaces"),
        ("nodes:\n  - id: a\n - id: b", "line 3.*check the indentation"),
        ("nodes:\n- id: 'a\nlinks: []\n", "quotation mark on line 2 is never closed"),
        ("nodes: [{id: a}\nlinks: []", "closing bracket is missing in what starts on line 1"),
        ("nodes: [{id: a}]\nlinks:\n\n- {source: a, target: c}", r"line 4: links\[0\]: a link ends at 'c'"),
        (
            '{"nodes": [{"id": 0}, {"id": 1}], "edges": [\n{"source": 0, "target": 1, "delay_ms": -1}]}',
            "line 2",
        ),
        (sheet(status="broken"), "line 2, column 'status': 'broken' is not up, down or draining"),
        (sheet(classes="1; 2"), "line 2, column 'classes': '1' needs a unit"),
        (ietf(**{"operational-state": "odd"}), r"link\[0\].operational-state: 'odd' is not inService"),
    ],
    ids=range(20),
)
def test_a_refusal_gives_the_place_and_the_cause(content, message):
    with pytest.raises(FormatError, match=message):
        read(content.read_text() if isinstance(content, Path) else content)


@pytest.mark.parametrize(
    ("column", "good", "bad", "status"),
    [
        ("Distance", "460", "far", "up"),
        ("length_km", "460", "-4", "up"),
        ("length_km", "460", "long", "up"),
        ("oper status", "down", "odd", "down"),
        ("bidirectional", "yes", "maybe", "up"),
    ],
)
def test_a_column_that_may_mean_something_else_is_the_first_warning_and_refuses_nothing(
    column, good, bad, status
):
    links, warnings = read(f"source,target,delay_ms,colour,{column}\na,b,3,red,{good}\nb,c,3,red,{bad}\n")
    assert (links[0].delay_ms, links[0].status, links[-1].status) == (3, status, "up")
    assert f"column '{column}'" in warnings[0]
