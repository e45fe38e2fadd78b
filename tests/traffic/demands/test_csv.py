import pytest

from service.formats.demands import read_demands
from service.formats.errors import FormatError
from service.model.demand import Demand
from service.model.network import Link, Node, Topology

TRIANGLE = Topology(map(Node, "abc"), [Link(ends, *ends, 10**9, 0) for ends in ("ab", "bc", "ac")])
HEADER = "source,destination,rate_bps"


def read(text, encoding="utf-8"):
    return read_demands(text.encode(encoding), TRIANGLE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "id,source,destination,rate_bps,max_delay_ms,paths\nx,a,c,1234000,2.5,ab bc | ac",
        "Busy hour\r\n\r\nName;From;To;Rate (Mbit/s);Max. delay [ms];Paths\r\n"
        'x;A;C;1,234;2,5;"ab,bc;ac"\r\n;;;;;',
        "Demand\tsrc\tdst\ttraffic\tbound\tpaths\tnote\n"
        'x\ta\tc\t1.2340 Mbps\t2500 µs\t[["ab","bc"],["ac"]]\thi',
        'id,from,to,demand,latency,paths\n,,,kbit/s,s,\nx,a,c,"1,234",0.0025,ab bc|ac',
    ],
)
def test_as_spreadsheets_save_it(text, encoding):
    assert read(text, encoding).demands == [Demand("x", "a", "c", 1_234_000, 0.0025, (("ab", "bc"), ("ac",)))]


def test_what_is_left_out_is_reported():
    found = read(f"{HEADER},max_delay_ms,owner\na,b,0,1,me\na,a,5,,me\na,c,7,n/a,me")
    assert (found.demands, found.lines) == ([Demand("a->c", "a", "c", 7)], [4])
    assert all(
        said in " ".join(found.warnings)
        for said in ("'owner'", "2, the first on line 2", "set unit", "no bound")
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("source,destination\na,c", "line 1: no column is headed 'rate_bps'"),
        (f"{HEADER}\na,c,1\na,x,1", "line 3, column 'destination': there is no node 'x'"),
        (f"{HEADER}\na,c,", "line 2, column 'rate_bps': the rate is missing"),
        (f"{HEADER}\na,c,1\n,,1", "line 3, column 'source': the node is missing"),
        (f"{HEADER}\na,c,-5", "'-5' is negative"),
        (f"{HEADER}\na,c,0.4", "under 1 bit/s"),
        (f"{HEADER}\na,c,2e15", "too large"),
        (f"{HEADER}\na,c,5 MB/s", "bytes"),
        (f"{HEADER}\na,c,0", "holds no rate"),
        ("from;to;rate\na;c;1.234", "set decimal"),
        (f"{HEADER},max delay\na,c,1,5", "line 2, column 'max delay': the delay has no unit"),
        (f"{HEADER},max_delay_ms\na,c,1,0", "leave it empty"),
        (f"{HEADER},max_dealy_ms\na,c,1,5", "head it 'max_delay_ms'"),
        (f"{HEADER},paths\na,c,1,ab bd", "line 2, column 'paths': there is no link 'bd'"),
        (f"{HEADER},paths\na,c,1,[ab]", "write paths as"),
        (f"{HEADER},id\na,c,1,..", "line 2, column 'id'"),
    ],
)
def test_a_fault_is_named(text, said):
    with pytest.raises(FormatError) as caught:
        read(text)
    assert said in caught.value.detail
