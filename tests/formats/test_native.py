import pytest

from service.formats.errors import FormatError
from service.formats.topology import ImportOptions, read_topology
from tests.support.commands import cli

YAML = """\
# Norway, and two racks
mtu_bytes: 9000
nodes:
  - id: no
    name: 2024-01-01
  - {id: 010, name: ~, lat: -1.5}
  - id: 1.10
links:
  - {id: 1e3, source: no, target: 010, capacity_bps: 1e9, delay_ms: 010, srlgs: [007], tags: [on]}
  - {id: 0x1F, source: 010, target: 1.10, capacity_bps: 10_000, delay_ms: .5, status: down}
"""
JSON = """{"mtu_bytes": 9000,
"nodes": [{"id": "no", "name": "2024-01-01"}, {"id": "010", "lat": -1.5}, {"id": "1.10"}],
"links": [{"id": "1e3", "source": "no", "target": "010", "capacity_bps": 1000000000, "delay_ms": 10,
  "srlgs": ["007"], "tags": ["on"]},
 {"id": "0x1F", "source": "010", "target": "1.10", "capacity_bps": 10000, "delay_ms": 0.5, "status": "down"}]}
"""


@pytest.mark.parametrize("text", [YAML, f"---\n{YAML}---\n", YAML.replace("\n", "\r\n")])
def test_yaml_is_the_same_as_json_and_ids_stay_text(text):
    topology, warnings, found = read_topology(text.encode())
    assert (found, warnings) == ("yaml", ["2 links ('1e3', '0x1F') with no way back"])
    assert topology == type(topology).model_validate_json(JSON) == read_topology(JSON.encode()).topology


def test_defaults_fill_what_is_left_out():
    options = ImportOptions(default_capacity_bps=5, default_delay_ms=2)
    content = b"nodes: [{id: a}, {id: b}]\nlinks: [{source: a, target: b}]"
    [link] = read_topology(content, options).topology.links
    assert (link.id, link.capacity_bps, link.delay_ms) == ("a-b", 5, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (YAML + "mtu_bytes: 1500", "line 11: 'mtu_bytes' appears twice"),
        (YAML + "---\n" + YAML, "second YAML document"),
        ("nodes: &n []\nlinks: *n", "line 2: YAML aliases"),
        ("nodes: !!set {}\nlinks: []", "line 1: YAML tags"),
        ("nodes: " + "[" * 40, "nested too deeply"),
        ("nodes:\n\t- id: a", "not YAML at line 2"),
        ("nodes: []\nlinks: [\x01]", "not YAML at line 2"),
        (YAML.replace("status", "state"), "state: Extra inputs"),
        (YAML.replace("-1.5", "north"), r"nodes\[1\].lat"),
        (JSON.replace('"lat"', '"lat": 1, "lat"'), "'lat' appears twice"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_with_the_cause(text, message):
    with pytest.raises(FormatError, match=message):
        read_topology(text.encode())


def test_a_file_of_edits_may_not_repeat_a_key(server_url):
    edits = '{"patch_links": {"a": {"status": "down"}, "a": {"delay_ms": 1}}}'
    result = cli("change", "-", "--network", "none", "--url", server_url, stdin=edits)
    assert result.exit_code == 2
    assert "'a' appears twice" in result.output
