"""The reader of large topologies against the wire models, which decide what is valid."""

import json
import math
import random

import pytest

import api_schemas as wire
from service.api.topology import convert
from service.formats import large_topology, shape
from service.formats.wire import parse_topology
from service.model.errors import InvalidRequest
from service.model.network import Link, Node, Topology

ODD = [
    *("true", "false", "null", "NaN", "Infinity", "-Infinity", "1e999", "0", "-0", "-0.0", "-1", "1", "1.0"),
    *("0.5", "1e9", "91", "1000001", "1000000000000001", "9" * 30, "9" * 5000, "01", "1."),
    *("0.1234567890123456789", '"\\u007f"', '"}]"'),
    *('"7"', '""', '"."', '".."', '"n0"', '"n1"', '"l0"', '"drr"', '"down"', '"UP"', '"a\\n"', '"a\n"'),
    *('"\\ud800"', '"\ud800"', '"\\ud83d\\ude00"', '"é"', '"},"', '"\\"links\\":["', f'"{"é" * 256}"'),
    *(f'"{"x" * 257}"', "[]", "{}", "[1]", '["a","a"]', '[""]', '[".."]', "[true]", "[[]]", "[{}]"),
    *(json.dumps(["t"] * 1000), json.dumps(["t"] * 1001), "[" * 40 + "]" * 40),
]  # fmt: skip


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    monkeypatch.setattr(large_topology, "_SLICE_BYTES", 700)


def members(**values):
    return [(name, json.dumps(value)) for name, value in values.items()]


def joined(pairs):
    return "{" + ", ".join(f'"{name}": {value}' for name, value in pairs) + "}"


def parts(rng, count=12):
    nodes = [members(id=f"n{at}", lat=rng.choice([None, 0, rng.uniform(-90, 90)])) for at in range(count)]
    links = [
        members(id=f"l{at}", source=f"n{at}", target=f"n{(at + 1) % count}", capacity_bps=10**6)
        + members(delay_ms=rng.random())
        + rng.sample(members(scheduler="drr", reservable_bps=5, tags=["a"], rate_cost=2, status="down"), 2)
        for at in range(count)
    ]
    return nodes, links, members(mtu_bytes=9000, switch_time_ms=5)


def document(rng, nodes, links, settings):
    lists = [
        (name, f"[{','.join(map(joined, items))}]") for name, items in (("nodes", nodes), ("links", links))
    ]
    top = lists + settings
    return joined(rng.sample(top, len(top))).encode("utf-8", "surrogatepass")


def outcome(body):
    try:
        topology = parse_topology(body)
    except InvalidRequest as error:
        return error.detail
    return tuple(topology.nodes), list(topology.declared_links.values()), topology.settings


def agrees(body):
    """Whether the quick reader took the body. If so, the wire models must make the same of it."""
    if (quick := large_topology.read(body)) is None:
        return False
    shape.check_json(text := body.decode())
    assert outcome(quick) == outcome(wire.Topology.model_validate(json.loads(text)))
    return True


@pytest.mark.parametrize(
    ("part", "field"),
    [
        (part, field)
        for part, schema in enumerate((wire.Node, wire.Link, wire.Topology))
        for field in (*schema.model_fields, "colour")
    ],
)
def test_any_value_of_any_field_alone_or_repeated(part, field):
    rng = random.Random(field)
    for value in ODD:
        for place in ("alone", "first", "last"):
            all_parts = parts(rng, 4)
            pairs = all_parts[2] if part == 2 else rng.choice(all_parts[part])
            if place == "alone":
                pairs[:] = [pair for pair in pairs if pair[0] != field]
            pairs.insert(0 if place == "first" else len(pairs), (field, value))
            assert not (agrees(document(rng, *all_parts)) and field == "colour")


def test_damaged_text():
    rng, taken = random.Random(1), 0
    for _ in range(2000):
        body = bytearray(document(rng, *parts(rng)))
        marks = [at for at, byte in enumerate(body) if byte in b"[]{}"]
        at = rng.choice(marks) + rng.randrange(2) if rng.random() < 0.7 else rng.randrange(len(body))
        body[at : at + rng.randrange(2)] = rng.choice(
            [b"", b"},", b"}]", *(bytes([c]) for c in b' \n\f,[]{}"0\xff')]
        )
        taken += agrees(bytes(body))
    assert 100 < taken < 1000


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("count", [0, 2, 7, 450])
def test_usual_documents_are_read_and_written(count, indent):
    rng = random.Random(count)
    body = json.dumps(json.loads(document(rng, *parts(rng, count))), indent=indent).encode()
    assert agrees(body)
    assert agrees(body.replace(b"1000000,", b"1e6,"))
    topology = parse_topology(large_topology.read(body))
    assert (written := convert.topology_json(topology)) == convert.topology(
        topology
    ).model_dump_json().encode()
    assert agrees(written)


def test_a_negative_zero_lends_its_sign_to_no_other():
    body = b'{"nodes": [{"id": "a", "lat": -0.0}, {"id": "b", "lat": 0.0}], "links": []}'
    assert math.copysign(1, large_topology.read(body).nodes[1].lat) == 1


@pytest.mark.parametrize(
    ("owner", "limit", "most"),
    [(shape, "MAX_CONTAINERS", 26), (shape, "MAX_VALUES", 100), (large_topology._LISTS["links"], "most", 11)],
)
def test_a_document_past_a_limit_is_left_to_be_refused(monkeypatch, owner, limit, most):
    rng = random.Random(1)
    body = document(rng, *parts(rng))
    assert agrees(body)
    monkeypatch.setattr(owner, limit, most)
    assert large_topology.read(body) is None


def test_numbers_are_written_in_their_fields_types():
    link = Link("l", "a", "b", capacity=1e9, delay=1e-12, rate_cost=2, reservable_limit=5.0)
    topology = Topology([Node("a", lat=1, name='é"'), Node("b")], [link])
    ours, theirs = convert.topology_json(topology), convert.topology(topology).model_dump_json()
    assert repr(json.loads(ours)) == repr(json.loads(theirs))
