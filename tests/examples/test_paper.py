from click.testing import CliRunner

from examples.paper.study import main
from tests.helpers import stored_runs


def test_the_study_at_a_tiny_size_gives_the_rank_table_and_resumes(tmp_path, no_figures, short_test):
    arguments = [str(tmp_path), *"--count 2 --goods 16 --bids 40 --time-limit 1 --max-runs 4".split()]  # noqa: SIM905
    output = CliRunner().invoke(main, arguments, catch_exceptions=False).stdout
    assert all(each in output for each in ("auto anytime (", "auto time (", "auto quality (", "solve (", "critical"))
    runs = stored_runs(tmp_path / "comparison")
    CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert (len(runs) >= 4, stored_runs(tmp_path / "comparison")) == (True, runs)
