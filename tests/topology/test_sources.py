import json

import pytest

from service.formats.errors import FormatError
from service.formats.topohub import load_topohub
from service.formats.topology.native import read_exactly

TEXT = json.dumps({"nodes": [{"id": "Zürich"}], "links": []}, ensure_ascii=False, indent=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings_read_alike(encoding):
    assert read_exactly(TEXT.encode(encoding)).nodes[0].id == "Zürich"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.encode("cp1252"), "line 4 is not UTF-8"),
        (b"", "empty"),
        (b'{\n"nodes": [,', "line 2"),
        (b"[]", "JSON object"),
        (b"[" * 100_000, "nested"),
        (b'{"nodes": [{"id": "a", "lat": 1, "lat": 2}], "links": []}', "'lat' appears twice"),
        (b'{"nodes": [{"id": "a", "delay_ms": NaN}], "links": []}', r"nodes\[0\].delay_ms"),
    ],
    ids=["code page", "empty", "syntax", "list", "deep", "repeated key", "nan"],
)
def test_a_bad_file_is_refused_with_the_cause(data, message):
    with pytest.raises(FormatError, match=message):
        read_exactly(data)


def test_abilene():
    topology = load_topohub("sndlib/abilene", 10**10, "drr")
    links = {link.id: link for link in topology.links}
    assert (len(topology.nodes), len(links)) == (12, 30)
    assert {(link.capacity_bps, link.scheduler) for link in topology.links} == {(10**10, "drr")}
    # Chicago is about 260 km from Indianapolis.
    assert links["CHINng-IPLSng"].delay_ms == links["IPLSng-CHINng"].delay_ms == pytest.approx(1.3, abs=0.05)
    chicago = next(node for node in topology.nodes if node.id == "CHINng")
    assert (chicago.lat, chicago.lon) == pytest.approx((41.8, -87.6), abs=0.2)


@pytest.mark.parametrize("name", ["topozoo/BtEurope", "backbone/europe", "caida/2024-08/2018"])
def test_repeated_and_missing_names_still_give_unique_ids(name):
    topology = load_topohub(name, 10**9)
    assert len({node.id for node in topology.nodes}) == len(topology.nodes)
    assert len({link.id for link in topology.links}) == len(topology.links)
    assert any(node.id != node.name for node in topology.nodes)


def test_points_on_a_plane_are_not_taken_for_coordinates():
    assert {node.lat for node in load_topohub("gabriel/25/0", 10**9).nodes} == {None}


def test_an_unknown_network_gets_a_suggestion():
    with pytest.raises(FormatError, match="did you mean 'sndlib/abilene'"):
        load_topohub("sndlib/Abilene", 10**9)
