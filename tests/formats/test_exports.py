import csv
import io
import json
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from api_schemas import Topology
from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, ietf, read_topology, table, write_topology
from service.formats.topology.table_cells import from_cell, list_from_cell, list_to_cell, to_cell
from tests.support import samples
from tests.support.te_databases import cable, te_database
from tests.support.workbooks import workbook

NAMES = [
    "=1+1",
    "010",
    "1.10",
    "MAR1",
    ' Zürich, "HB" ',
    "東京/1:a",
    "#7",
    "'quoted",
    "NA",
    "0.0.0.1",
    "true",
]
FULL = Topology(
    mtu_bytes=9000,
    default_slack=0.2,
    class_per_hop=False,
    nodes=[
        {
            "id": "alone",
            "name": "@home",
            "delay_ms": 0.125,
            "lat": -33.868,
            "lon": 151.2,
            **{"router_id": "192.0.2.1", "sid": 16001, "max_sid_depth": 8},
            "status": "draining",
        },
        *({"id": name} for name in NAMES),
    ],
    links=[
        {
            **{"id": "-odd", "source": "010", "target": "=1+1", "capacity_bps": 10**15 - 1, "delay_ms": 1e-5},
            **{
                "scheduler": "drr",
                "reservable_bps": 0,
                "rate_cost": 1.234,
                "fixed_cost": 2,
                "igp_metric": 0.4,
            },
            **{"best_effort_queues": 2, "drr_kappa": 3, "srlgs": ["duct;9", "1"], "tags": ["none"]},
            "status": "draining",
            "classes": [{"budget_ms": 1e-6}, {"budget_ms": 100, "buffer_bytes": 100_001}],
            **{"circuit": "C 1=%", "source_port": "1/2", "target_port": "n/a"},
            **{"adjacency_sid": 15000, "local_address": "2001:db8::1", "remote_address": "2001:db8::2"},
        },
        *(
            {
                "id": name,
                "source": name,
                "target": "010",
                "capacity_bps": 8000,
                "delay_ms": 1.1,
                "srlgs": ["1"],
            }
            for name in NAMES
            if name != "010"
        ),
    ],
)


def fields(topology):
    found = {("network", "", name): value for name, value in topology if name not in ("nodes", "links")}
    for kind, items in (("node", topology.nodes), ("link", topology.links)):
        found |= {(kind, item.id, name): value for item in items for name, value in item}
    return found


def round_trip(format):
    """The values that differ afterwards."""
    again, warnings, found = read_topology(write_topology(FULL, format))
    before, after = fields(FULL), fields(again)
    assert (found, after.keys()) == (format, before.keys())
    assert len(warnings) == 2 and "no way back" in warnings[0] and "2 pieces" in warnings[1]
    return {key: value for key, value in after.items() if value != before[key]}


def test_json_carries_everything():
    assert read_topology(write_topology(FULL, "json")).topology == FULL


def test_csv_says_what_it_loses():
    assert round_trip("csv") == {
        ("network", "", "mtu_bytes"): 1500,
        ("network", "", "default_slack"): None,
        ("network", "", "class_per_hop"): True,
    }
    assert table.losses(FULL) == [
        "the format has no place for mtu_bytes, default_slack, class_per_hop of the network",
    ]


def test_rfc_8795_says_what_it_loses():
    lost = round_trip("ietf")
    assert lost["link", "-odd", "srlgs"] == ["2", "1"]
    assert {item for _, item, _ in lost} == {"", "alone", "-odd"}
    said = " ".join(ietf.losses(FULL))
    assert all(name in said for *_, name in lost)
    assert ietf.losses(Topology(nodes=FULL.nodes[1:], links=FULL.links[1:])) == []


def test_rfc_8795_gives_each_node_its_own_te_node_id():
    [network] = json.loads(write_topology(FULL, "ietf"))["ietf-network:networks"]["network"]
    routers = {node["node-id"]: node["ietf-te-topology:te-node-id"] for node in network["node"]}
    assert routers["pathbound:node:0.0.0.1"] == "0.0.0.1" and len(set(routers.values())) == len(FULL.nodes)


def test_text_stays_text_in_a_spreadsheet():
    rows = list(csv.DictReader(io.StringIO(write_topology(FULL, "csv").decode("utf-8-sig"))))
    assert {"'-odd", "'=1+1", "'1.10", "'MAR1", "'true", "0.0.0.1", "NA"} <= {row["id"] for row in rows}
    assert (rows[0]["source"], rows[-1]["source_name"], rows[-1]["source_lat"]) == (
        "'010",
        "'@home",
        "-33.868",
    )


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("' =-01.;[a", min_size=1, max_size=5), min_size=1, max_size=3))
def test_any_text_reads_back_from_a_trimmed_cell(items):
    assert from_cell(to_cell(items[0]).strip()) == items[0]
    assert list_from_cell(list_to_cell(items).strip()) == items


SMALL = FULL.model_copy(update={"nodes": FULL.nodes[:3], "links": FULL.links[:2]})
SEEDS = {
    **{format: write_topology(SMALL, format) for format in ("json", "csv", "ietf")},
    "yaml": b"nodes:\n- id: a\n  lat: 1\n- {id: b}\nlinks:\n- source: a\n  target: b\n  tags: [x]\n",
    "onos": b'{"links": [{"src": {"device": "a", "port": "1"}, "dst": {"device": "b", "port": "2"},'
    b' "state": "ACTIVE", "annotations": {"bandwidth": "10", "latency": "5", "metric": "2",'
    b' "delay": "1", "srlg": "a", "length_km": 3}}]}',
    "ietf optical": (Path(__file__).parents[1] / "cases/files/openroadm.json").read_bytes(),
    "node-link": b'{"directed": 0, "nodes": [{"id": 0, "state": "up"}, {"id": 1}], "links": [{"source": 0,'
    b' "target": 1, "length": "3 km", "srlg": 7, "circuit": "c", "src_port": 1, "dst_port": 2, "oneway": 0,'
    b' "classes": "1 ms", "enabled": true, "tags": "t", "LinkStatus": "planned", "more": {"rtt": [1]}}]}',
    "ryu": b'[{"src": {"dpid": "01", "port_no": "0a"}, "dst": {"dpid": "02", "port_no": "0b"}}]',
    "frr": json.dumps(te_database(cable(1, 2), cable(1, 3))).encode(),
    "kytos": json.dumps(samples.kytos()).encode(),
    "sndlib": samples.SNDLIB_NATIVE.encode(),
    "sndlib xml": samples.SNDLIB_XML.encode(),
    "containerlab": samples.CONTAINERLAB.encode(),
    "xlsx": workbook([["source", "target", "delay (ms)"], ["a", "b", 1.5]]),
}
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1e308,
    10**400,
    float("nan"),
    "",
    "\ud800",
    "0x1p999",
    "x" * 300,
    [],
    [[]],
    {},
]
ODD_BYTES = [b"", b"\0", b"\xff", b"1e999", b"*a", b"? ", *(bytes([each]) for each in b"\",;:\n-[{'9 (")]


def with_odd_value(value, rng):
    if not value or not isinstance(value, list | dict) or rng.random() < 0.08:
        return rng.choice(ODD_VALUES)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = with_odd_value(value[key], rng)
    return value


def mutated(format, rng):
    content = SEEDS[format]
    if content.startswith((b"{", b"[")) and rng.random() < 0.8:
        return json.dumps(with_odd_value(json.loads(content), rng)).encode()
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(content))
        content = content[:at] + rng.choice(ODD_BYTES) + content[at + rng.randrange(4) :]
    return content


@pytest.mark.parametrize("format", SEEDS)
def test_a_damaged_file_gives_a_refusal_or_a_valid_topology(format, rounds=150):
    rng, outcomes = random.Random(8), set()
    for _ in range(rounds):
        options = ImportOptions(
            format=rng.choice([format.split()[0], "auto"]), default_capacity_bps=8, default_delay_ms=1
        )
        try:
            topology = read_topology(mutated(format, rng), options).topology
        except FormatError as error:
            assert 10 < len(error.detail.encode()) < 2000
            outcomes.add("refused")
        else:
            assert Topology.model_validate_json(topology.model_dump_json()) == topology
            outcomes.add("read")
    assert outcomes == {"refused", "read"}
