import pytest
from playwright.sync_api import expect

MS = {"µs": 1e-3, "ms": 1}


def click_node(page, node):
    canvas = page.get_by_role("application")
    expect(canvas.locator("canvas").first).to_be_visible()
    find = "(canvas, id) => canvas._cyreg.cy.getElementById(`node:${id}`).renderedPosition()"
    canvas.click(position=canvas.evaluate(find, node))


def expect_marked(page, mark, hops):
    page.wait_for_function(
        """([mark, links]) => {
            const edges = document.querySelector(".map-canvas")._cyreg.cy.edges(`.${mark}`);
            return edges.length === links.length && edges.every((edge) => links.includes(edge.data("key")));
        }""",
        arg=[mark, [hop["link"] for hop in hops]],
    )


def test_ask_on_the_map_take_the_offers_and_reserve_once(page, api, abilene):
    url = f"/v1/networks/{abilene}"
    page.goto(f"/#network={abilene}")
    click_node(page, "NYCMng")
    expect(page.get_by_label("From")).to_have_value("NYCMng")
    click_node(page, "LOSAng")
    expect(page.get_by_role("table", name="Path hops")).to_contain_text("→ LOSAng")
    assert api.get(f"{url}/flows").json()["items"] == []

    page.get_by_label("Rate", exact=True).fill("20")
    expect(page.get_by_text("Give a number and its unit")).to_be_visible()
    page.get_by_label("Rate", exact=True).fill("20 Gbps")
    page.get_by_role("button", name="Use a rate of 10 Gbit/s").click()
    expect(page.get_by_role("table", name="Path hops")).to_contain_text("10 Gbit/s")
    page.get_by_label("Rate", exact=True).fill("20 Mbps")
    page.get_by_label("Deadline").fill("5 ms")
    expect(page.get_by_role("alert")).to_contain_text("No path is fast enough")
    expect(page.get_by_role("button", name="Reserve")).to_be_disabled()
    page.get_by_role("button", name="Use a deadline of").click()
    expect(page.get_by_role("table", name="Path hops")).to_be_visible()

    # Both in one turn, before the button can be disabled: only the id stops the second.
    page.get_by_role("button", name="Reserve").evaluate("(button) => (button.click(), button.click())")
    expect(page.get_by_text("Reserved as")).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)
    [flow] = api.get(f"{url}/flows").json()["items"]
    assert (flow["source"], flow["destination"], flow["rate_bps"]) == ("NYCMng", "LOSAng", 20_000_000)
    expect_marked(page, "path", flow["hops"])

    delays = {link["id"]: link["delay_ms"] for link in api.get(url).json()["links"]}
    rates = [hop["rate_bps"] for hop in flow["hops"]]
    burst = 15_000 * 8e3 / min(rates)
    scheduling = sum(1500 * 8e3 * (1 / rate + 1 / 10**10) for rate in rates)
    propagation = sum(delays[hop["link"]] + 0.04 for hop in flow["hops"])
    slack = flow["deadline_ms"] - burst - scheduling - propagation
    shown = map(str.split, page.get_by_role("definition").all_inner_texts())
    parts = [float(number) * MS[unit] for number, unit in shown]
    assert parts == pytest.approx([burst, scheduling, propagation, slack], rel=1e-3, abs=1e-6)

    page.get_by_role("button", name="Open in Flows").click()
    expect(page.get_by_role("heading", name=flow["id"])).to_be_visible()


def test_names_like_script_tags_are_text(page, api):
    node, flow = "<script>alert(1)</script>", '<script>alert("a/b&c#d")</script>'
    link = {"id": "l", "source": node, "target": "b", "capacity_bps": 10**9, "delay_ms": 1}
    topology = {"nodes": [{"id": node}, {"id": "b", "name": "Bern"}], "links": [link]}
    api.put("/v1/networks/tags-in-flows", json=topology).raise_for_status()
    page.goto("/#network=tags-in-flows")
    page.get_by_label("From").fill(node)
    page.get_by_label("To", exact=True).fill("bern")
    page.get_by_text("More options").click()
    page.get_by_label("Name").fill(flow)
    expect(page.get_by_role("table", name="Path hops")).to_contain_text(f"{node} → b")
    page.get_by_label("Name").press("Enter")
    expect(page.get_by_text(f"Reserved as {flow}")).to_be_visible()

    page.get_by_role("link", name="Flows").click()
    page.get_by_role("button", name=flow).click()
    expect(page.get_by_role("heading", name=flow)).to_be_visible()
    expect(page.get_by_role("table", name="Path hops")).to_contain_text(node)
    expect(page.locator("#app script")).to_have_count(0)
