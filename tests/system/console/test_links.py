from playwright.sync_api import expect

from tests.support.api import create, flow, link, ok, topology
from tests.system.console.test_map import graph, wait_until


def test_fail_a_link_see_the_reroute_and_then_fail_and_restore_a_node(page, api, abilene):
    url = f"/v1/networks/{abilene}"
    request = {"id": "video", "source": "NYCMng", "destination": "WASHng", "rate_bps": 10**8}
    api.post(f"{url}/flows", json=request | {"burst_bytes": 15000, "deadline_ms": 50}).raise_for_status()

    def hops():
        return [hop["link"] for hop in api.get(f"{url}/flows/video").json()["hops"]]

    def down():
        return {link["id"] for link in api.get(f"{url}/links").json()["items"] if link["status"] == "down"}

    page.goto(f"/#network={abilene}&view=links")
    expect(page.get_by_role("list", name="Recent events")).to_contain_text("Flow admitted: video")
    page.get_by_label("Search").fill("nycm wash")
    expect(page.get_by_role("table", name="Links").get_by_role("button")).to_have_count(2)
    page.get_by_role("button", name="NYCMng → WASHng").press("Enter")
    expect(page.get_by_role("table", name="Flows on this link")).to_contain_text("video")

    page.get_by_role("button", name="Fail…").press("Enter")
    dry_run, result = (page.get_by_role("region", name=name) for name in ("Dry run", "Result"))
    expect(dry_run).to_contain_text("1 flow would move.")
    assert (hops(), down()) == (["NYCMng-WASHng"], set())
    page.get_by_role("button", name="Confirm: fail both links").press("Enter")
    expect(result).to_contain_text("After: NYCMng → CHINng → IPLSng → ATLAng → WASHng")
    assert down() == {"NYCMng-WASHng", "WASHng-NYCMng"}
    wait_until(page, "cy.edges('.path').length === 4")
    assert set(graph(page, "cy.edges('.path').map((edge) => edge.data('key'))")) == set(hops())
    expect(page.get_by_role("list", name="Recent events")).to_contain_text("Flow rerouted: video")

    page.get_by_label("Both directions").uncheck()
    page.get_by_role("button", name="Restore…").click()
    page.get_by_role("button", name="Confirm: restore this link").click()
    expect(result).to_be_visible()
    assert down() == {"WASHng-NYCMng"}

    page.get_by_role("button", name="All links and nodes").press("Enter")
    expect(page.get_by_label("Search")).to_be_focused()
    page.get_by_label("Search").fill("wash")
    page.get_by_role("button", name="Nodes (12)").click()
    page.get_by_role("button", name="WASHng", exact=True).click()
    page.get_by_role("button", name="Fail…").click()
    expect(dry_run).to_contain_text("1 flow would go down.")
    page.get_by_role("button", name="Confirm: fail this node").click()
    expect(page.get_by_role("table", name="Flows to this node")).to_contain_text("down")
    page.get_by_role("button", name="Restore…").click()
    page.get_by_role("button", name="Confirm: restore this node").click()
    expect(result).to_contain_text("restored")
    assert hops() == ["NYCMng-WASHng"]


def test_a_backup_on_the_circuit_of_its_path_is_shown_and_the_circuit_fails_as_one(page, api):
    url = create(api, topology(*(link(*ends) for ends in ("ab", "ba", "bc", "cb", "ac", "ca"))))
    ok(api.post(f"{url}/flows", json=flow(id="video", protection="link")), 201)
    named = {"patch_circuits_of": {each: {"circuit": "duct"} for each in ("ab", "ac")}}
    ok(api.post(f"{url}/changes", json=named))
    network = url.split("/")[-1]

    page.goto(f"/#network={network}&view=flows")
    expect(page.get_by_role("table", name="Flows")).to_contain_text("backup shares a cable")
    page.get_by_role("button", name="video").click()
    expect(page.get_by_text("the backup shares circuit 'duct'")).to_be_visible()

    page.goto(f"/#network={network}&view=links")
    page.get_by_role("button", name="a → b").click()
    expect(page.get_by_label("The whole circuit")).to_be_checked()
    page.get_by_role("button", name="Fail…").click()
    page.get_by_role("button", name="Confirm: fail all 4 links").click()
    expect(page.get_by_role("region", name="Result")).to_be_visible()
    links = ok(api.get(f"{url}/links"))["items"]
    assert {each["id"] for each in links if each["status"] == "up"} == {"bc", "cb"}
    ok(api.delete(url, params={"force": True}), 204)
