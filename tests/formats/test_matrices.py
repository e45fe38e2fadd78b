"""Demands as a square matrix."""

from pathlib import Path

import pytest

from tests.support.api import link, ok, problem, topology
from tests.support.workbooks import workbook

SQUARE = (Path(__file__).parents[1] / "cases/files/square-matrix.csv").read_text()
RATES = {"PQ": 5, "PR": 7, "QP": 4, "QR": 2, "RP": 1, "RQ": 3}


@pytest.fixture
def layout():
    return topology(link("P", "Q"), link("Q", "R"), link("R", "P"))


@pytest.fixture
def load(client, net):
    def load(content, **query):
        warnings = ok(client.put(f"{net}/demands", content=content, params=query))["warnings"]
        listed = ok(client.get(f"{net}/demands"))["items"]
        return {each["source"] + each["destination"]: each["rate_bps"] / 1e6 for each in listed}, warnings

    return load


def test_a_matrix_without_a_unit_is_doubted(load):
    rates, [warning] = load(SQUARE)
    assert len(rates) == 6 and "set unit" in warning
    assert load(SQUARE, unit="Mbit/s") == (RATES, [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("From \\ To (Mbit/s);R;P;Q\nQ;2,0;4;-\nP;7;-;5\nR;-;1;3\n", None),
        ("Mbps,P,Q,R\nP,0,5,7\nQ,4,0,2\nR,1,3,0\n", "rows were read as sources"),
        ("to/from Mbps,P,Q,R\nP,0,4,1\nQ,5,0,3\nR,7,2,0\n", "rows were read as destinations"),
        ("src_mbps,P,Q,R,Total\nP,0,5,7,12\nQ,4,0,2,6\nR,1,3,0,4\nTotal,5,8,9,22\n", "'Total' was left out"),
        ("src_mbps,P,Q,R,Notes\nP,0,5,7,peak\nQ,4,0,2,\nR,1,3,0,\n", "'Notes' was left out"),
        ("src_mbps,P,Q,R\nP,9,5,7\nQ,4,0,2\nR,1,3,0\n", "to itself"),
        (workbook([["from (Mbps)", *"PQR"], ["P", None, 5, 7], ["Q", 4, None, 2], ["R", 1, 3]]), None),
    ],
    ids=range(7),
)
def test_other_layouts_give_the_same_demands(load, content, warning):
    rates, warnings = load(content)
    assert rates == RATES
    assert warning in warnings[0] if warning else not warnings


def test_half_a_matrix_is_not_mirrored(load):
    rates, warnings = load("from,P,Q,R\nP,,5,7\nQ,,,2\n", unit="Mbps")
    assert rates == {"PQ": 5, "PR": 7, "QR": 2}
    assert "not square" in warnings[0] and "the way back" in warnings[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("P,Q,R\n0,5,7\n4,0,2\n1,3,0\n", "in the first row and in the first column"),
        (SQUARE.replace("\nQ", "\nX"), "line 3"),
        (SQUARE.replace(",R\n", ",X\n"), "line 1, column 'X'"),
        (SQUARE.replace("\nR", "\nP"), "twice"),
        (SQUARE.replace("7", "-7"), "line 2, column 'R'"),
        (SQUARE.replace("7", "0.5"), "under 1 bit/s"),
        ("Traffic in Gbit/s\n" + SQUARE, "mentions Gbit/s"),
        (SQUARE.replace("Source", "MB/s"), "bytes"),
    ],
)
def test_a_doubtful_matrix_is_refused(client, net, content, message):
    assert message in problem(client.put(f"{net}/demands", content=content), 422, "invalid_request")["detail"]
