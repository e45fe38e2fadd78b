import pytest

from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, read_topohub
from service.formats.topology.complete import complete
from service.formats.topology.papers import read_as_papers
from service.formats.topology.sketch import Sketch, SketchLink, SketchNode

DEFAULTS = ImportOptions(default_capacity_bps=10**9, default_delay_ms=0, default_scheduler="drr")


def sketch(*links):
    ends = dict.fromkeys(end for link in links for end in (link.source, link.target))
    return Sketch([SketchNode(end) for end in ends], list(links))


def test_all_missing_options_are_named_at_once():
    with pytest.raises(FormatError, match=r"2 of 3 links.*default_capacity_bps.*\n.*default_delay_ms"):
        complete(sketch(SketchLink("a", "b", False), SketchLink("a", "b", capacity_bps=1)), ImportOptions())


def test_defaults_fill_only_the_gaps_and_are_counted():
    stated = SketchLink("a", "b", id="a-b", capacity_bps=5, delay_ms=2, attributes={"scheduler": "qfq"})
    topology, warnings = complete(sketch(SketchLink("a", "b"), stated), DEFAULTS)
    assert [(link.id, link.capacity_bps, link.delay_ms, link.scheduler) for link in topology.links] == [
        ("a-b_2", 10**9, 0, "drr"),
        ("a-b", 5, 2, "qfq"),
    ]
    assert warnings == [
        "1 of 2 links ('a-b_2') got the default delay of 0 ms",
        "1 of 2 links ('a-b_2') got the default capacity of 1 Gbit/s",
        "2 links ('a-b_2', 'a-b') with no way back",
    ]


def test_only_shared_labels_are_numbered():
    nodes = [SketchNode(str(key), label) for key, label in enumerate(["X", "X", "X_1", None, "3", "Y"])]
    topology, _ = complete(Sketch(nodes), DEFAULTS)
    assert [node.id for node in topology.nodes] == ["X_0", "X_1_2", "X_1", "3_2", "3", "Y"]


def test_betweenness_fills_only_the_gaps():
    # Along a line of six nodes, the edges carry 5, 8, 9, 8 and 5 shortest paths each way.
    links = [SketchLink(str(n), str(n + 1), False, delay_ms=1) for n in range(5)]
    links[3].capacity_bps = 5
    topology, [warning] = complete(sketch(*links), ImportOptions(capacity_rule="betweenness"))
    assert [link.capacity_bps for link in topology.links[::2]] == [1e9, 40e9, 40e9, 5, 1e9]
    assert warning.startswith("8 of 10 links")


def test_topohub_has_delays_and_no_capacities():
    with pytest.raises(FormatError, match="default_capacity_bps") as refusal:
        read_topohub("sndlib/abilene", ImportOptions())
    assert "default_delay_ms" not in str(refusal.value)


def test_the_experiment_assumes_the_mean_delay():
    content = b"""graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ] directed 1
        edge [ source 0 target 1 delay_ms 2 ] edge [ source 1 target 0 delay_ms 4 ]
        edge [ source 1 target 2 ] ]"""
    topology, [warning] = read_as_papers(content, 1)
    assert [link.delay_ms for link in topology.links] == [2, 4, 3]
    assert "assumed" in warning
    with pytest.raises(FormatError, match="no capacity to keep"):
        read_as_papers(content, None)
