"""What the search makes of a solver's statistics."""

from dataclasses import dataclass, replace

import pytest

from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.plugins import Plugins
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import DEFAULTS, Space
from tests.simulation import OPTIMUM, simulate

SPACE = Space(
    [
        *(Parameter(f"{plugin}/freq", "integer", 10, (-1,), 1, 20, off=-1) for plugin in ("cuts/dear", "cuts/cheap")),
        Parameter("search/local/effort", "categorical", "low", ("low", "high")),
        Parameter("start", "categorical", "slow", ("slow", "quick")),
        Parameter("idle", "real", 0.5, (), 0, 1),
    ]
)


def with_activity(profile, seconds, **successes_and_shares):
    activity = {name.replace("_", "/"): [1, n, share * seconds] for name, (n, share) in successes_and_shares.items()}
    return Outcome(Status.TIME_LIMIT, profile, seconds, notes={"activity": activity})


def test_poor_value_is_judged_within_a_family():
    plugins = Plugins()
    uses = {"cuts_dear": (10, 0.4), "cuts_cheap": (90, 0.1), "cuts_tiny": (0, 0.01), "search_local": (1, 0.3)}
    plugins.observe(DEFAULTS, with_activity((), 10, **uses))
    assert plugins.poor_value(DEFAULTS) == {"cuts/dear": 0.4}


@dataclass
class Wasteful:
    time_limit: float = 1.0

    def solve(self, settings, block):
        is_dear = settings.get("cuts/dear/freq") != -1
        uses = {"cuts_cheap": (90, 0.1)} | ({"cuts_dear": (10, 0.6)} if is_dear else {})
        return with_activity(((0.01, OPTIMUM / 2), (0.5 if is_dear else 0.2, OPTIMUM)), self.time_limit, **uses)


def test_a_start_that_wasted_its_time_races_again_without_the_plugin():
    start = SPACE.configuration({"start": "quick"})
    result = simulate(FastSearch, Wasteful(), runs=30, workers=1, space=SPACE, portfolio=[start])
    _, _, *next_two = list(dict.fromkeys(request.configuration for request in result.requests))[:4]
    assert all(each.assigned["cuts/dear/freq"] == -1 for each in next_two)
    assert result.winner.assigned["cuts/dear/freq"] == -1


def test_the_best_config_loses_its_wasteful_plugins_before_the_other_starts_race():
    class QuickStart(Wasteful):
        def solve(self, settings, block):
            outcome, pace = super().solve(settings, block), 0.3 if settings.get("start") == "quick" else 1
            return replace(outcome, profile=tuple((pace * seconds, value) for seconds, value in outcome.profile))

    starts = [SPACE.configuration(each) for each in ({"start": "quick"}, *({"idle": n / 100} for n in range(20)))]
    result = simulate(FastSearch, QuickStart(), runs=12, workers=1, space=SPACE, portfolio=starts)
    assert result.winner.assigned == {"start": "quick", "cuts/dear/freq": -1}
    assert result.search.is_race_open


class LateComer:
    """The dear plug-in comes after a slow start, so no short run of the defaults ever calls it."""

    time_limit = 1.0

    def solve(self, settings, block):
        is_quick = settings.get("start") == "quick"
        is_called = is_quick and settings.get("cuts/dear/freq") != -1
        uses = {"search_other": (1, 0.1), "cuts_other": (1, 0.01)} | ({"cuts_dear": (0, 0.3)} if is_called else {})
        best_at = 0.9 if not is_quick else 0.4 if is_called else 0.1
        return with_activity(((0.01, OPTIMUM / 2), (best_at, OPTIMUM)), self.time_limit, **uses)


@pytest.mark.parametrize("runs", [12, 25, 60])
def test_a_plugin_that_no_run_has_called_stays_off_if_it_would_act(runs):
    kept = {"start": "quick", "cuts/dear/freq": -1}
    start = SPACE.configuration(kept | {"search/local/effort": "high"})
    winner = simulate(FastSearch, LateComer(), runs=runs, workers=1, space=SPACE, portfolio=[start]).winner
    assert winner.assigned.items() >= kept.items()
    assert runs < 60 or winner.assigned == kept


def test_shares_of_time_do_not_grow_on_a_busy_machine():
    plugins, notes = Plugins(), {"activity": {"cuts/dear": [1, 0, 6.0]}, "phases": {"cuts": 6.0, "LP": 24.0}}
    plugins.observe(DEFAULTS, Outcome(Status.TIME_LIMIT, (), 10, notes=notes))
    assert plugins.poor_value(DEFAULTS) == {"cuts/dear": 0.2}


@dataclass
class PaysLate:
    """A high effort changes nothing in the first eight seconds."""

    time_limit = 20.0

    def solve(self, settings, block):
        first = 0.02 if settings.get("start") == "quick" else 0.1
        profile = ((0.01, OPTIMUM / 2), (first, 0.99 * OPTIMUM))
        is_eager = settings.get("search/local/effort") == "high"
        return with_activity(
            (*profile, *[(8, OPTIMUM)] * is_eager), self.time_limit, search_local=(int(is_eager), 0.01)
        )


def test_short_runs_take_back_an_idle_change_but_not_one_whose_plugin_has_paid():
    start = SPACE.configuration({"start": "quick", "search/local/effort": "high", "idle": 0.9})
    result = simulate(FastSearch, PaysLate(), seconds=300, objective="primal-integral", space=SPACE, initial=[start])
    assert result.winner.assigned == {"start": "quick", "search/local/effort": "high"}


@pytest.mark.parametrize("resume_at", [None, *range(1, 50, 3)])
def test_resuming_at_any_point_keeps_the_gain(resume_at):
    space = Space([*SPACE, *(Parameter(f"idle{number}", "real", 0.5, (), 0, 1) for number in range(60))])
    options = {
        "runs": 50,
        "space": space,
        "portfolio": [space.configuration({"start": "quick"})],
        "resume_at": resume_at,
    }
    seeds = range(4 * (resume_at or 0), 4 * (resume_at or 0) + 4)
    winners = [simulate(FastSearch, Wasteful(), seed=seed, **options).winner for seed in seeds]
    assert [each.assigned.get("cuts/dear/freq") for each in winners] == [-1] * 4
