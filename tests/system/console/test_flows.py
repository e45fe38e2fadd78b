from urllib.parse import quote

from playwright.sync_api import expect

from api_schemas import Flow
from tests.system.console.test_ask import expect_marked

SMALL = {"source": "NYCMng", "destination": "LOSAng", "rate_bps": 10**6, "burst_bytes": 0, "deadline_ms": 200}


def test_inspect_modify_and_tear_down(page, api, abilene):
    flows = f"/v1/networks/{abilene}/flows"
    request = SMALL | {"id": "video", "rate_bps": 12_345_679, "burst_bytes": 15_001, "protection": "link"}
    request |= {"deadline_ms": 61.23456789, "peak_rate_bps": 987_654_321, "slack": 0.01, "max_hops": 9}
    request |= {"exclude_nodes": ["ATLAM5"], "exclude_tags": ["slow"], "preempt": True, "lease_s": 3600}
    before = api.post(flows, json=request).raise_for_status().json()
    page.goto(f"/#network={abilene}&view=flows&flow=video")
    expect(page.get_by_role("table", name="Backup hops")).to_be_visible()
    expect_marked(page, "path", before["hops"])
    expect_marked(page, "backup", before["backup_hops"])

    page.get_by_role("button", name="Modify").click()
    page.get_by_label("Burst").fill("30 kB")
    meanwhile = request | {"priority": 2}
    api.put(f"{flows}/video", json=meanwhile).raise_for_status()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("in bursts of 30 kB")).to_be_visible()
    after = Flow.model_validate(api.get(f"{flows}/video").json())
    assert after.as_request() == Flow.model_validate(before).as_request(burst_bytes=30_000, priority=2)

    page.get_by_role("button", name="Tear down…").click()
    page.get_by_role("button", name="Keep it").click()
    assert api.get(f"{flows}/video").status_code == 200
    page.get_by_role("button", name="Tear down…").click()
    page.get_by_role("alertdialog").get_by_role("button", name="Tear down").click()
    expect(page.get_by_text("No flows yet")).to_be_visible()
    assert api.get(f"{flows}/video").status_code == 404


def test_the_list_searches_past_its_first_page_and_follows_events(page, api, abilene):
    url = f"/v1/networks/{abilene}"
    batch = [SMALL | {"id": f"bulk-{at}"} for at in range(120)] + [SMALL | {"id": "last", "source": "ATLAM5"}]
    stub = api.post(f"{url}/batches", json={"flows": batch}).json()["items"][-1]["flow"]["hops"][0]["link"]
    listings = []
    page.on("request", lambda request: "/flows?" in request.url and listings.append(request.url))
    page.goto(f"/#network={abilene}&view=flows")
    expect(page.get_by_text("More than 50 flows")).to_be_visible()
    assert len(listings) == 1

    rows = page.get_by_role("table", name="Flows").locator("tbody tr")
    page.get_by_label("Search").fill("atlam")
    expect(rows).to_have_count(1)
    api.post(f"{url}/flows", json=SMALL | {"id": "new", "destination": "ATLAM5"}).raise_for_status()
    api.patch(f"{url}/links/{quote(stub, safe='')}", json={"status": "down"}).raise_for_status()
    expect(rows).to_contain_text(["Down", "Active"])
    assert len(listings) == 2

    page.get_by_label("Search").fill("")
    page.get_by_label("Status").select_option("Down")
    expect(rows).to_have_count(1)
    page.get_by_role("button", name="last").click()
    expect(page.get_by_text(api.get(f"{url}/flows/last").json()["reason"])).to_be_visible()
    api.delete(f"{url}/flows/last").raise_for_status()
    expect(page.get_by_text("No such flow")).to_be_visible()
    page.get_by_role("button", name="All flows").click()
    expect(page.get_by_text("No flow matches")).to_be_visible()
