"""Import and export, against a live server."""

import gzip
import json
from typing import get_args

import pytest

from api_schemas import imports as wire
from service.formats.topology import ExportFormat, Format
from tests.support.api import assert_clean_audit, chain, everything, flow, ok, problem

SHEET = "source,target,capacity (Gbit/s),delay (ms)\na,b,10,1.5\nb,a,10,1.5\nb,c,2.5,4\nc,b,2.5,4\n"
DEFAULTS = {"default_capacity_bps": 10**9, "default_delay_ms": 1}


def onos(*cables, mbps="1000"):
    """Both directions of each cable. A device's port is named after the device that it leads to."""

    def end(device, towards):
        return {"device": f"of:{device:016x}", "port": str(towards)}

    notes = {"bandwidth": mbps, "latency": "1000000"}
    arcs = [arc for a, b in cables for arc in ((a, b), (b, a))]
    links = [
        {"src": end(a, b), "dst": end(b, a), "type": "DIRECT", "state": "ACTIVE", "annotations": notes}
        for a, b in arcs
    ]
    return json.dumps({"links": links})


ONE, TWO, THREE = (f"of:{device:016x}" for device in (1, 2, 3))


def links(http, net):
    return {(link["source"], link["target"]): link for link in everything(http, f"{net}/links")}


def numbers(http, net):
    return {ends: (link["capacity_bps"], link["delay_ms"]) for ends, link in links(http, net).items()}


def faults(response):
    return {each["field"]: each["message"] for each in problem(response, 422, "invalid_request")["errors"]}


def test_the_wire_offers_every_format():
    assert set(get_args(wire.ImportFormat)) == {"auto", *get_args(Format)}
    assert get_args(wire.ExportFormat) == get_args(ExportFormat)


@pytest.mark.parametrize("kind", ["text/csv", "application/json", "application/x-www-form-urlencoded"])
def test_a_spreadsheet_under_any_content_type(http, net, kind):
    report = ok(http.post(f"{net}/import", content=SHEET, headers={"Content-Type": kind}), 201)
    assert (report["nodes"], report["links"], report["format"]) == (3, 4, "csv")
    assert numbers(http, net)["c", "b"] == (2_500_000_000, 4)
    again = ok(http.post(f"{net}/import", content=SHEET))
    assert (again["revision"], again["changes"]) == (report["revision"], [])


def test_a_zoo_network_answers_for_chicago(http, net, data_dir):
    content = (data_dir / "zoo/Abilene.graphml").read_bytes()
    report = ok(http.post(f"{net}/import", content=content), 201)
    assert (report["nodes"], report["links"], report["format"]) == (11, 28, "graphml")
    # The two cities are about 1,145 km apart, and the link is labelled OC-192c.
    assert numbers(http, net)["Chicago", "New York"] == pytest.approx((10**10, 5.73), rel=0.01)
    assert ok(http.post(f"{net}/paths", json=flow(source="Chicago", destination="Los Angeles")))["hops"]
    misspelt = http.post(f"{net}/paths", json=flow(source="Chicgo", destination="Los Angeles"))
    assert "did you mean 'Chicago'?" in faults(misspelt)["source"]
    assert "did you mean 'New York'?" in ok(http.get(f"{net}/nodes/new york"), 404)["detail"]


def test_a_missing_value_is_asked_for_by_its_option(http, net, data_dir):
    content = (data_dir / "controllers/onos-links.json").read_bytes()
    asked = faults(http.post(f"{net}/import?default_capacity_bps=&default_delay_ms=", content=content))
    assert list(asked) == ["default_capacity_bps", "default_delay_ms"]
    assert "no delay" in asked["default_delay_ms"] and "no delay" not in asked["default_capacity_bps"]
    assert list(faults(http.post(f"{net}/import?default_delay_ms=2", content=content))) == [
        "default_capacity_bps"
    ]
    problem(http.get(net), 404, "network_not_found")

    report = ok(http.post(f"{net}/import?default_capacity_bps=1e9&default_delay_ms=2", content=content), 201)
    count = len(json.loads(content)["links"])
    assert (report["links"], report["format"]) == (count, "onos")
    assert sum(f"{count} of {count} links" in warning for warning in report["warnings"]) == 2
    assert set(numbers(http, net).values()) == {(10**9, 2)}


def test_importing_again_keeps_flows_and_patches(http, net):
    ok(http.post(f"{net}/import", content=onos((1, 2), (2, 3), (1, 3))), 201)
    held = ok(http.post(f"{net}/flows", json=flow(id="f", source=ONE, destination=THREE)), 201)
    patched = links(http, net)[ONE, TWO]["id"]
    edits = {"patch_links": {patched: {"capacity_bps": 5 * 10**8}}, "patch_nodes": {TWO: {"name": "core"}}}
    ok(http.post(f"{net}/changes", json=edits))

    report = ok(http.post(f"{net}/import", content=onos((3, 4), (3, 1), (3, 2), (2, 1), mbps="2000")))
    assert (report["nodes"], report["flows"], report["moves"]) == (4, 1, [])
    assert any("patched values stay" in each and patched in each for each in report["warnings"])
    after = numbers(http, net)
    assert (after[ONE, TWO][0], after[TWO, ONE][0]) == (5 * 10**8, 2 * 10**9)
    assert ok(http.get(f"{net}/nodes/{TWO}"))["name"] == "core"
    kept = ok(http.get(f"{net}/flows/f"))
    assert [hop["link"] for hop in kept["hops"]] == [hop["link"] for hop in held["hops"]]
    assert_clean_audit(http, net, flows=1)

    report = ok(http.post(f"{net}/import", content=onos((1, 3), (2, 3))))
    assert any("dropped with their patches" in each and patched in each for each in report["warnings"])


def test_flows_move_and_go_down_only_by_force(http, net):
    ok(http.post(f"{net}/import", content=onos((1, 2), (2, 3), (1, 3))), 201)
    ok(http.post(f"{net}/flows", json=flow(id="f", source=ONE, destination=THREE, max_hops=2)), 201)
    ok(http.post(f"{net}/import", content=onos((1, 2), (2, 3))))
    [move] = ok(http.post(f"{net}/import", content=onos((1, 3))))["moves"]
    assert (move["id"], move["kind"], len(move["hops_after"])) == ("f", "flow_rerouted", 1)

    before, cut = ok(http.get(net)), onos((1, 2), (3, 4))
    assert problem(http.post(f"{net}/import", content=cut), 409, "would_strand_flows")["flows"] == ["f"]
    assert ok(http.post(f"{net}/import?dry_run=true", content=cut))["down"] == ["f"]
    assert ok(http.get(net)) == before
    assert ok(http.post(f"{net}/import?force=true", content=cut))["down"] == ["f"]
    assert ok(http.get(f"{net}/flows/f"))["status"] == "down"


def test_a_dry_run_creates_nothing(http, net):
    assert ok(http.post(f"{net}/import?dry_run=true", content=SHEET))["links"] == 4
    problem(http.get(net), 404, "network_not_found")


def test_topohub_by_name(http, net):
    url = f"{net}/import?topohub=sndlib/abilene"
    assert list(faults(http.post(url))) == ["default_capacity_bps"]
    report = ok(http.post(f"{url}&capacity_rule=betweenness&default_scheduler=drr"), 201)
    assert (report["nodes"], report["links"], report["format"]) == (12, 30, "topohub")
    assert {link["scheduler"] for link in links(http, net).values()} == {"drr"}


@pytest.mark.parametrize(
    ("query", "content", "field", "said"),
    [
        ("", "", "body", "empty"),
        ("", '{"nodes": [\n,', "body", "line 2"),
        ("", SHEET.replace("2.5", "lots", 1), "body", "line 4"),
        ("", "Dear all", "format", "known format"),
        ("format=gml", SHEET, "body", "line 1"),
        ("format=xls", SHEET, "format", "graphml"),
        ("", "source;target;capacity (Mbit/s);delay (ms)\na;b;1,250;2\n", "decimal", "line 2"),
        ("default_capacity_bps=0", SHEET, "default_capacity_bps", "1"),
        ("default_capacity_bps=1e999", SHEET, "default_capacity_bps", "finite"),
        ("default_delay_ms=nan", SHEET, "default_delay_ms", "must be"),
        ("default_delay=1", SHEET, "default_delay", "did you mean 'default_delay_ms'"),
        ("default_capacity_bps=1&capacity_rule=betweenness", SHEET, "capacity_rule", "one of them"),
        ("topohub=sndlib/abilene", SHEET, "topohub", "one or the other"),
        ("topohub=sndlib/abilen", "", "topohub", "did you mean 'sndlib/abilene'"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(http, net, query, content, field, said):
    ok(http.put(net, json=chain()), 201)
    before = ok(http.get(net))
    assert said in faults(http.post(f"{net}/import?{query}", content=content))[field]
    assert ok(http.get(net)) == before


def test_a_form_is_refused_and_gzip_is_read(http, net):
    assert "--data-binary" in faults(http.post(f"{net}/import", files={"file": SHEET}))["body"]
    padded = (json.dumps(chain()) + " " * 5 * 2**20).encode()  # past the limit of an ordinary body
    ok(http.post(f"{net}/import", content=gzip.compress(padded), headers={"Content-Encoding": "gzip"}), 201)


@pytest.mark.parametrize("external", [False, True])
def test_xml_entities_are_not_expanded(http, net, tmp_path, external):
    (tmp_path / "entity").write_text("Expanded")
    value = f'SYSTEM "{(tmp_path / "entity").as_uri()}"' if external else '"Expanded"'
    content = (
        f'<?xml version="1.0"?>\n<!DOCTYPE graphml [<!ENTITY e {value}>]>\n'
        '<graphml><key id="l" for="node" attr.name="label"/><graph edgedefault="directed">'
        '<node id="a"><data key="l">&e;</data></node><node id="b"/><edge source="a" target="b"/>'
        "</graph></graphml>"
    )
    refused = http.post(f"{net}/import", params=DEFAULTS, content=content)
    assert "entit" in faults(refused)["body"].lower()
    assert "Expanded" not in refused.text
    plain = content.partition("]>\n")[2].replace("&e;", "A &amp; B")
    ok(http.post(f"{net}/import", params=DEFAULTS, content=plain), 201)
    assert list(links(http, net)) == [("A & B", "b")]


@pytest.mark.parametrize(
    ("format", "kind"),
    [
        ("json", "application/json"),
        ("graphml", "application/graphml+xml"),
        ("csv", "text/csv"),
        ("ietf", "application/yang-data+json"),
    ],
)
def test_an_export_imports_again(http, net, format, kind):
    ok(http.post(f"{net}/import", content=SHEET.replace(",c,", ",Köln/2,").replace("\nc,", "\nKöln/2,")), 201)
    exported = http.get(f"{net}/export", params={"format": format})
    assert exported.headers["content-type"].startswith(kind)
    assert ok(http.post(f"{net}-copy/import", content=exported.content), 201)["format"] == format
    assert links(http, f"{net}-copy") == links(http, net)


def test_an_export_says_what_it_leaves_out(http, net):
    ok(http.put(net, json=chain(scheduler="drr")), 201)
    assert "scheduler" in json.loads(http.get(f"{net}/export?format=ietf").headers["Pathbound-Warnings"])[0]
    assert "Pathbound-Warnings" not in http.get(f"{net}/export").headers


def test_an_export_of_nothing(http, net):
    problem(http.get(f"{net}/export"), 404, "network_not_found")
