import csv
from datetime import UTC, datetime

import numpy as np
import pytest

from service.formats.errors import FormatError
from service.formats.tabular import TableOptions
from service.formats.traces import read_trace, write_trace

NODES = ["Zürich", "B", "New York (NY)"]
PLAIN = "time,Zürich->B,B->Zürich\n2004-03-13T00:00:00Z,1500000.5,\n2004-03-13T13:05:00Z,2000000,1234\n"
MIDNIGHT = datetime(2004, 3, 13, tzinfo=UTC).timestamp()
LATER = MIDNIGHT + 13 * 3600 + 300
EXPECTED = {("Zürich", "B"): {MIDNIGHT: 1500000.5, LATER: 2e6}, ("B", "Zürich"): {LATER: 1234}}


def read(file, **options):
    return read_trace(file if isinstance(file, bytes) else file.encode(), NODES, TableOptions(**options))


def values(file, **options):
    trace = read(file, **options).trace
    assert list(trace.times) == sorted(trace.times)
    return {
        pair: {time: round(rate, 6) for time, rate in zip(trace.times, rates, strict=True) if rate == rate}
        for pair, rates in zip(trace.pairs, trace.rates.T, strict=True)
    }


def dated(first, second):
    return PLAIN.replace("2004-03-13T00:00:00Z", first).replace("2004-03-13T13:05:00Z", second)


def spelled(first, second, third, delimiter=";"):
    return (
        PLAIN.replace(",", delimiter)
        .replace("1500000.5", first)
        .replace("2000000", second)
        .replace("1234", third)
    )


SAME = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decomposed": PLAIN.replace("ü", "u\u0308"),
    "line ends": PLAIN.replace("\n", "\r"),
    "capitals": PLAIN.upper(),
    "padding": PLAIN.replace(",", " , ").replace("->", " → ").replace("\n", ",\r\n"),
    "title": 'sep=,\nTraffic, A->B, "March\n\n' + PLAIN.replace("\n", "\n,,\n") + "# the end\n",
    "joined exports": PLAIN + "\ufeff" + PLAIN,
    "own traffic": "time,B->B,Zürich->B,B->Zürich\n1079183100,7,2e6,1234\n1079136000,7,1500000.5,N/A\n",
    "german": spelled("1.500.000,5", "2.000.000", "1.234"),
    "french": spelled("1\u202f500\u202f000,5", "2,0E+06", "1 234", "\t"),
    "english": spelled('"1,500,000.5"', '"2,000,000"', '"1,234"', ","),
    "units in cells": spelled("1.5000005 Mb/s", "2Mbps", "1234 bit/s"),
    "units in header": spelled("1,5000005", "2", "1,234")
    .replace("B;", "B (Mbit/s);")
    .replace("h\n", "h_kbps\n"),
    "row of units": spelled("1.5000005", "2", "1234", ",").replace("h\n", "h\n,[Mbps],bit/s\n"),
    "day first": dated("13/03/2004", "13/03/2004 13:05"),
    "month first": dated("3/13/04 12:00 AM", "3/13/04 1:05:00 PM"),
    "month names": dated("13-Mar-04 0:00", '"Sat, March 13th, 2004 13:05 GMT"'),
    "zones": dated("2004-03-13T01:00+01:00", "2004/03/13 08:05:00 -0500"),
    "milliseconds": dated("1079136000000", "1079183100000"),
    "compact": dated("200403130000", "200403131305"),
    "spreadsheet days": dated("38059", "38059.5451389"),
    "date and time": dated("13.03.2004,00:00", "13.03.2004,13:05").replace("time", "Date,Time"),
    "long": "Src;Dst;Timestamp;Rate (kbit/s);site\nb;zürich;2004-03-13 13:05;1,234;x\n"
    "Zürich;B;2004-03-13 13:05;2000;x\nZürich;B;2004-03-13;1500,0005;x\n",
}


@pytest.mark.parametrize("file", SAME.values(), ids=SAME)
def test_every_spelling_gives_the_same_trace(file):
    assert values(file) == EXPECTED


REFUSED = [
    ("", "empty"),
    (b"PK\x03\x04", "the workbook is damaged"),
    ("a,b\n1,2\n", "no header.*line 1 is 'a,b'"),
    ("time,B->Zürich\n", "no rows"),
    ("time,B->Zürich\n0,\n", "no rate"),
    ("time,source,destination\n0,B,Zürich\n", "no column is headed 'rate_bps'"),
    ("time,source,destination,rate,unit\n0,B,Zürich,1,Gbps\n", "column 'unit'"),
    ("time,source,destination,rate\n0,B,Zürich,1\n0,B,Zurich,1\n", "line 3.*did you mean 'Zürich'"),
    ('time,source,destination,rate,note\n0,B,Zürich,1,"a\n1,B,Zürich,1,b\n', "line 2.*quotation"),
    (PLAIN.replace("B->Zürich", "B-Zürich"), "line 1.*not a pair"),
    (PLAIN.replace("B->Zürich", "zürich->b"), "two columns"),
    (PLAIN.replace("->B", "->B (MB/s)"), "bytes a second"),
    (PLAIN.replace("->B", "->B (MB)"), "not a unit of rate"),
    (PLAIN.replace("->B", "->B (Mbps)"), "line 3.*no unit, though others have"),
    ("Rates in Mbit/s\n" + PLAIN, "line 1 mentions Mbit/s"),
    (PLAIN.replace(",1234", ""), "line 3 has 2 cells"),
    (PLAIN.replace("1234", "1,234"), "line 3 has 4 cells"),
    (PLAIN.replace("1234", "-1"), "line 3, column 'B->Zürich'.*negative"),
    *[(PLAIN.replace("1234", cell), "line 3.*not a number") for cell in ("inf", "1_0", "#DIV/0!", "1.2.3")],
    (PLAIN.replace("1234", "1e999"), "line 3.*too large"),
    (PLAIN + "2004-03-13T13:05:00Z,5,1234\n", "line 4 gives Zürich->B another rate than line 3"),
    (spelled("1", "2", "1,234"), "line 3.*thousands separator.*set decimal"),
    (spelled("1,5", "2.5", "1"), "line 3.*decimal point, but '1,5' on line 2"),
    (dated("01/03/2004", "02/03/2004"), r"line 2.*2004-03-01 \(dmy\) or 2004-01-03 \(mdy\).*date_order"),
    (dated("13/03/2004", "03/14/2004"), "line 3.*mdy, but '13/03/2004' on line 2 is dmy"),
    (dated("2004-03-13T00:00+02:00", "2004-03-13 13:05"), "line 3.*no time zone"),
    (dated("2004-02-30", "2004-03-01"), "line 2.*not a time"),
    (dated("38047", "38048"), "seconds or a spreadsheet's days"),
    (dated("0", ""), "line 3.*time is missing"),
]


@pytest.mark.parametrize(("file", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_doubtful_file_is_refused_with_its_cause(file, message):
    with pytest.raises(FormatError, match=message):
        read(file)


def test_options_settle_what_the_file_leaves_open():
    file, pair = "time;B->New York (NY)\n01/03/2004;1,234\n", ("B", "New York (NY)")
    march, january = (datetime(2004, *day, tzinfo=UTC).timestamp() for day in ((3, 1), (1, 3)))
    assert values(file, date_order="dmy", decimal="comma", unit="Mbps") == {pair: {march: 1_234_000}}
    assert values(file, date_order="mdy", decimal="point") == {pair: {january: 1234}}
    assert values(PLAIN.encode("cp850"), encoding="cp850") == EXPECTED
    with pytest.raises(FormatError, match="not a text encoding"):
        read(PLAIN, encoding="hex")


def test_assumptions_are_reported():
    warnings = "\n".join(read(PLAIN.replace(":00Z", "").encode("cp1252")).warnings)
    for words in ("Windows-1252", "read as UTC", "1 of 4 values are gaps", "no value for 4 of"):
        assert words in warnings


def test_a_written_trace_reads_back():
    file = PLAIN.replace(".5", "").encode()
    assert write_trace(read(file).trace) == file


def test_a_measured_week_matches_a_plain_reading(data_dir):
    path = data_dir / "abilene" / "week1.csv"
    header, *rows = csv.reader(path.read_text().splitlines())
    pairs = tuple(tuple(heading.split("->")) for heading in header[1:])
    trace, warnings = read_trace(path.read_bytes(), {source for source, _ in pairs})
    assert (trace.pairs, warnings) == (pairs, [])
    assert set(np.diff(trace.times)) == {300}
    assert trace.rates.tolist() == [list(map(int, row[1:])) for row in rows]
