from datetime import datetime

import pytest
from sqlalchemy import update

from service.store.announcements import announcements
from tests.announcements.domain import IN, NORTH, OUT, SPARE, M, bounds, mean_delay_ms, model, terms
from tests.support.api import ok, problem
from tests.support.waiting import eventually


def age(domain, seconds, *columns):
    """Move these times into the past."""
    with domain.client.app.state.networks.database.write() as writer:
        moved = {name: announcements.c[name] - seconds for name in columns}
        writer.connection.execute(update(announcements).values(moved))
        writer.commit()


def test_the_table_is_the_worst_case_rounded_up(here, there):
    here.reserve(20 * M)
    found = here.announce(bandwidth_classes_bps=[600 * M, 100 * M], validity_s=600)
    exact = {
        ("west", "east", 100 * M): mean_delay_ms(530 * M, 330 * M),
        ("east", "west", 100 * M): mean_delay_ms(850 * M, 850 * M),
        ("east", "west", 600 * M): mean_delay_ms(350 * M, 350 * M),
    }
    assert bounds(found).keys() == exact.keys()
    assert all(0 <= bounds(found)[entry] - delay < 0.001 for entry, delay in exact.items())
    issued, expires = (datetime.fromisoformat(found[name]) for name in ("issued_at", "expires_at"))
    assert (expires - issued).total_seconds() == 600
    assert found["version"] == round(issued.timestamp() * 1000)
    assert ok(there.client.get(f"{here.url}/announcements")) == {"items": [found], "next": None}
    status = there.status()
    (missing,) = status["missing"]
    assert (missing["source"], missing["bandwidth_bps"], missing["code"]) == ("west", 600 * M, "unbounded")
    assert OUT in missing["detail"]
    assert (status["state"], status["job"], status["allowance_left_bps"][IN]) == ("published", None, 50 * M)
    assert SPARE not in status["allowance_left_bps"]


def test_the_bound_holds_with_the_allowance_fully_used(here):
    found = here.announce(allowance_bps=None, allowance_share=0.35)
    here.reserve(350 * M)
    assert here.current() == found
    assert here.status()["allowance_left_bps"][OUT] == 0
    promised = bounds(found)["west", "east", 100 * M]
    assert 0 <= promised - mean_delay_ms(250 * M, 50 * M) <= 0.001 + 1e-12
    tunnel = {
        "traffic_model": "secret-model",
        "source": "west",
        "destination": "east",
        "bandwidth_bps": 100 * M,
    }
    assert ok(here.client.post(f"{here.url}/bounds", json=tunnel))["delay_bound_ms"] <= promised


def test_single_failure_covers_the_detour_and_relies_on_it(here):
    found = here.announce(border_nodes=["west", "east", NORTH], single_failure=True)
    # With the core's way out down, its traffic comes back through west and joins the detour.
    detour = mean_delay_ms(350 * M, 350 * M, link_ms=2)
    assert bounds(found).keys() == {("west", "east", 100 * M), ("east", "west", 100 * M)}
    assert 0 <= bounds(found)["west", "east", 100 * M] - detour < 0.001
    assert {each["code"] for each in here.status()["missing"]} == {"disconnected_by_failure"}
    here.reserve(50 * M + 1, destination="secret-spare", exclude_nodes=[])
    assert SPARE in here.status()["last_withdrawal"]["detail"]


@pytest.mark.parametrize("change", ["reservation", "model"])
def test_a_table_that_is_void_before_it_is_published_is_computed_again(here, there, gate, change):
    gate.close()
    job = here.start()
    assert gate.reached.wait(120)
    if change == "model":
        ok(there.client.put(here.model_url, json=model(west=500 * M)))
    else:
        there.reserve(200 * M)
    gate.opened.set()
    assert (here.wait(job)["status"], gate.tables) == ("succeeded", 2)
    assert bounds(here.current())["west", "east", 100 * M] >= mean_delay_ms(350 * M, 150 * M)


def test_a_cancelled_job_leaves_the_old_version_and_its_terms(here, gate):
    before = here.announce()
    gate.close()
    job = here.start(asn=64501)
    assert gate.reached.wait(120)
    eventually(lambda: ok(here.client.get(f"/v1/jobs/{job}"))["progress"] > 0.9)
    ok(here.client.post(f"/v1/jobs/{job}/cancel"))
    gate.opened.set()
    assert here.current() == before
    here.reserve(60 * M)
    here.settle()
    assert (here.current()["asn"], here.wait(job)["status"]) == (64500, "cancelled")


def test_it_is_renewed_once_and_never_served_after_it_expires(here, there, gate):
    first = here.announce()
    status = here.status()
    lead = datetime.fromisoformat(status["expires_at"]) - datetime.fromisoformat(status["renews_at"])
    assert lead.total_seconds() == 1800
    gate.close()
    age(here, 1800, "due_at")
    assert gate.reached.wait(120)
    assert there.current() == first
    age(here, 3600, "issued_at", "expires_at")
    problem(there.client.get(here.current_url), 404, "announcement_expired")
    assert ok(here.client.get(f"{here.url}/announcements"))["items"] == []
    assert list(ok(here.client.get("/alto/directory"))["resources"]) == ["empty-network-map"]
    gate.opened.set()
    here.settle()
    assert here.current()["version"] > first["version"]
    assert len(ok(here.client.get("/v1/jobs", params={"network": here.url.split("/")[-1]}))["items"]) == 2


def test_the_operators_withdrawal_is_final(here, there, gate):
    problem(here.client.delete(here.current_url), 404, "announcement_not_found")
    version = here.announce()["version"]
    gate.close()
    job = here.start()
    assert gate.reached.wait(120)
    for _ in range(2):
        ok(there.client.delete(here.current_url), 204)
    gate.opened.set()
    ok(here.client.put(here.model_url, json=model(west=M)))
    assert problem(here.client.get(here.current_url), 404, "announcement_withdrawn")["version"] == version
    status = here.status()
    assert (status["last_withdrawal"]["code"], status["renews_at"], status["job"]) == ("operator", None, job)
    assert here.wait(job)["status"] == "cancelled"
    assert here.announce()["version"] > version


def test_bad_terms_are_refused_before_any_job(here):
    for field, changes in [
        ("asn", {"asn": 0}),
        ("border_nodes", {"border_nodes": ["west"]}),
        ("border_nodes", {"border_nodes": ["west", "west"]}),
        ("border_nodes[1]", {"border_nodes": ["west", "East"]}),
        ("bandwidth_classes_bps", {"bandwidth_classes_bps": []}),
        (
            "bandwidth_classes_bps",
            {"border_nodes": list(map(str, range(256))), "bandwidth_classes_bps": [1, 2]},
        ),
        ("traffic_model", {"traffic_model": "other"}),
        ("validity_s", {"validity_s": 0}),
        ("allowance_share", {"allowance_share": 0.1}),
        ("prefixes", {"prefixes": {"secret-core": ["192.0.2.0/24"]}}),
        ("prefixes", {"prefixes": {"west": ["192.0.2.0/24"], "east": ["192.0.2.0/24"]}}),
        ("prefixes.west[0]", {"prefixes": {"west": ["192.0.2.1/24"]}}),
    ]:
        response = here.client.post(f"{here.url}/announcements", json=terms(**changes))
        assert [each["field"] for each in problem(response, 422, "invalid_request")["errors"]] == [field]
    assert (here.status()["state"], here.status()["job"]) == ("none", None)
    problem(here.client.post("/v1/networks/none/announcements", json=terms()), 404, "network_not_found")
