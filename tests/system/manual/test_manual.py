"""The manual's `sh` blocks, run by a shell against the demo, and its links."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.server import ROOT, clean_environment, free_port
from tests.system.manual.test_demo import demo

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("tutorials/*.md")), *sorted(ROOT.glob("docs/*.md"))]
DATA = os.environ.get("PATHBOUND_TEST_DATA")
PRELUDE = f"""set -eo pipefail
curl() {{ command curl --silent --show-error --fail-with-body --noproxy '*' "$@"; }}
pathbound() {{ '{sys.executable}' -m service.cli.main "$@"; }}
"""


def script(page):
    return "".join(re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE))


@pytest.mark.parametrize("measured", [False, True], ids=["on the demo", "on measured data"])
def test_the_examples_succeed(measured, tmp_path):
    """Page after page on one server, as a reader would."""
    if measured:
        if not DATA:
            pytest.skip("set PATHBOUND_TEST_DATA to the folder of public data")
        (tmp_path / "data").symlink_to(Path(DATA).resolve())
    pages = [page for page in PAGES if script(page) and ("data/" in script(page)) == measured]
    assert len(pages) >= 3
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    environment = clean_environment()
    with demo(port, tmp_path):
        for page in pages:
            commands = script(page).replace("http://127.0.0.1:8000", url)
            assert all(address == url for address in re.findall(r"https?://[\w.:-]+", commands)), page.name
            assert not re.search(r"\b(serve|docker|dask|pip|make)\b", commands), (
                f"mark it `bash`: {page.name}"
            )
            result = subprocess.run(
                ["bash", "-c", PRELUDE + commands],
                cwd=tmp_path,
                env=environment | {"PATHBOUND_URL": url, "PYTHONPATH": str(ROOT)},
                capture_output=True,
                text=True,
                timeout=300,
            )
            assert result.returncode == 0, (page.name, result.stdout[-1000:], result.stderr)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            file = page.parent / target if target else page
            if not file.exists() or (anchor and anchor not in anchors(file)):
                broken.append((page.name, target, anchor))
    assert broken == []
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []
