"""`pathbound import` and `export`, run in this process against a live server."""

import json

import pytest

from tests.support.api import flow, ok

BARE = "source,target\nKöln,Bonn\nBonn,Köln\n"
DEFAULTS = "--default-capacity 2.5Gbps --default-delay 500us"


def test_a_refusal_names_the_flags_and_they_take_units(run):
    said = run("import NET -", 2, BARE).stderr
    assert "set --default-capacity, or --capacity-rule betweenness" in said
    assert "set --default-delay" in said and "default_" not in said
    refusal = json.loads(run("import NET - --json", 2, BARE).stdout)
    assert refusal["errors"][0]["field"] == "default_capacity_bps"

    done = run(f"import NET - {DEFAULTS}", stdin=BARE.encode("cp1252"))
    assert "from csv: 2 nodes, 2 links" in done.stdout
    assert "Warning: 2 of 2 links" in done.stderr and "set --encoding" in done.stderr
    link = json.loads(run("export NET").stdout)["links"][0]
    assert (link["source"], link["capacity_bps"], link["delay_ms"]) == ("Köln", 2_500_000_000, 0.5)


def test_the_readers_own_options(run):
    row = "source,target\na,b\n"
    assert "set --direction one-way" in run(f"import NET - {DEFAULTS}", stdin=row).stderr
    assert "2 nodes, 1 link." in run(f"import NET - {DEFAULTS} --direction one-way", stdin=row).stdout
    layers = [{"network-id": name, "node": [{"node-id": name}]} for name in ("optical", "packet")]
    both = json.dumps({"networks": {"network": layers}})
    assert "set --network-id to 'optical' or 'packet'" in run("import NET -", 2, both).stderr
    assert "Node packet: added" in run("import NET - --network-id packet", stdin=both).stdout


def test_stranding_a_flow_takes_force(run, http, net):
    run(f"import NET - {DEFAULTS}", stdin=BARE)
    ok(http.post(f"{net}/flows", json=flow(id="call", source="Köln", destination="Bonn")), 201)
    slow = "import NET - --default-capacity 1G --default-delay 1s"
    assert "pass --force" in run(slow, 3, BARE).stderr
    assert "1 would go down" in run(f"{slow} --dry-run", stdin=BARE).stdout
    assert "delay_ms 0.5 -> 1000" in run(f"{slow} --force", stdin=BARE).stdout


def test_an_export_takes_its_format_from_the_suffix(run, tmp_path):
    run("import NET --topohub sndlib/abilene --default-capacity 10G")
    for suffix in ("graphml", "csv"):
        run(f"export NET {tmp_path}/out.{suffix}")
        assert f"from {suffix}: 12 nodes, 30 links" in run(f"import NET-2 {tmp_path}/out.{suffix}").stdout
    run("import NET-3 --topohub sndlib/abilene --default-capacity 10G --default-scheduler drr")
    assert "Warning: the format has no place for scheduler" in run("export NET-3 --format ietf").stderr
    assert "--format" in run(f"export NET {tmp_path}/out.gml", 2).stderr
    assert "cannot write" in run(f"export NET {tmp_path}/none/out.csv", 2).stderr
    saved = (tmp_path / "out.csv").read_bytes()
    run(f"export NET-none {tmp_path}/out.csv", 4)
    assert (tmp_path / "out.csv").read_bytes() == saved


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("import NET", "either a file or --topohub"),
        ("import NET no-such.gml", "cannot read no-such.gml"),
        ("import NET -", "the file is empty"),
        ("import NET - --default-delay 5", "needs a unit"),
    ],
)
def test_slips(run, line, said):
    assert said in run(line, 2).stderr
