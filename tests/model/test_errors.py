import pytest

from service.model.errors import unknown_name


@pytest.mark.parametrize(
    ("name", "known", "meant"),
    [
        ("berln", ["Bern", "Berlin", "Paris"], "Berlin"),
        ("STRASSE", ["Straße", "Strasbourg"], "Straße"),
        ("r1", ["r1a", "r1b"], "r1b"),
        ("r1", ["r1b", "r1a"], "r1b"),
        ("Oslo", ["Berlin", "Paris"], None),
        ("Oslo", [], None),
        ("node-1x", [f"node-{at}" for at in range(5_001)], None),
        ("a" * 250, [f"{at:a>250}" for at in range(1_000)], None),
        ("a" * 257, ["a" * 256], None),
    ],
    ids=range(9),
)
def test_the_nearest_name_is_suggested_unless_there_is_too_much_to_compare(name, known, meant):
    advice = "" if meant is None else f"; did you mean {meant!r}?"
    assert unknown_name("node", name, known) == f"there is no node {name!r}{advice}"
