from itertools import combinations
from math import dist

from playwright.sync_api import expect

SCRIPT = "<script>alert(1)</script>"
IMAGE = '"] <img src=x onerror=alert(2)> #a/b'


def graph(page, expression, argument=None):
    """Evaluate with the map's `cy` and `argument` in scope."""
    expect(page.locator(".map-canvas canvas").first).to_be_visible()
    function = f"(canvas, argument) => {{ const cy = canvas._cyreg.cy; return {expression}; }}"
    return page.locator(".map-canvas").evaluate(function, argument)


def wait_until(page, expression):
    cy = "document.querySelector('.map-canvas')?._cyreg?.cy"
    page.wait_for_function(f"() => {{ const cy = {cy}; return cy && {expression}; }}")


def place(page, kind, name):
    where = "renderedPosition" if kind == "node" else "renderedMidpoint"
    return graph(page, f"cy.getElementById(argument).{where}()", f"{kind}:{name}")


def click(page, kind, name):
    page.locator(".map-canvas").click(position=place(page, kind, name))


def test_names_are_text_and_every_node_and_parallel_link_can_be_clicked(page, api):
    nodes = [{"id": SCRIPT, "lat": 35, "lon": 140}, {"id": "east", "lat": 37, "lon": -122}]
    nodes += [{"id": "same site", "lat": 37, "lon": -122}, {"id": IMAGE}, {"id": "alone"}]
    ends = {
        "one": (SCRIPT, "east"),
        "two": (SCRIPT, "east"),
        "east": ("east", SCRIPT),
        IMAGE: (SCRIPT, IMAGE),
    }
    links = [
        {"id": name, "source": source, "target": target, "capacity_bps": 10**9, "delay_ms": 1}
        for name, (source, target) in ends.items()
    ]
    api.put("/v1/networks/odd", json={"nodes": nodes, "links": links}).raise_for_status()
    page.goto("/#network=odd&view=links")
    panel = page.get_by_role("complementary")

    points = {node["id"]: place(page, "node", node["id"]) for node in nodes}
    assert points[SCRIPT]["x"] < points["east"]["x"], "the Pacific is not cut in two"
    assert min(dist(a.values(), b.values()) for a, b in combinations(points.values(), 2)) > 15
    assert graph(page, "cy.getElementById(argument).style('label')", f"node:{SCRIPT}") == SCRIPT
    for name in (IMAGE, SCRIPT):
        click(page, "node", name)
        expect(panel.get_by_role("heading", level=2)).to_have_text(name)
    expect(page.get_by_role("tooltip")).to_contain_text(SCRIPT)
    for name in ends:
        click(page, "link", name)
        expect(panel.get_by_role("definition").first).to_have_text(name)
    expect(panel.get_by_text("None.", exact=True)).to_be_visible()
    expect(page.locator("#app script, main img")).to_have_count(0)


def test_the_map_follows_changes_and_keeps_its_view(page, api, abilene):
    url = f"/v1/networks/{abilene}"
    band = "cy.getElementById('link:NYCMng-WASHng').data('band')"
    page.goto(f"/#network={abilene}&view=links")
    fitted = graph(page, "cy.zoom()")
    page.get_by_role("button", name="Zoom in").click()
    page.locator(".map-canvas").press("ArrowLeft")
    view = graph(page, "[cy.zoom(), cy.pan()]")
    assert view[0] > fitted
    expect(page.get_by_role("button", name="Load")).to_have_count(0)

    pair = {"source": "NYCMng", "destination": "WASHng", "rate_bps": 3 * 10**9}
    api.post(f"{url}/flows", json=pair | {"burst_bytes": 1500, "deadline_ms": 50}).raise_for_status()
    api.put(
        f"{url}/demands", json={"demands": [pair | {"id": "d", "rate_bps": 6 * 10**9}]}
    ).raise_for_status()
    api.post(f"{url}/nodes", json={"id": "new"}).raise_for_status()
    api.patch(f"{url}/links/DNVRng-KSCYng", json={"status": "down"}).raise_for_status()
    wait_until(page, "cy.getElementById('link:DNVRng-KSCYng').style('line-style') === 'dashed'")
    assert graph(page, f"[cy.nodes().length, {band}]") == [13, 2]  # 3 of 10 Gbit/s
    page.get_by_role("button", name="Load").click()
    wait_until(page, f"{band} === 4")  # 6 of the 7 that are left
    assert graph(page, "[cy.zoom(), cy.pan()]") == view
