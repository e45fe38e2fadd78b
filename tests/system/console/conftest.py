"""The system's Chromium, and one server that the console's tests share. Each test makes its own network."""

import os
import shutil
import uuid

import pytest
from playwright.sync_api import expect, sync_playwright

from service.formats.topohub import load_topohub
from tests.support.server import connect, live_server

expect.set_options(timeout=20_000)


@pytest.fixture(scope="package")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Chromium to test the console")
    with sync_playwright() as playwright:
        # No name but loopback resolves, so neither the page nor the browser itself can reach another host.
        arguments = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=program, args=arguments)


@pytest.fixture(scope="package")
def api(tmp_path_factory):
    database = f"sqlite:///{tmp_path_factory.mktemp('console')}/console.db"
    with live_server(database) as url, connect(url) as client:
        yield client


@pytest.fixture
def page(browser, api):
    """Fails the test if a script throws, opens a dialog, or asks anything of another host."""
    faults = []
    with browser.new_context(base_url=str(api.base_url), viewport={"width": 1440, "height": 900}) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        local = ("http://127.0.0.1:", "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        yield page
    assert faults == []


@pytest.fixture
def abilene(api):
    """The name of a new network."""
    name = f"abilene-{uuid.uuid4().hex[:6]}"
    api.put(
        f"/v1/networks/{name}", json=load_topohub("sndlib/abilene", 10**10).model_dump()
    ).raise_for_status()
    return name
