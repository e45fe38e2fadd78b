"""Damaged traces and demands are read as valid ones, or refused with a reason."""

import random

import numpy as np
import pytest

from service.formats.demands import read_demands
from service.formats.errors import FormatError
from service.formats.traces import read_trace, write_trace
from service.model.network import Link, Node, Topology

NODES = ["A", "B", "Köln"]
NETWORK = Topology(
    map(Node, NODES), [Link("ab", "A", "B", 10**9, 0.001), Link("bk", "B", "Köln", 10**9, 0.001)]
)
ROUNDS = 700
PIECES = [
    *(bytes([byte]) for byte in b"\0\r\n\t\",;|.-+:/ #([]'\x1a\xff"),
    *(
        text.encode()
        for text in ("\ufeff", "->", "1e999", "1e-999", "nan", "inf", "9" * 400, "²", "٣", " ms")
    ),
    *(b"\xff\xfe", b"Mbps", b"+24:00", b"0000", b"time", b"[[" * 300, b"\r\n\r\n"),
]


def mutants(text):
    rng = random.Random(text)
    for _ in range(ROUNDS):
        data = bytearray(text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"])))
        for _ in range(rng.randint(1, 3)):
            at, other = rng.randint(0, len(data)), rng.randint(0, len(data))
            put = rng.choice([b"", rng.randbytes(1), data[other : other + 30], *rng.choices(PIECES, k=3)])
            data[at : at + rng.choice([0, 0, 1, 2, 8, 40])] = put
        yield bytes(data)


def survivors(read, text):
    read(text.encode())
    found = []
    for data in mutants(text):
        try:
            found.append(read(data))
        except FormatError as error:
            assert any(place in error.detail for place in ("line ", "the file")), (data, error.detail)
            assert len(error.detail.encode()) < 1000, error.detail
    assert 0 < len(found) < ROUNDS
    return found


@pytest.mark.parametrize(
    "text",
    [
        "time,A->B,B->Köln\n2004-03-01T00:00:00Z,522208,1641339.5\n2004-03-01T00:05:00+01:00,465701,\n",
        "Week 1\n\nDate;Time;From;To;Rate (Mbit/s)\n13.03.2004;1:05 PM;A;B;1,5\n14.03.2004;13:10;B;Köln;2\n",
        "time (s)\tA->B\tB->A\n1078099200\t5 Mbps\t1 Gbps\n1078099500\t1,200.5 kbps\tNA\n",
    ],
    ids=["wide", "long", "units"],
)
def test_traces(text):
    for trace, _ in survivors(lambda data: read_trace(data, NODES), text):
        known = trace.rates[~np.isnan(trace.rates)]
        assert known.size and np.isfinite(known).all() and (known >= 0).all()
        assert (np.diff(trace.times) > 0).all()
        assert all(one != other and {one, other} <= set(NODES) for one, other in trace.pairs)
        assert write_trace(trace).count(b"\n") == len(trace.times) + 1


@pytest.mark.parametrize(
    "text",
    [
        "id,source,destination,rate_bps,max_delay_ms,paths\n"
        'x,A,Köln,5000000,30.5,ab bk\ny,A,B,1e6,,"[[""ab""]]"\n',
        "Demands\nFrom;To;Rate (Mbit/s);Max delay\nA;B;1,5;20 ms\nB;Köln;1.200,5;500 us\n",
    ],
    ids=["plain", "spreadsheet"],
)
def test_demands(text):
    for read in survivors(lambda data: read_demands(data, NETWORK), text):
        for demand in read.demands:
            assert 1 <= demand.rate <= 10**15
            assert demand.source != demand.destination and {demand.source, demand.destination} <= set(NODES)
            assert demand.max_delay is None or 0 < demand.max_delay <= 86_400
            assert {link for path in demand.paths for link in path} <= {"ab", "bk"}
