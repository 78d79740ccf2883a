"""The loop and the search phase, around a solver and a clock that are made up."""

from types import SimpleNamespace

import pytest

import scip_anytime
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.study.store import Store

SOLVING, READING, STRETCH = 1.0, 0.15, 1.5


class SlowReader:
    """One worker, whose runs take a while to start."""

    size = 1

    def __init__(self):
        self.now, self._ends_at, self._ticket = 0.0, 0.0, None

    @property
    def free(self):
        return int(self._ticket is None)

    def has_room_for(self, job):
        return True

    def submit(self, ticket, job):
        self._ticket, self._ends_at = ticket, self.now + READING + STRETCH * SOLVING

    def wait(self, timeout):
        self.now = min(self.now + timeout, self._ends_at)
        if self.now < self._ends_at:
            return []
        ticket, self._ticket = self._ticket, None
        return [(ticket, Outcome(Status.TIME_LIMIT, ((0.5, 10.0),), SOLVING, notes={"stretch": STRETCH}))]

    def cancel(self):
        self._ticket = None

    close = cancel


@pytest.fixture
def tune(small_auctions, tmp_path, monkeypatch, no_figures):
    pool = SlowReader()
    monkeypatch.setattr("scip_anytime.study.opening.open_pool", lambda *_: pool)
    monkeypatch.setattr("scip_anytime.runs.clock.time", SimpleNamespace(monotonic=lambda: pool.now))
    return lambda: scip_anytime.tune(small_auctions, time_limit=SOLVING, max_runs=30, out=tmp_path / "out")


def test_the_search_learns_what_a_run_costs_beyond_its_solving(tune, monkeypatch):
    overheads = []
    tell = FastSearch.tell

    def listening(self, request, outcome):
        overheads.append((self.problem.budget.setup_seconds, self.problem.budget.overhead))
        tell(self, request, outcome)

    monkeypatch.setattr(FastSearch, "tell", listening)
    tune()
    assert overheads[-1] == pytest.approx((READING, READING + (STRETCH - 1) * SOLVING), abs=0.003)


def test_a_run_is_stored_even_if_the_search_fails_on_it(tune, tmp_path, monkeypatch):
    monkeypatch.setattr(FastSearch, "tell", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        tune()
    with Store(tmp_path / "out") as store:
        assert [run.outcome.profile for run in store.runs("search")] == [((0.5, 10.0),)]


def test_a_run_is_on_the_disk_before_the_search_hears_of_it(tune, tmp_path, monkeypatch):
    stored, tell = [], FastSearch.tell

    def counting(self, request, outcome):
        with Store(tmp_path / "out") as store:
            stored.append(len(list(store.runs("search"))))
        tell(self, request, outcome)

    monkeypatch.setattr(FastSearch, "tell", counting)
    tune()
    assert stored == list(range(1, 31))
