import pytest
from hypothesis import HealthCheck, settings

import scip_anytime
from tests.helpers import KNAPSACK, SHARED

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_helper_fails(caplog):
    """The main solve makes up for a broken helper, so nothing else would notice. A test may clear the log."""
    yield
    assert not [
        each.getMessage() for each in caplog.get_records("call") if "helper solve has failed" in each.getMessage()
    ]


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data is not here")
    return SHARED


@pytest.fixture
def knapsack(tmp_path):
    file = tmp_path / "knapsack.lp"
    file.write_text(KNAPSACK)
    return file


@pytest.fixture(scope="session")
def small_auctions(tmp_path_factory):
    """Solved in a few hundredths of a second."""
    folder = tmp_path_factory.mktemp("small")
    scip_anytime.generate_regions(folder, goods=16, bids=40, count=3, seed=1)
    return folder


@pytest.fixture(scope="session")
def hard_auction(tmp_path_factory):
    """Takes SCIP far longer than any test waits."""
    return scip_anytime.generate_regions(tmp_path_factory.mktemp("hard"), seed=1)[0]


@pytest.fixture
def short_test(monkeypatch):
    """For a `tune` whose verdict does not matter: its test has two pairs of runs, and not ten."""
    monkeypatch.setattr("scip_anytime.study.train_test_split._FEWEST_BLOCKS", 2)


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes seconds, and only the report's tests look at it."""
    monkeypatch.setattr("scip_anytime.report.figures.draw_all", lambda *_: {})
