from playwright.sync_api import expect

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
