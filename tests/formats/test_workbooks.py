"""Excel workbooks: what a cell means, which sheet is read, and what a small file may unpack to."""

import random
from datetime import UTC, date, datetime, time

import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH

from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, read_topology
from service.formats.traces import read_trace
from tests.support.api import chain, create, new_url, ok, problem, service
from tests.support.workbooks import edited, parts, workbook, zipped

HEADER = ["source", "target", "capacity (Mbit/s)", "delay (ms)"]
ROWS = [HEADER, ["a", "b", 100, 1.234], ["b", "c", 2500.5, 0.1 + 0.2]]
LINKS = {("a", "b", 10**8, 1.234), ("b", "c", 2_500_500_000, 0.3)}
DEMANDS = [["source", "destination", "rate (Mbit/s)"], ["a", "c", 1.5]]


def read(content, **options):
    topology, warnings, _ = read_topology(content, ImportOptions(direction="one-way", **options))
    links = {(each.source, each.target, each.capacity_bps, each.delay_ms) for each in topology.links}
    return links, "\n".join(warnings)


def test_a_workbook_gives_what_its_csv_does():
    text = b"source,target,capacity (Mbit/s),delay (ms)\na,b,100,1.234\nb,c,2500.5,0.3\n"
    assert read_topology(workbook(ROWS)) == read_topology(text)._replace(format="xlsx")


def test_a_table_anywhere_on_the_sheet_is_refused_by_its_row():
    rows = [
        ["Backbone"],
        [],
        *([None, *row] for row in ROWS),
        [None, "c", "d\ne", 1, 1],
        [],
        [None, "x", "y", "?", 1],
    ]
    assert read(workbook(rows[:5], lambda sheet: sheet.merge_cells("A1:E1")))[0] == LINKS
    with pytest.raises(FormatError, match=r"line 8, column 'capacity"):
        read(workbook(rows))


@pytest.mark.parametrize(
    ("value", "code", "bps"),
    [
        (10, '0 "Gbit/s"', 10**10),
        (2.5, r"0.0\ \G\b\p\s", 2_500_000_000),
        (10, 'General" Gbps"', 10**10),
        (10, '0"G"', 10**10),
        (1234.56, "#,##0", 1_234_560_000),
        (1234.5, "0.00E+00", 1_234_500_000),
        (10_400_000_000, '0,,, "Gbps"', 10_400_000_000),
        (10_000, '0,"k"', 10**10),
        (40_000_000, '[>=1000000000]0.0,,," Gbps";[>=1000000]0.0,," Mbps";0" bps"', 40_000_000),
        (400, '[>=1000]0.0," Gbps";0" Mbps"', 400_000_000),
        (100, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"??_);_(@_)', 10**8),
        (100, "[Blue]0.00;[Red]-0.00", 10**8),
        ("10 Gbps", "@", 10**10),
    ],
)
def test_a_number_format_gives_its_unit_but_does_not_round(value, code, bps):
    assert read(workbook([HEADER, ["a", "b", (value, code), 1]]))[0] == {("a", "b", bps, 1)}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ((0.8, "0%"), "'%' is not a unit of rate"),
        ((10_000_000, "0,,"), "cell C2: it holds 10000000 but shows 10"),
        (date(2026, 5, 1), "'2026-05-01' is not a number"),
        ((1e12, "yyyy-mm-dd"), "cell C2: .* formatted as a date"),
        (True, "'true' is not a number"),
        ("#REF!", "cell C2: it holds the error #REF!"),
        ("=5*20", "cell C2: its formula has not been computed"),
        ("1.250", "set decimal"),
    ],
)
def test_a_cell_that_is_no_plain_rate_is_refused(cell, message):
    with pytest.raises(FormatError, match=message):
        read(workbook([HEADER, ["a", "b", cell, 1.5]]), default_capacity_bps=1)


def test_a_decimal_comma_in_text_does_not_change_the_numbers():
    content = workbook([HEADER, ["a", "b", "0,5", 1.234]])
    assert read(content)[0] == read(content, decimal="comma")[0] == {("a", "b", 500_000, 1.234)}


def test_names_are_as_the_sheet_shows_them():
    rows = [HEADER, [(7, "000"), (7, '"R"0'), 1, 1], [7.0, date(2026, 2, 1), 1, 1]]
    links, warnings = read(workbook(rows))
    assert {link[:2] for link in links} == {("007", "R7"), ("7", "2026-02-01")}
    assert "names such as 1/2 and MAR1: B3" in warnings


def test_a_formula_gives_its_saved_value_unless_that_is_a_placeholder():
    def saved(value, calculation=b""):
        content = edited(workbook([HEADER, ["a", "b", 1, "=1+1"]]), b"<v />", b"<v>%d</v>" % value)
        return edited(content, b"<calcPr ", b"<calcPr " + calculation, "xl/workbook.xml")

    assert read(saved(2))[0] == {("a", "b", 10**6, 2)}
    assert read(saved(0))[0] == {("a", "b", 10**6, 0)}
    assert "may be out of date: D2" in read(saved(2, b'calcMode="manual" '))[1]
    with pytest.raises(FormatError, match="cell D2: its formula has not been computed"):
        read(saved(0, b'fullCalcOnLoad="1" '))


def test_a_formula_may_give_empty_text():
    content = edited(workbook([HEADER, ["a", "b", 1, '=""']]), b'<c r="D2"', b'<c r="D2" t="str"')
    assert read(content, default_delay_ms=3)[0] == {("a", "b", 10**6, 3)}


def test_what_is_hidden_or_struck_out_is_read_and_named():
    def change(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["D"].hidden = True
        sheet["A2"].font = Font(strike=True)

    links, warnings = read(workbook(ROWS, change))
    assert links == LINKS
    for named in ("rows were read like the others: 3", "columns were read like the others: D", "others: A2"):
        assert named in warnings


def test_merged_cells_give_their_value_to_each_row():
    rows = [HEADER, ["a", "b", 100, 1.234], [None, "c", 200, None]]
    links, warnings = read(workbook(rows, lambda sheet: [sheet.merge_cells(at) for at in ("A2:A3", "D2:D3")]))
    assert links == {("a", "b", 10**8, 1.234), ("a", "c", 2 * 10**8, 1.234)}
    assert "A2:A3" in warnings and "D2:D3" in warnings


def test_the_sheet_with_the_table_is_read_and_the_others_are_named():
    links, warnings = read(workbook(Cover=[["Our network", "=NOW()"]], Links=ROWS, Empty=[]))
    assert links == LINKS
    assert "only the sheet 'Links' was read, not 'Cover'" in warnings


def test_of_several_tables_one_must_be_chosen():
    content = workbook(Old=ROWS[:2], New=ROWS)
    for sheet in (None, "Newer"):
        with pytest.raises(FormatError, match="set sheet to one of 'Old', 'New'"):
            read(content, sheet=sheet)
    assert read(content, sheet="new")[0] == LINKS
    hidden = workbook(Old=ROWS[:2], New=ROWS, change=lambda sheet: setattr(sheet, "sheet_state", "hidden"))
    assert read(hidden)[0] == LINKS


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize("apart", [False, True])
def test_a_trace_has_its_dates_however_they_are_shown(mac, apart):
    moments = [datetime(2004, 3, 1, 0, 0), datetime(2004, 3, 1, 0, 5, 30)]
    rows = [[(each, "m/d/yy"), 1.5] for each in moments]
    if apart:
        rows = [[each.date(), time(each.hour, each.minute, each.second), 1.5] for each in moments]
    header = ["date", "time", "a->b (Mbit/s)"][not apart :]
    content = workbook([header, *rows], lambda sheet: mac and setattr(sheet.parent, "epoch", MAC_EPOCH))
    trace = read_trace(content, ["a", "b"]).trace
    assert trace.times.tolist() == [each.replace(tzinfo=UTC).timestamp() for each in moments]
    assert trace.rates.tolist() == [[1.5e6], [1.5e6]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(ROWS)[:-200], "damaged"),
        (workbook([]), "empty"),
        (zipped({"links.csv": "source,target"}), "ZIP archive"),
        (zipped({"content.xml": "<a/>"}), "OpenDocument"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100), r"\.xls workbook"),
        (edited(workbook(ROWS), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "DOCTYPE"),
        (edited(workbook(ROWS), b'r="A3"', b'r="A999999999"'), "damaged"),
    ],
    ids=range(7),
)
def test_what_is_no_sound_workbook_is_told_so(content, message):
    with pytest.raises(FormatError, match=message):
        read(content)


def test_a_merged_range_costs_only_the_cells_in_use():
    huge = b'</sheetData><mergeCells><mergeCell ref="D2:XFD1048576"/></mergeCells>'
    links, _ = read(edited(workbook(ROWS), b"</sheetData>", huge))
    assert {link[3] for link in links} == {1.234}


def test_a_workbook_counts_as_what_it_unpacks_to(sqlite_url):
    content = edited(workbook(ROWS), b"</sheetData>", b" " * 200_000 + b"</sheetData>")
    assert len(content) < 10_000
    with service(sqlite_url, max_file_bytes=100_000) as client:
        refusal = problem(client.post(f"{new_url()}/import", content=content), 413, "body_too_large")
        assert "unpacked, the workbook" in refusal["detail"]
        ok(client.post(f"{new_url()}/import", content=workbook(ROWS)), 201)


@pytest.mark.filterwarnings("ignore::UserWarning:openpyxl")
def test_a_damaged_workbook_is_refused_or_read():
    rng, outcomes = random.Random(3), set()
    sound = workbook([*ROWS, ["c", "d", (1, '0"G"'), (2, "0.0")]], lambda sheet: sheet.merge_cells("A3:A4"))
    names = ["xl/worksheets/sheet1.xml"] * 4 + ["xl/styles.xml", "xl/workbook.xml"]
    for turn in range(200):
        files, name = parts(sound), rng.choice(names)
        content = bytearray(files[name] if turn % 4 else sound)
        at = rng.randrange(len(content))
        content[at : at + rng.randrange(3)] = rng.choice([b"", b"9", b"-1", b"e999", b"<", b'"', b"\xff"])
        try:
            read(zipped(files | {name: bytes(content)}) if turn % 4 else bytes(content))
            outcomes.add("read")
        except FormatError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_each_route_takes_a_workbook(client):
    net = create(client, chain())
    content = workbook(Links=ROWS, Demands=DEMANDS, Trace=[["time", "a->c"], [datetime(2026, 1, 1), 10**6]])
    refusal = problem(client.post(f"{net}/import", content=content), 422, "invalid_request")
    assert [error["field"] for error in refusal["errors"]] == ["sheet"]
    assert ok(client.post(f"{net}/import?sheet=Links", content=content))["links"] == 4
    assert ok(client.put(f"{net}/demands?sheet=Demands", content=content))["total_bps"] == 1_500_000
    assert ok(client.put(f"{net}/traces/t", content=content), 201)["samples"] == 1


def test_each_command_takes_a_workbook(run, tmp_path):
    trace = [["time", "a->c"], [datetime(2026, 1, 1), 10**6]]
    flows = [["from", "to", "rate", "burst", "deadline"], ["a", "c", "1 Mbps", "3 kB", (50, '0 "ms"')]]
    (file := tmp_path / "all.xlsx").write_bytes(
        workbook(Links=ROWS, Demands=DEMANDS, Trace=trace, Again=trace, Flows=flows)
    )
    assert "set --sheet to one of" in run(f"import NET {file}", expect=2).output
    assert "from xlsx: 3 nodes, 4 links" in run(f"import NET {file} --sheet Links").output
    assert "1 demand, 1.5 Mbit/s" in run(f"demand load {file} --sheet Demands").output
    assert "only the sheet 'Again'" in run(f"trace load t {file} --sheet Again").output
    assert "1 admitted" in run(f"batch {file} --sheet Flows").output
