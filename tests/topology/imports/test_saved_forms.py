"""A file gives the same result however it was saved."""

import pytest

from service.formats.demands import read_demands
from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, read_topology
from service.formats.traces import read_trace, write_trace
from service.model.network import Node, Topology

NODES = ["Zürich", "Köln"]
FILES = {
    "links": (
        "source,target,capacity (Mbit/s),delay (ms)\nZürich,Köln,2500.5,1.25\n",
        lambda data: read_topology(data).topology,
    ),
    "trace": (
        "time,Zürich->Köln (Mbit/s)\n2004-03-13 13:05,522.5\n2004-03-13 13:10,7\n",
        lambda data: write_trace(read_trace(data, NODES).trace),
    ),
    "demands": (
        "source,destination,rate (Mbit/s),max delay (ms)\nZürich,Köln,1200.5,30.5\n",
        lambda data: read_demands(data, Topology(map(Node, NODES), ())).demands,
    ),
}


def under_the_header(text, row):
    header, _, rest = text.partition("\n")
    return f"{header}\n{row(header)}\n{rest}"


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 and tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "capitals": lambda text: (text[: text.index("\n")].upper() + text[text.index("\n") :]).encode(),
    "title": lambda text: f"Backbone, March\n\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n").encode(),
    "dashes for units": lambda text: under_the_header(text, lambda header: ",-" * header.count(",")).encode(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", FILES)
def test_the_result_is_the_same(kind, form):
    text, read = FILES[kind]
    assert read(FORMS[form](text)) == read(text.encode())


@pytest.mark.parametrize("day", ["13/03/2004", "3/13/04", "13.03.2004", "13-Mar-04", "March 13 2004"])
def test_dates(day):
    text, read = FILES["trace"]
    assert read(text.replace("2004-03-13", day).encode()) == read(text.encode())


@pytest.mark.parametrize("kind", FILES)
def test_a_stray_byte_does_not_garble_the_names(kind):
    text, read = FILES[kind]
    with pytest.raises(FormatError, match=f"line {len(text.splitlines()) + 1} is not UTF-8"):
        read(text.encode() + b"# caf\xe9\n")


def test_names_that_look_like_units_are_a_link():
    options = ImportOptions(default_capacity_bps=10**9, default_delay_ms=1)
    topology = read_topology(b"source,target\nMS,US\nUS,CA\n", options).topology
    assert [node.id for node in topology.nodes] == ["MS", "US", "CA"]
