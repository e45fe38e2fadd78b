"""The Rebalance view, from no demands to a plan in force."""

from playwright.sync_api import expect

MARKUP = "<script>alert(1)</script>"


def load_file(page, *rows):
    content = "\n".join(["id,source,destination,rate (Gbit/s),max delay (ms)", *rows])
    file = {"name": "demands.csv", "mimeType": "text/csv", "buffer": content.encode()}
    page.get_by_label("CSV file").set_input_files(file)
    page.get_by_role("button", name="Load the file").click()


def test_load_run_compare_apply_and_see_it_break(page, api, abilene):
    page.goto(f"/#network={abilene}&view=rebalance")
    load_file(page, "x,nowhere,IPLSng,1,")
    expect(page.get_by_role("alert")).to_contain_text("nowhere")
    load_file(page, f"{MARKUP},CHINng,IPLSng,12,30")
    in_force = page.get_by_role("region", name="Splits in force")
    expect(in_force).to_contain_text("CHINng-IPLSng is full: 12 Gbit/s on the 10 Gbit/s")

    page.get_by_role("button", name="Run", exact=True).click()
    plan = page.get_by_role("region", name="Plan")
    expect(plan.get_by_role("table", name="Changed splits")).to_contain_text(MARKUP)
    expect(plan).to_contain_text("CHINng › NYCMng › WASHng › ATLAng › IPLSng")
    fullest = api.get(f"/v1/networks/{abilene}/rebalances/latest").json()["max_utilization"]
    row = plan.get_by_role("row", name="CHINng-IPLSng").first
    expect(row.get_by_role("cell")).to_have_text(["CHINng-IPLSng", "", "120.0%", f"{fullest:.1%}"])
    assert api.get(f"/v1/networks/{abilene}/splits").json()["plan"] is None

    plan.get_by_role("button", name="Apply").click()
    expect(in_force).to_contain_text("Holding")
    expect(plan.get_by_role("button", name="Apply")).to_be_disabled()
    assert api.get(f"/v1/networks/{abilene}/splits").json()["plan"] is not None

    api.patch(f"/v1/networks/{abilene}/links/NYCMng-WASHng", json={"delay_ms": 40}).raise_for_status()
    expect(in_force.get_by_role("table", name="Violations")).to_contain_text(MARKUP)
    expect(in_force.get_by_text("Broken", exact=True)).to_be_visible()

    api.delete(f"/v1/networks/{abilene}/demands").raise_for_status()
    expect(page.get_by_text("No demands yet")).to_be_visible()


def test_demands_from_a_trace_and_the_diagnosis(page, api, abilene):
    trace = "time,NYCMng->LOSAng\n2026-01-05T00:00Z,1000000000\n2026-01-05T01:00Z,1000000000\n"
    api.put(f"/v1/networks/{abilene}/traces/week", content=trace).raise_for_status()
    page.goto(f"/#network={abilene}&view=rebalance")
    page.get_by_label("Scale by").fill("2")
    page.get_by_label("Delay bound").fill("5 ms")
    page.get_by_role("button", name="Take from the trace").click()
    expect(page.get_by_role("region", name="Demands")).to_contain_text("2 Gbit/s")
    page.get_by_role("button", name="Run", exact=True).click()
    diagnosis = page.get_by_role("region", name="Diagnosis")
    expect(diagnosis).to_contain_text("even an empty network misses a bound")
    expect(diagnosis.get_by_role("row", name="NYCMng->LOSAng")).to_contain_text("22.")

    page.route("**/v1/me", lambda route: route.fulfill(json={"name": "noc", "role": "reader"}))
    page.reload()
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_disabled()
    expect(page.get_by_text("Needs the controller role")).to_be_visible()


def test_a_running_job_is_picked_up_and_cancelled(page, api, abilene):
    demand = {"id": "x", "source": "CHINng", "destination": "IPLSng", "rate_bps": 6 * 10**9}
    demands = [demand | {"max_delay_ms": 5}, demand | {"id": "y"}]
    api.put(f"/v1/networks/{abilene}/demands", json={"demands": demands}).raise_for_status()
    # So small a step does not converge within the time limit.
    endless = {"algorithm": "subgradient", "step": 1e-12, "max_rounds": 10**5, "target_gap": 1e-9}
    endless["delay_model"] = {"kind": "quadratic", "default_coefficient": 0.001}
    job = api.post(f"/v1/networks/{abilene}/rebalances", json=endless).json()
    page.goto(f"/#network={abilene}&view=rebalance")
    expect(page.get_by_role("progressbar", name="Rebalancing")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Cancelled. Nothing has changed.")).to_be_visible()
    assert api.get(f"/v1/jobs/{job['id']}").json()["status"] == "cancelled"
