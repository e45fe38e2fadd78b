from playwright.sync_api import expect


def test_the_shell_follows_a_network(page, abilene):
    page.goto(f"/#network={abilene}")
    expect(page.get_by_role("combobox", name="Network")).to_have_value(abilene)
    expect(page.get_by_text("Live", exact=True)).to_be_visible()


def test_the_openapi_page_needs_no_other_host(page):
    page.goto("/docs")
    expect(page.get_by_text("/v1/networks/{network}/paths").first).to_be_visible()


def test_only_the_consoles_own_files_are_served(api):
    assert api.get("/console/app.js").headers["content-type"].startswith("text/javascript")
    assert api.get("/console/..%2Fworker.py").status_code == 404
