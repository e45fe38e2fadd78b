"""All that a release offered is still offered."""

import copy
import importlib
import json
from functools import reduce
from operator import getitem

import pytest

from tests.release.compatibility import breaks
from tests.release.frozen import RELEASES, read
from tests.release.interface import describe
from tests.support.databases import empty_database

GONE = object()
FLOWS = "POST /v1/networks/{network}/flows"
REQUEST, ANSWER = "schemas|FlowRequest|fields|", "schemas|Flow|fields|"


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with empty_database("sqlite", tmp_path_factory.mktemp("interface")) as database:
        return describe(database)


@pytest.mark.parametrize("release", RELEASES)
def test_the_interface_is_still_offered(release, today):
    found = breaks(json.loads(read(release, "interface.json")), today)
    assert not found, "\n".join(found)


@pytest.mark.parametrize("release", RELEASES)
def test_the_modules_of_api_schemas_still_import(release):
    for module, names in json.loads(read(release, "interface.json"))["modules"].items():
        imported = importlib.import_module(module)
        assert [name for name in names if not hasattr(imported, name)] == [], module


def after(path, value):
    """What is reported of the first release with one thing changed."""
    old = json.loads(read("0.1.0", "interface.json"))
    new = copy.deepcopy(old | {"models": old["schemas"] | old["models"]})
    *parents, last = path.split("|")
    parent = reduce(getitem, parents, new)
    if value is GONE:
        del parent[last]
    else:
        parent[last] = value
    return breaks(old, new)


@pytest.mark.parametrize(
    ("path", "value", "report"),
    [
        (f"routes|{FLOWS}", GONE, "flows is gone"),
        ("routes|GET /alto/empty-network-map", GONE, "empty-network-map is gone"),
        (f"routes|{FLOWS}|role", "admin", "role was 'controller'"),
        (f"routes|{FLOWS}|answers|201", GONE, "201 is gone"),
        (f"routes|{FLOWS}|parameters|query dry_run", GONE, "dry_run is gone"),
        (REQUEST + "slack", GONE, "slack is gone"),
        (REQUEST + "slack|null", GONE, "slack no longer takes null"),
        (REQUEST + "slack|required", True, "slack is newly required"),
        (REQUEST + "priority|maximum", 6, "priority is narrowed"),
        (REQUEST + "priority|exclusiveMinimum", 0, "priority is narrowed"),
        (REQUEST + "priority|default", 0, "priority default was 7"),
        (REQUEST + "deadline_ms|type", "integer", "deadline_ms type was 'number'"),
        (REQUEST + "waypoints|items|maxLength", 8, "waypoints items is narrowed"),
        (REQUEST + "protection|enum", ["none", "link", "node"], "protection lost 'srlg'"),
        (REQUEST + "owner", {"type": "string", "required": True}, "owner is new and required"),
        ("schemas|HoseConstraint|fields|sent_bps", GONE, "sent_bps is gone"),
        (ANSWER + "cost", GONE, "cost is gone"),
        (ANSWER + "cost|type", "string", "cost type was 'number'"),
        (ANSWER + "cost|null", True, "cost null was False"),
        (ANSWER + "cost|required", GONE, "cost is no longer required"),
        ("commands|pathbound audit", GONE, "audit is gone"),
        ("commands|pathbound audit|flags|-n", GONE, "-n is gone"),
        ("commands|pathbound audit|flags|--url|env", GONE, "--url env was 'PATHBOUND_URL'"),
        ("commands|pathbound serve|flags|--job-lease-s", GONE, "--job-lease-s is gone"),
        ("commands|pathbound backup|arguments", [], "argument 0 is gone"),
        ("settings|fields|port|default", 80, "port default was 8000"),
        ("environment|port", "PORT", "port was 'PATHBOUND_PORT'"),
        ("exports|api_schemas.Flow", GONE, "Flow is gone"),
        ("models|SweepResult|fields|failures", GONE, "failures is gone"),
        ("client|networks.audit", ["other"], "audit order"),
        ("client|health", ["*, deep"], "health newly requires"),
    ],
)
def test_a_break_is_reported(path, value, report):
    assert any(report in each for each in after(path, value))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("routes|GET /v1/later", {"role": "admin", "answers": {}}),
        (REQUEST + "owner", {"type": "string"}),
        (REQUEST + "priority|maximum", 15),
        ("schemas|Link|fields|scheduler|enum", ["wfq", "qfq", "scfq", "drr", "later"]),
        (ANSWER + "owner", {"type": "string", "required": True}),
        ("commands|pathbound audit|flags|--later", {"type": "flag"}),
        ("client|health", ["*, deep=False"]),
    ],
)
def test_an_addition_is_not_reported(path, value):
    assert after(path, value) == []
