"""The search for a schedule, on the simulated clock."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import pytest

from scip_anytime.plan import Plan
from scip_anytime.scoring.outcome import Outcome, Status, improving
from scip_anytime.search.protocol import HelperOptions
from scip_anytime.search.schedules import ScheduleSearch
from scip_anytime.solving.plans import built_in_plan
from tests.simulation import OPTIMUM, SPACE, Landscape, simulate

BUILT_IN, GOOD = SPACE.configuration({"cuts": "few"}), SPACE.configuration({"cuts": "none", "dive": True, "depth": 30})


@dataclass(frozen=True)
class Turns:
    """A warm start gives a good solution at once if it pays. Otherwise it only takes time."""

    pays: bool
    time_limit: float = 30.0

    def solve(self, settings, block):
        plan = Plan.from_flat(settings)
        pace = 2 if plan.folders or not plan.is_schedule else 1
        points = [(pace * seconds, value) for seconds, value in Landscape().solve(plan.opening.settings, block).profile]
        points += [(0.01, 0.999 * OPTIMUM)] * bool(plan.folders and self.pays)
        return Outcome(Status.TIME_LIMIT, improving(points, "max", self.time_limit), self.time_limit)


def keeping(solved):
    """The search, which notes in `solved` the instances that have a solution."""

    class Keeping(ScheduleSearch):
        def tell(self, request, outcome):
            solved.update([request.block.instance] * bool(outcome.profile))
            super().tell(request, outcome)

    return Keeping


def searched(solver, may_warm_start=True, agree=False, brought=0, **options):
    solved = set()
    helpers = HelperOptions(
        BUILT_IN,
        built_in_plan,
        may_warm_start,
        count_solutions=lambda: brought + len(solved),
        solutions_agree=lambda: agree,
    )
    options |= {"seconds": 300, "objective": "primal-integral", "portfolio": [BUILT_IN, GOOD], "helpers": helpers}
    result = simulate(keeping(solved), solver, **options)
    return result.winner.plan, result.requests


@pytest.mark.parametrize("resume_at", [None, 20, 60])
def test_a_warm_start_that_pays_is_kept(resume_at):
    assert searched(Turns(pays=True), resume_at=resume_at)[0].folders == ("solutions",)


@pytest.mark.parametrize("pays", [False, True])
def test_solutions_that_the_user_brings_are_tried_first_and_the_tree_is_still_tuned(pays):
    winner, requests = searched(Turns(pays), brought=3)
    assert any(each.configuration.plan.folders for each in requests[:2])
    assert any(each.configuration.settings.get("cuts") == "none" for each in requests)
    assert bool(winner.folders) == pays


@pytest.mark.parametrize("agree", [False, True])
def test_a_slight_lead_counts_for_the_warm_start_only_if_the_solutions_agree(agree):
    class Indifferent(Turns):
        def solve(self, settings, block):
            first = 0.94 if Plan.from_flat(settings).folders else 0.9
            return Outcome(Status.TIME_LIMIT, ((0.5, first * OPTIMUM), (1, OPTIMUM)), self.time_limit)

    assert bool(searched(Indifferent(pays=False), agree=agree)[0].folders) == agree


@pytest.mark.parametrize("agree", [False, True])
def test_one_that_does_not_pay_is_dropped_after_a_few_runs_and_the_tree_is_tuned(agree):
    winner, requests = searched(Turns(pays=False), agree=agree)
    assert (winner.folders, winner.opening.name, winner.opening.settings["cuts"]) == ((), "tree", "none")
    assert 0 < sum(bool(each.configuration.plan.folders) for each in requests) <= 6
    assert not any(each.configuration.plan.folders for each in searched(Turns(pays=True), may_warm_start=False)[1])


@dataclass(frozen=True)
class Paced:
    """Each member that is there multiplies all times by its factor, to the power of its weight."""

    factors: dict
    time_limit: float = 30.0

    def solve(self, settings, block):
        plan = Plan.from_flat(settings)
        pace = math.prod(self.factors.get(each.name, 1) ** each.weight for each in plan)
        points = [(pace * seconds, value) for seconds, value in Landscape().solve(plan.opening.settings, block).profile]
        return Outcome(Status.TIME_LIMIT, improving(points, "max", self.time_limit), self.time_limit)


def test_a_member_that_only_costs_time_goes_and_one_that_helps_gets_more():
    helpers = HelperOptions(BUILT_IN, built_in_plan, may_warm_start=False)
    solver, portfolio = Paced({"local search": 1.8, "lns": 0.6, "tree": 0.5}), [BUILT_IN, GOOD]
    result = simulate(
        ScheduleSearch, solver, seconds=900, objective="primal-integral", portfolio=portfolio, helpers=helpers
    )
    weights = {each.name: each.weight for each in result.winner.plan}
    assert "local search" not in weights and weights["lns"] > 1
    worths = {each.names[0]: each.share for each in result.search.worths()}
    assert worths["local search"] < 0 < worths["lns"]


def test_the_best_plain_settings_alone_can_win():
    winner, _ = searched(Paced({"local search": 1.5, "lns": 1.5, "tree": 1.5}), may_warm_start=False)
    assert (winner.is_schedule, winner.settings["cuts"]) == (False, "none")


@pytest.mark.parametrize("workers", [2, 16])
def test_a_warm_start_solves_the_instances_until_a_round_finds_nothing_better(workers):
    solves = Counter()

    class Improving(Turns):
        def solve(self, settings, block):
            if not Plan.from_flat(settings).folders:
                return Outcome(Status.TIME_LIMIT, ((2, OPTIMUM / 2),), self.time_limit)
            solves[block.instance] += 1
            return Outcome(Status.TIME_LIMIT, ((0.1, OPTIMUM - max(12 - solves[block.instance], 0)),), self.time_limit)

    helpers = HelperOptions(BUILT_IN, built_in_plan, count_solutions=lambda: 4)
    simulate(ScheduleSearch, Improving(pays=True), seconds=600, workers=workers, instances=4, helpers=helpers)
    assert 12 <= min(solves.values()) <= max(solves.values()) < 12 + 6 * workers  # idle workers solve them too


@pytest.mark.parametrize("limit", [300, 36000])
def test_its_cost_does_not_grow_with_the_limit(limit):
    winner, requests = searched(replace(Turns(pays=False), time_limit=limit))
    assert max(request.cutoff_time for request in requests) <= 10
    assert winner.opening.settings["cuts"] == "none"


@dataclass(frozen=True)
class SlowToStart:
    """A tree search has its first solution after five seconds. A warm start has one at once, if it has any."""

    solved: set
    time_limit: float = 15.0

    def solve(self, settings, block):
        wait = 0.1 if Plan.from_flat(settings).folders and self.solved - {block.instance} else 5
        return Outcome(Status.TIME_LIMIT, ((wait, OPTIMUM),), self.time_limit)


@pytest.mark.parametrize("seconds", [100, 300])
def test_its_races_wait_for_a_late_first_solution(seconds):
    solved = set()
    helpers = HelperOptions(BUILT_IN, built_in_plan, count_solutions=solved.__len__)
    portfolio = [SPACE.configuration({"cuts": "none"})]
    result = simulate(keeping(solved), SlowToStart(solved), seconds=seconds, portfolio=portfolio, helpers=helpers)
    assert result.winner.plan.folders
    assert len(solved) >= 4
