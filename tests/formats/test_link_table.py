import pytest

from service.formats.errors import FormatError
from service.formats.topology import read_topology
from service.formats.topology.sketch import ImportOptions

HEADER = "source,target,capacity (Gbit/s),delay (ms)"


def read(text, encoding="utf-8", **options):
    topology, warnings, _ = read_topology(text.encode(encoding), ImportOptions(**options))
    return topology, " ".join(warnings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\nZürich,Bern,2.5,1.25",
        "Backbone links\n\nFROM;TO;Bandwidth [Mbit/s];Latency µs\n\nZürich;Bern;2.500,0;1250\n;;;\n",
        "A end\tZ end\tSpeed\tOne-way delay\nZürich\tBern\t2.5 Gbps\t1250us",
        "src,dst,CapacityMbps,DelayMs\nZürich,Bern,2500,1.25",
        "Site A,Site B,bw,latency\n,,kbit/s,s\nZürich,Bern,2500000,0.00125",
        "source_name;target_name;capacity_gbps;delay (milliseconds)\nZürich;Bern;2,5;1,250",
    ],
)
def test_saved_forms_read_alike(text, encoding):
    assert [(k.id, k.capacity_bps, k.delay_ms) for k in read(text, encoding)[0].links] == [
        ("Zürich-Bern", 2_500_000_000, 1.25),
        ("Bern-Zürich", 2_500_000_000, 1.25),
    ]


@pytest.mark.parametrize(
    ("rows", "direction", "ids", "warning"),
    [
        ("ab bc", None, "a-b b-a b-c c-b", "both directions, each with the full capacity; set direction=one"),
        ("ab bc", "one-way", "a-b b-c", "no way back"),
        ("ab ba", None, "a-b b-a", "lists the way back too"),
        ("ab ba", "both", "a-b b-a", "lists the way back too"),
        (
            "ab ba bc",
            None,
            "a-b b-a b-c",
            "1 row ('b-c') was read as one direction each; set direction=both",
        ),
        ("ab ba bc", "both", "a-b b-a b-c c-b", "1 row ('b-c') was read as both"),
        ("ab ab", None, "a-b b-a a-b_2 b-a_2", "parallel"),
        ("aa ab", None, "a-b b-a", "self-loop"),
        ("ab Ac", "one-way", "a-b A-c", "letter case"),
    ],
)
def test_what_a_row_stands_for(rows, direction, ids, warning):
    lines = [HEADER, *(f"{source},{target},1,1" for source, target in rows.split())]
    topology, warnings = read("\n".join(lines), direction=direction)
    assert [link.id for link in topology.links] == ids.split()
    assert warning in warnings


@pytest.mark.parametrize(
    ("label", "bps"), [("OC-192", 9_953_280_000), ("10GE", 10**10), ("2x10G", 2 * 10**10), ("E1", 2_048_000)]
)
def test_a_speed_label_is_a_capacity(label, bps):
    assert read(f"A,B,speed,delay\na,b,{label},1ms")[0].links[0].capacity_bps == bps


def test_optional_columns():
    topology, warnings = read(
        "Link,from,to,direction,speed,reservable,Scheduler,OSPF cost,SRLG,tags,State,"
        "from lat,from lon,lat2,lon2,Owner\n"
        "L1,a,b,Both,10G,8G,DRR,5,7 8,leased; sea cable,Inactive,0,0,0,1,Acme"
    )
    link, back = topology.links
    assert (link.id, back.id, link.reservable_bps, link.scheduler) == ("L1", "L1-reverse", 8 * 10**9, "drr")
    assert (link.igp_metric, link.srlgs, link.tags) == (5, ["7", "8"], ["leased", "sea cable"])
    assert link.status == "down"
    assert link.delay_ms == pytest.approx(111.195 / 200, rel=1e-4)  # a degree of the equator
    assert "ignored 1 column: 'Owner'" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,capacity,delay\na,b,10,1ms", "line 2, column 'capacity': '10' has no unit"),
        ("from,to,capacity,delay\na,b,1G,1ms\nb,c,1G,2", "line 3, column 'delay': '2' has no unit"),
        ("from,to,capacity (MB/s),delay\na,b,10,1ms", "bytes a second"),
        ("from,to,capacity,delay\na,b,10 GB,1ms", "not a unit of rate"),
        ("from,to,capacity,delay (km)\na,b,1G,1", "not a unit of time"),
        ("from;to;capacity_mbps;delay_ms\na;b;1.000;2", "set decimal"),
        ("from,to,speed,bandwidth\na,b,1G,2G", "means the same"),
        ("from,to\na,b", "(?s)default_capacity_bps.*default_delay_ms"),
        ("x,y\na,b", "no header such as source,target"),
        (f"{HEADER}\na,,1,1", "line 2, column 'target': the node is missing"),
        (f"{HEADER}\na,b,1,-1", "line 2.*delay_ms"),
        (f"{HEADER},direction\na,b,1,1,east", "line 2.*not one-way"),
        (f"{HEADER},direction\na,b,1,1,both\nb,a,1,1,both", "line 3: line 2 has this link"),
        (f"{HEADER},source_lat\na,b,1,1,5\na,c,1,1,6", "line 3.*make them agree"),
        (f"{HEADER},source_lon\na,b,1,1,5 W", "plain number"),
    ],
)
def test_a_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(FormatError, match=message):
        read(text)
