from playwright.sync_api import expect

from tests.support.workbooks import workbook

DROP = """(text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "My Lab.csv"));
    document.querySelector(".drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_a_refusal_points_at_its_option_and_replacing_takes_a_dry_run(page, api, abilene):
    url = "/v1/networks/my-lab"
    page.goto(f"/#network={abilene}&view=import")
    submit = page.get_by_role("button", name="Import", exact=True)
    submit.click()
    expect(page.get_by_text("Choose a file, or name a network here.")).to_be_visible()
    page.evaluate(DROP, "source,target,delay (ms)\n<b>a</b>,b,1\nb,<b>a</b>,1\nb,c,1\nc,b,1\n")
    expect(page.get_by_label("Network name")).to_have_value("my-lab")
    submit.click()
    expect(page.get_by_role("alert")).to_contain_text("set “Default capacity”")
    expect(page.get_by_label("Default capacity")).to_be_focused()
    page.keyboard.type("10 Gbps\n")
    warnings = page.get_by_role("list", name="Warnings")
    expect(warnings).to_contain_text("got the default capacity of 10 Gbit/s")
    expect(warnings).to_contain_text("<b>a</b>")
    assert [link["capacity_bps"] for link in api.get(url).json()["links"]] == [10**10] * 4

    flow = {"id": "f", "source": "b", "destination": "c", "rate_bps": 10**9}
    api.post(f"{url}/flows", json=flow | {"burst_bytes": 1500, "deadline_ms": 9}).raise_for_status()
    smaller = b"source,target,delay (ms),capacity (Mbit/s)\nb,c,1,5\nc,b,1,5\n"
    page.get_by_label("Topology file").set_input_files(
        {"name": "my-lab.csv", "mimeType": "text/csv", "buffer": smaller}
    )
    submit.click()
    expect(page.get_by_role("region", name="Dry run")).to_contain_text("1 flow would go down.")
    assert len(api.get(url).json()["links"]) == 4
    page.get_by_role("button", name="Replace, and let those flows go down").click()
    page.get_by_role("button", name="Open on the map").click()
    expect(page.get_by_text("2 nodes · 2 links")).to_be_visible()
    assert api.get(f"{url}/flows/f").json()["status"] == "down"


def test_a_workbook_gives_a_network_and_its_demands(page, api):
    links = [["source", "target", "capacity (Gbit/s)", "delay (ms)"], ["a", "b", 10, 1]]
    content = workbook(Links=links, Old=links, Matrix=[["from", "a", "b"], ["a", 0, 5], ["b", 7, 0]])
    file = {"name": "book.xlsx", "mimeType": "application/octet-stream", "buffer": content}
    page.goto("/#view=import")
    page.get_by_label("Topology file").set_input_files(file)
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("'Links', 'Old'")
    expect(page.get_by_label("Sheet")).to_be_focused()
    page.keyboard.type("Links\n")
    expect(page.get_by_role("list", name="Warnings")).to_contain_text("Only the sheet 'Links' was read")

    page.goto("/#network=book&view=rebalance")
    page.get_by_label("CSV file").set_input_files(file)
    page.get_by_label("Unit", exact=True).fill("Mbit/s")
    page.get_by_label("Sheet").fill("Matrix")
    page.get_by_role("button", name="Load the file").click()
    expect(page.get_by_role("region", name="Demands")).to_contain_text("12 Mbit/s")
