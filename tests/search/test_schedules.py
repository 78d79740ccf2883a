"""The playoffs of a schedule, on the simulated clock."""

import random
from dataclasses import dataclass

import pytest

from scip_anytime.plan import Plan, Stage
from scip_anytime.scoring.objectives import OBJECTIVES
from scip_anytime.scoring.outcome import Outcome, Status, improving
from scip_anytime.search.protocol import Budget, HelperOptions, Problem
from scip_anytime.search.schedule_race import ScheduleRace
from scip_anytime.search.schedules import ScheduleSearch
from scip_anytime.space.space import DEFAULTS
from tests.simulation import OPTIMUM, SPACE, Landscape, new_history, simulate


@dataclass(frozen=True)
class Scouted:
    """Recall gives a good solution at once if it pays, and sooner with full agreement. Otherwise it only takes time."""

    recall_pays: bool
    time_limit: float = 30.0

    def solve(self, settings, block):
        schedule, start, points = Plan.from_flat(settings), 0.0, []
        for stage in schedule.stages:
            if stage.is_whole:
                run = Landscape().solve(stage.settings, block).until(stage.seconds or 60)
                points += [(start + seconds, value) for seconds, value in run.profile]
            elif stage.recall and self.recall_pays:
                points.append((start + (0.01 if stage.agreement == 1 else 0.08), 0.999 * OPTIMUM))
            start += stage.seconds or 0
        points += [(0.005, 0.98 * OPTIMUM) for lane in schedule.further_cores if lane[-1].improve]
        return Outcome(Status.TIME_LIMIT, improving(points, "max", self.time_limit), self.time_limit)


def searched(solver, cores=1, may_warm_start=True, agree=False, **options):
    portfolios = [((Stage({}),),), ((Stage({}, improve=True),),)]
    helpers = HelperOptions(
        {}, {} if may_warm_start else None, lambda schedule: portfolios, cores, lambda: 9, lambda: agree
    )
    portfolio = [SPACE.configuration({"cuts": "none", "dive": True, "depth": 30})]
    result = simulate(
        ScheduleSearch,
        solver,
        seconds=300,
        objective="primal-integral",
        portfolio=portfolio,
        helpers=helpers,
        **options,
    )
    recalling = [each for each in result.requests if each.configuration.plan.folders]
    return result.winner.plan, len(recalling)


@pytest.mark.parametrize("resume_at", [None, 20, 60])
def test_recall_that_pays_is_kept_and_tuned(resume_at):
    winner, _ = searched(Scouted(recall_pays=True), resume_at=resume_at)
    assert (winner.stages[0].recall, winner.stages[0].agreement) == ("solutions", 1)


@pytest.mark.parametrize("agree", [False, True])
def test_a_tie_counts_for_recall_only_if_the_solutions_agree(agree):
    class Indifferent(Scouted):
        def solve(self, settings, block):
            return Outcome(Status.TIME_LIMIT, ((0.5, 0.9 * OPTIMUM), (1, OPTIMUM)), self.time_limit)

    assert bool(searched(Indifferent(recall_pays=False), agree=agree)[0].folders) == agree


@pytest.mark.parametrize("agree", [False, True])
def test_recall_that_does_not_pay_is_dropped_after_a_few_runs(agree):
    winner, runs = searched(Scouted(recall_pays=False), agree=agree)
    assert all(stage.is_whole for stage in winner) and winner.opening.settings["cuts"] == "none"
    assert 0 < runs <= 5
    assert searched(Scouted(recall_pays=True), may_warm_start=False)[1] == 0


def test_the_better_team_wins():
    assert searched(Scouted(recall_pays=False), cores=2)[0].further_cores == ((Stage({}, improve=True),),)


@dataclass(frozen=True)
class SlowToStart:
    """A solve of the whole model has its first solution after five seconds. Recall has one at once, if it has any."""

    solved: set
    time_limit: float = 15.0

    def solve(self, settings, block):
        start, points = 0.0, []
        for stage in Plan.from_flat(settings).stages:
            wait = 0.1 if stage.recall and self.solved - {block.instance} else 5
            points += [(start + wait, OPTIMUM)] * (wait < (stage.seconds or self.time_limit))
            start += stage.seconds or 0
        return Outcome(Status.TIME_LIMIT, improving(points, "max", self.time_limit), self.time_limit)


@pytest.mark.parametrize("seconds", [100, 300])
def test_playoffs_wait_for_a_late_first_solution(seconds):
    solved = set()

    class Keeping(ScheduleSearch):
        def tell(self, request, outcome):
            solved.update([request.block.instance] * bool(outcome.profile))
            super().tell(request, outcome)

    helpers = HelperOptions({}, {}, list, count_solutions=solved.__len__)
    portfolio = [SPACE.configuration({"cuts": "none"})]
    result = simulate(Keeping, SlowToStart(solved), seconds=seconds, portfolio=portfolio, helpers=helpers)
    assert result.winner.plan.folders
    assert len(solved) >= 4


def playoff_best_config(handicap, seed):
    """Of a holder, and a challenger whose runs are slower by that factor, on four noisy blocks."""
    history, landscape = new_history(60, seed=seed), Landscape(noise=0.4, handicap=handicap)
    problem = Problem(SPACE, OBJECTIVES["primal-integral"], history, Budget(), random.Random(seed))
    race = ScheduleRace(problem, [DEFAULTS, SPACE.configuration({"cuts": "few"})], 60, until=1, most_blocks=4)
    while request := race.next_request():
        history.record(
            request.configuration, request.block, landscape.solve(request.configuration.assigned, request.block)
        )
    return race.best_config


def test_luck_seldom_takes_the_title_and_a_real_gain_does():
    by_luck, by_merit = (sum(playoff_best_config(each, seed) != DEFAULTS for seed in range(100)) for each in (1, 0.4))
    assert by_luck < 100 / 3 and by_merit >= 90
