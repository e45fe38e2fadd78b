"""A batch of flows as a spreadsheet."""

import pytest

from api_schemas import FlowRequest
from service.formats.errors import FormatError
from service.formats.flow_table import read_flows
from tests.support.api import assert_clean_audit, ok, problem
from tests.support.workbooks import workbook

BUCKET = "source,destination,rate (Mbit/s),burst (kB),deadline (ms)"
STREAM = "talker,listener,period (µs),frame size (bytes),frames per period,max latency (us)"
PLAIN = {"source": "a", "destination": "c", "rate_bps": 2_500_000, "burst_bytes": 3000, "deadline_ms": 20}


def only(content):
    [flow] = read_flows(content if isinstance(content, bytes) else content.encode()).flows
    return flow


@pytest.mark.parametrize(
    "content",
    [
        f"{BUCKET}\na,c,2.5,3,20",
        "source,destination,rate_bps,burst_bytes,deadline_ms\na,c,2500000,3000,20",
        "From;To;Bandwidth;Burst size;Max delay\na;c;2,5 Mbps;24 kbit;0,02 s",
        "src,dst,rate,burst,deadline\n,,Mbit/s,(B),ms\na,c,2.5,3000,20",
        "src,dst,rate,burst,deadline\n,,Mbit/s,kB,ms\na,c,2.5,3,20",
    ],
)
def test_a_flow_by_rate_and_burst(content):
    assert only(content) == FlowRequest(**PLAIN)


@pytest.mark.parametrize(
    ("cells", "rate", "burst"),
    [("125,100,", 6_400_000, 100), ("1000,1500,4", 48_000_000, 6000), ("3000,100,1", 266_667, 100)],
)
def test_a_stream_is_covered_by_its_bucket(cells, rate, burst):
    flow = only(f"{STREAM}\na,c,{cells},500")
    assert (flow.rate_bps, flow.burst_bytes, flow.deadline_ms) == (rate, burst, 0.5)
    assert flow.max_packet_bytes == int(cells.split(",")[1])


def test_the_other_fields_of_a_request_are_columns():
    header = [
        *BUCKET.split(","),
        "Name",
        "Protection",
        "Preempt",
        "Slack",
        "Via",
        "Lease (ms)",
        "Priority",
        "Owner",
    ]
    row = ["a", "c", 2.5, 3, 20, 7, "Link", True, (0.125, "0%"), "x;y", 1500, 0, "Ann"]
    [flow], lines, warnings = read_flows(workbook([header, row]))
    options = {"protection": "link", "preempt": True, "slack": 0.125, "waypoints": ["x", "y"], "lease_s": 1.5}
    assert flow == FlowRequest(**PLAIN, id="7", priority=0, **options)
    assert (lines, warnings) == ([2], ["columns left out: 'Owner'"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "source,destination,rate,burst (B),deadline (ms)\na,c,2,3000,20",
            "line 2, column 'rate': 2 has no unit",
        ),
        (f"{BUCKET}\na,c,2,3 KB,20", "ambiguous"),
        (f"{BUCKET}\na,c,2,,20", "line 2: a flow needs a rate and a burst"),
        (f"{BUCKET}\na,c,2,3,", "column 'deadline .ms.': the cell is empty"),
        (f"{BUCKET}\na,a,2,3,20", "must differ"),
        (f"{BUCKET}\na,c,-2,3,20", "negative"),
        (f"{BUCKET},period (ms)\na,c,2,3,20,1", "not both"),
        (f"{BUCKET},protecton\na,c,2,3,20,link", "head it 'protection'"),
        (f"{BUCKET},protection type\na,c,2,3,20,link", "head it 'protection'"),
        (f"{BUCKET},preempt\na,c,2,3,20,maybe", "yes or no"),
        (f"{BUCKET},id\na,c,2,3,20,x\na,b,2,3,20,x", "line 3, column 'id': line 2 has this id too"),
        (f"{STREAM}\na,c,0,100,1,500", "above 0"),
        (f"{STREAM}\na,c,125,100,1.5,500", "whole number"),
        ("source,destination,period (ms),size (B),packets\na,c,1,100,4", "no column is headed 'deadline'"),
        ("from,to,period (ms),size (B),deadline (ms),no. of frames\na,c,1,100,5,4", "head it 'frames'"),
    ],
)
def test_a_doubtful_row_is_refused(content, message):
    with pytest.raises(FormatError, match=message):
        only(content)


def test_a_spreadsheet_is_admitted_as_one_batch(client, net):
    url, sheet = f"{net}/batches/import", f"Flows\nid,{BUCKET},note\nx,a,c,2,3,20,hi\ny,a,c,2,3,1,\n"
    refusal = client.post(url, content=sheet)
    assert refusal.status_code == 409 and "because of line 4 ('y')" in refusal.json()["detail"]
    unknown = problem(client.post(url, content=sheet.replace("x,a", "x,q")), 422, "invalid_request")
    assert unknown["detail"].startswith("line 3, source")
    assert ok(client.post(f"{url}?mode=as_many_as_fit&dry_run=true", content=sheet))["admitted"] == 1
    assert_clean_audit(client, net, 0)
    result = ok(client.post(f"{url}?mode=as_many_as_fit", content=sheet), 201)
    assert [item["outcome"] for item in result["items"]] == ["admitted", "refused"]
    assert result["warnings"][1:] == ["columns left out: 'note'"] and "'Flows'" in result["warnings"][0]
    assert_clean_audit(client, net, 1)
    problem(client.post(url, content=BUCKET + "\na,c,2,3,20" * 1001), 413, "batch_too_large")
