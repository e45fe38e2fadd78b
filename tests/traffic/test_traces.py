import numpy as np
import pytest

from service.model.errors import Refusal
from service.model.traffic import Trace
from service.store.traffic.blobs import pack_trace, unpack_trace
from tests.support.api import everything, ok, problem
from tests.traffic.support import CSV, triangle


def exported(client, url):
    response = client.get(url, params={"format": "csv"})
    assert response.headers["content-type"].startswith("text/csv")
    return response.text


def test_a_trace_is_summed_up_and_returned(client, net):
    summary = ok(client.get(f"{net}/traces/day"))
    expected = {
        "samples": 2,
        "pairs": 3,
        "start": "2026-01-05T00:00:00Z",
        "end": "2026-01-05T00:05:00Z",
        "step_s": 300,
        "missing_values": 0,
        "mean_total_bps": 285_000_000,
        "peak_total_bps": 400_000_000,
    }
    assert summary.items() >= expected.items()
    assert exported(client, f"{net}/traces/day") == CSV
    assert client.get(f"{net}/traces/day", headers={"Accept": "text/csv"}).text == CSV


@pytest.mark.parametrize("media", ["text/csv", "application/json", "application/x-www-form-urlencoded"])
def test_the_content_type_does_not_matter(client, net, media):
    stored = ok(client.put(f"{net}/traces/day", content=CSV, headers={"Content-Type": media}), 200)
    assert stored == ok(client.get(f"{net}/traces/day"))


def test_a_long_file_with_a_gap_in_another_unit(client, net):
    long = "time,source,destination,rate\n2026-01-05,a,b,1.5\n2026-01-05,a,c,2\n2026-01-06,a,b,3\n"
    stored = ok(client.put(f"{net}/traces/long", content=long, params={"unit": "Mbit/s"}), 201)
    assert stored["missing_values"] == 1
    assert exported(client, f"{net}/traces/long").splitlines()[1:] == [
        "2026-01-05T00:00:00Z,1500000,2000000",
        "2026-01-06T00:00:00Z,3000000,",
    ]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CSV.replace("b->c", "bb->c"), "did you mean 'b'"),
        (CSV.replace(",20000000\n", ",-1\n"), "line 3"),
        (CSV.replace(",20000000\n", ",1e300\n"), "line 3"),
        (b"", "body"),
        (bytes(range(256)), "body"),
    ],
)
def test_a_bad_file_changes_nothing(client, net, content, said):
    before = ok(client.get(f"{net}/traces"))
    for name in ("day", "new"):
        response = client.put(f"{net}/traces/{name}", content=content)
        assert said in problem(response, 422, "invalid_request")["detail"]
    assert ok(client.get(f"{net}/traces")) == before
    assert exported(client, f"{net}/traces/day") == CSV


def test_a_form_is_explained(client, net):
    response = client.put(f"{net}/traces/day", files={"file": CSV})
    assert "--data-binary" in problem(response, 422, "invalid_request")["detail"]


def test_a_file_past_the_limit(client, net, monkeypatch):
    monkeypatch.setattr(client.app.state.settings, "max_file_bytes", len(CSV))
    ok(client.put(f"{net}/traces/day", content=CSV))
    problem(client.put(f"{net}/traces/day", content=CSV + "\n"), 413, "trace_too_large")


def test_listing_and_deleting(client, net):
    for name in ("x%2Fy", "z", "day"):
        assert client.put(f"{net}/traces/{name}", content=CSV).is_success
    assert [each["name"] for each in everything(client, f"{net}/traces", limit=1)] == ["day", "x/y", "z"]
    ok(client.delete(f"{net}/traces/x%2Fy"), 204)
    problem(client.delete(f"{net}/traces/x%2Fy"), 404, "trace_not_found")
    assert "did you mean 'day'" in problem(client.get(f"{net}/traces/Day"), 404, "trace_not_found")["detail"]
    problem(client.put(f"{net}-other/traces/day", content=CSV), 404, "network_not_found")
    problem(client.put(f"{net}/traces/day?units=Mbps", content=CSV), 422, "invalid_request")
    ok(client.delete(net), 204)
    ok(client.put(net, json=triangle()), 201)
    assert everything(client, f"{net}/traces") == []


def test_the_stored_form_is_lossless_and_names_its_version():
    rates = np.asfortranarray([[0.1, np.nan], [1e15, 0.0], [3.0, 7.5]])
    blob = pack_trace(Trace(np.array([1.5, 2, 9]), (("a", "é"), ("b->c", "a")), rates))
    back = unpack_trace(blob)
    assert (back.times.tolist(), back.pairs) == ([1.5, 2, 9], (("a", "é"), ("b->c", "a")))
    np.testing.assert_array_equal(back.rates, rates)
    with pytest.raises(Refusal, match="later Pathbound"):
        unpack_trace(b"\x02" + blob[1:])
