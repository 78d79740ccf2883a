"""The search on large models, where a budget buys a few dozen runs."""

from collections import Counter
from dataclasses import dataclass

import pytest

from scip_anytime.scoring.outcome import Outcome, Status, until
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Space
from tests.simulation import OPTIMUM, Landscape, cut_short, simulate

SPACE = Space(
    [
        Parameter("presolving/effort", "categorical", "much", ("much", "little", "none")),
        Parameter("lp/pricing", "categorical", "slow", ("slow", "quick")),
        Parameter("branching/rule", "categorical", "a", tuple("abcd")),
    ]
)
LIGHT, RAW = {"presolving/effort": "little"}, {"presolving/effort": "none"}
QUICK = {**LIGHT, "lp/pricing": "quick"}


@dataclass
class Large:
    """Trivial solutions come at once. A good one follows the root LP, which never ends without presolving."""

    time_limit: float = 300.0
    dive: float = 2.0

    def solve(self, settings, block):
        presolving, lp = {"much": (70, 10), "little": (2, 10), "none": (0, 999)}[
            settings.get("presolving/effort", "much")
        ]
        solved = presolving + lp / (2 if settings.get("lp/pricing") == "quick" else 1)
        profile = ((0.1, OPTIMUM / 1000), (0.5, OPTIMUM / 100), (solved + self.dive, OPTIMUM))
        notes = {
            "root": solved + self.dive + 1,
            "phases": {"presolving": presolving, "LP": lp},
            "activity": {"heuristics/dive": [1, 1, 0.0]},
        }
        bounds = ((0.1, 1000 * OPTIMUM), (solved, 1.01 * OPTIMUM))
        return Outcome(Status.TIME_LIMIT, until(profile, 300), 300, notes=notes, bounds=until(bounds, 300))


def searched(*members, model=None, seconds=600):
    portfolio = list(map(SPACE.configuration, members))
    return simulate(FastSearch, model or Large(), seconds=seconds, objective="hv-cut", space=SPACE, portfolio=portfolio)


def test_the_probe_goes_on_and_no_run_begins_twice():
    result = searched(LIGHT, QUICK)
    probe = result.requests[1]
    assert (probe.cutoff_time, cut_short(Large().solve(LIGHT, probe.block), probe).seconds) == (10, 28)
    assert result.requests[2].cutoff_time == 28  # twice the wait for the good solution, not for a trivial one
    assert max(Counter((each.configuration, each.block) for each in result.requests).values()) == 1
    assert result.winner.assigned == QUICK


def test_runs_get_shorter_as_soon_as_a_start_is_quicker():
    lengths = [each.cutoff_time for each in searched({"branching/rule": "b"}, QUICK, seconds=900).requests]
    assert (lengths[2], lengths[-1]) == (150, 18)
    assert lengths.count(150) <= 4


@pytest.mark.parametrize(("seconds", "has_settled"), [(20, False), (400, True)])
def test_a_search_settles_once_its_best_has_long_stood(seconds, has_settled):
    landscape = Landscape(time_limit=5, noise=0, handicap=2)
    assert simulate(FastSearch, landscape, seconds=seconds).search.has_settled == has_settled
