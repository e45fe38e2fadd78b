"""The Bounds view, on a line of three nodes whose delays can be worked out by hand."""

import uuid
from itertools import pairwise

import pytest
from playwright.sync_api import expect

MARKUP = "<script>alert(1)</script>"


@pytest.fixture
def line(api):
    name = f"line-{uuid.uuid4().hex[:6]}"
    nodes = ["a", "b", MARKUP]
    ends = [*pairwise(nodes), *pairwise(reversed(nodes))]
    links = [
        {"id": f"l{at}", "source": source, "target": target, "capacity_bps": 10**9, "delay_ms": 2}
        for at, (source, target) in enumerate(ends)
    ]
    topology = {"nodes": [{"id": node, "delay_ms": 0} for node in nodes], "links": links}
    api.put(f"/v1/networks/{name}", json=topology).raise_for_status()
    return name


def add_model(api, network):
    """Each node sends at most 400 Mbit/s."""
    hose = {"kind": "hose", "sent_bps": dict.fromkeys(["a", "b", MARKUP], 4 * 10**8)}
    api.put(f"/v1/networks/{network}/traffic-models/peak", json={"constraints": [hose]}).raise_for_status()


def test_publish_read_the_table_and_learn_why_it_was_withdrawn(page, api, line):
    page.goto(f"/#network={line}&view=bounds")
    expect(page.get_by_text("A traffic model comes first")).to_be_visible()
    add_model(api, line)
    page.get_by_label("AS number").fill("64500")
    page.get_by_role("button", name="Publish").click()
    expect(page.get_by_role("alert")).to_contain_text("at least two border nodes")
    for node in ("a", "b", MARKUP):
        page.get_by_role("checkbox", name=node, exact=True).check()
    page.get_by_label("Bandwidth classes").fill("50 Mbps, 500 Mbps")
    page.get_by_role("button", name="Publish").click()

    # 12,000 bits over what 400 of traffic, 50 of allowance and the class leave of 1,000 Mbit/s, plus 2 ms.
    table = page.get_by_role("table", name="Announced bounds on the mean delay")
    near = table.get_by_role("button", name="a to b:")
    far = table.get_by_role("button", name=f"a to {MARKUP}:")
    expect(near).to_contain_text("2.02")
    bounds = api.get(f"/v1/networks/{line}/announcements/current").json()["bounds"]
    announced = [f"{each['delay_bound_ms']:.3f}" for each in bounds if each["bandwidth_bps"] == 5 * 10**7]
    assert sorted(table.get_by_role("button").all_inner_texts()) == sorted(announced)
    expect(table.get_by_role("rowheader")).to_have_text(["a", "b", MARKUP])
    lightness = "cell => getComputedStyle(cell.parentNode).backgroundColor.match(/\\d+/g).map(Number)"
    assert sum(far.evaluate(lightness)) < sum(near.evaluate(lightness))

    page.get_by_label("Bandwidth class", exact=True).select_option(label="Up to 500 Mbit/s")
    expect(near).to_contain_text("2.24")
    expect(far).to_have_text("none")
    expect(page.get_by_role("table", name="Not offered")).to_contain_text(f"a → {MARKUP}")

    near.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(far).to_have_attribute("aria-pressed", "true")

    api.delete(f"/v1/networks/{line}/traffic-models/peak").raise_for_status()
    reason = api.get(f"/v1/networks/{line}/announcements/status").json()["last_withdrawal"]["detail"]
    expect(page.get_by_text("Withdrawn at")).to_contain_text(reason)
    expect(table).to_have_count(0)


def test_a_picked_pair_is_plotted_against_a_trace(page, api, line):
    add_model(api, line)
    rows = [f"2026-01-05T0{hour}:00Z,{mbps},100" for hour, mbps in enumerate([100, 600, 300, 1200])]
    api.put(
        f"/v1/networks/{line}/traces/generated-day",
        params={"unit": "Mbit/s"},
        content="\n".join(["time,a->b,b->a", *rows]),
    ).raise_for_status()
    request = {"asn": 1, "border_nodes": ["a", "b"], "bandwidth_classes_bps": [10**8]}
    api.post(
        f"/v1/networks/{line}/announcements", json=request | {"traffic_model": "peak"}
    ).raise_for_status()
    page.goto(f"/#network={line}&view=bounds")
    backtest = page.get_by_role("region", name="Backtest")
    expect(backtest).to_contain_text("2 of 4 samples")
    for text in ("Generated traffic", "24 µs", "1 sample with a full link", "Exceeded (dots)"):
        expect(backtest).to_contain_text(text)
    expect(backtest.locator("canvas")).to_be_visible()

    page.get_by_role("button", name="b to a:").click()
    expect(backtest.get_by_label("From", exact=True)).to_have_value("b")
    expect(backtest).to_contain_text("0 of 4 samples")
    backtest.get_by_label("To", exact=True).select_option("b")
    expect(backtest).to_contain_text("Choose two different nodes")
