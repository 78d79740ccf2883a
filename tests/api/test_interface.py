from pathlib import Path

from tests.api.interface import interface


def test_nothing_that_was_released_has_gone(no_figures):
    released, present = set(Path(__file__).with_name("released.txt").read_text().splitlines()), interface()
    assert len(released) > 650
    assert released - present == set()
    # A new argument of an old function must have a default.
    assert [each for each in present - released if each.endswith("required") and each.split("(")[0] in released] == []
