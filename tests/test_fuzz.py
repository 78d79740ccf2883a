import random

import pytest

from tests.fuzzing import PARSERS, damaged, is_accepted


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_files_are_read_or_refused(name, tmp_path):
    rng, good = random.Random(0), PARSERS[name][0].encode()
    assert is_accepted(name, good, tmp_path)
    assert {is_accepted(name, damaged(good, rng), tmp_path) for _ in range(150)} == {True, False}
