from playwright.sync_api import expect

from tests.support.api import chain, flow


def test_a_links_classes_and_a_flows_are_shown(page, api, name):
    classes = [{"budget_ms": 0.5}, {"budget_ms": 4, "buffer_bytes": 100_000}]
    url = f"/v1/networks/{name}"
    api.put(url, json=chain(scheduler="priority", classes=classes)).raise_for_status()
    api.post(f"{url}/flows", json=flow(id="f", deadline_ms=3.5)).raise_for_status()

    page.goto(f"/#network={name}&view=links")
    page.get_by_role("button", name="a → b").click()
    rows = page.get_by_role("table", name="Classes").get_by_role("row")
    expect(rows.nth(1)).to_contain_text("24.4 µs in use")  # its grown burst, and a packet being sent
    expect(rows.nth(2)).to_contain_text("100 kB")

    page.get_by_role("link", name="f", exact=True).click()
    hops = page.get_by_role("table", name="Path hops").get_by_role("row")
    expect(hops.first).to_contain_text("Class")
    expect(hops.nth(1).get_by_role("cell").last).to_have_text("0")
