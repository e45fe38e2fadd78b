"""Users' text stays text."""

import csv
import io
import logging
from itertools import permutations
from urllib.parse import quote

import numpy as np
import pytest

from service.api.monitoring.logs import JsonFormatter, TextFormatter
from service.formats.traces import read_trace, write_trace
from service.model.traffic import Trace
from tests.support.api import chain, flow, link, ok, topology

AWKWARD = ["=1+1", "'=1+1", "+a", "-", "@SUM(A1)", " =x", "＝y", "'b", "b", "YQ==", "c>d", 'e,"f"']


def test_any_ids_are_exported_as_text_and_read_back():
    pairs = tuple(permutations(AWKWARD, 2))
    trace = Trace(np.array([1.8e9]), pairs, 1e6 + np.arange(len(pairs))[None, :])
    written = write_trace(trace)
    header = next(csv.reader(io.StringIO(written.decode())))
    assert not [cell for cell in header if cell.lstrip()[0] in "=+-@＝"]
    read = read_trace(written, AWKWARD).trace
    assert read.pairs == pairs
    assert (read.rates == trace.rates).all()


def test_an_export_can_be_put_back(client, net):
    ok(client.put(net, json=topology(link("=a", "b"))))
    ok(client.put(f"{net}/traces/t", content="time,=a->b\n2026-01-05T00:00:00Z,1000000\n"), 201)
    exported = client.get(f"{net}/traces/t?format=csv").text
    assert exported.startswith("time,'=a->b\n")
    ok(client.put(f"{net}/traces/t", content=exported))
    assert client.get(f"{net}/traces/t?format=csv").text == exported


@pytest.mark.parametrize("name", ['a"; filename="b', "x\u2028y\x85z", "日本/?#%0d%0a"])
def test_names_in_headers(client, name):
    net = f"/v1/networks/{quote(name, safe='')}"
    ok(client.put(net, json=chain()), 201)
    admitted = client.post(f"{net}/flows", json=flow(id=name))
    assert ok(client.get(admitted.headers["Location"]))["id"] == name
    trace = f"{net}/traces/{quote(name, safe='')}"
    ok(client.put(trace, content="time,a->b\n2026-01-05T00:00:00Z,1000000\n"), 201)
    for response in (admitted, client.get(trace, params={"format": "csv"})):
        for value in response.headers.values():
            assert value.isascii() and value.isprintable() and name not in value


def test_no_name_starts_a_line_of_the_log(client, caplog):
    with caplog.at_level(logging.DEBUG, logger="service"):
        for name in ("one\r\nINFO two", "one\u2028two\x85", "one\x1b[2J"):
            client.get(f"/v1/networks/{quote(name)}/flows")
            client.get(f"/{quote(name)}")
    lines = [each().format(record) for record in caplog.records for each in (JsonFormatter, TextFormatter)]
    assert any("one" in line for line in lines)
    assert all(line.isprintable() for line in lines)
