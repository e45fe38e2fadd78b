import re

from tests.support.server import ROOT

PAGE = (ROOT / "docs/guarantees.md").read_text()


def test_every_test_that_the_page_names_exists():
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", PAGE)
    assert len(named) == PAGE.count("::") > 0
    sources = {file: (ROOT / "tests" / file).read_text() for file, _ in named}
    assert [f"{file}::{name}" for file, name in named if f"\ndef {name}(" not in sources[file]] == []


def test_every_promise_names_a_test():
    tables = re.findall(r"^\| Promise .*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
    assert tables
    assert [row for table in tables for row in table.splitlines() if "::test_" not in row] == []
