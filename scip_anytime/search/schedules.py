"""Searching for a schedule: first its opening, and then, in playoffs, what recall, the improver and a team add."""

import logging
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from scip_anytime.plan import OWN_SOLUTIONS, Plan, Stage, Stages
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.history import Request
from scip_anytime.search.openings import OpeningSearch, longest_opening
from scip_anytime.search.protocol import Problem, Search, Worth
from scip_anytime.search.schedule_race import ScheduleRace
from scip_anytime.space.space import Configuration

log = logging.getLogger(__name__)

# Shares of the budget. Recall is tried early, since if it pays, the opening hardly matters.
_WARM_START_AT, _OPENING_UNTIL = 0.2, 0.8
_FEW_SECONDS = 5.0  # a playoff's runs are no shorter if the budget buys 24, for recall needs good solutions
_RUNS_IN_THE_BUDGET = 24
_TIMES_THE_WAIT = 3  # nor shorter than so many times the wait for a first solution
_SOLUTIONS_AT_FIRST, _SOLUTIONS_BY_WARM_START = 4, 12
_BLOCKS_TO_TRY_A_WARM_START, _MOST_BLOCKS = 6, 24
_LONGEST_HELPER = 0.7  # of the limit. It gives way sooner if it stalls


class ScheduleSearch(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.helpers
        self._helpers, self._opening_budget = problem.helpers, replace(problem.budget)
        self._pace_the_opening()
        self._opening = OpeningSearch(replace(problem, budget=self._opening_budget))
        self._cutoff_time = self._races_cutoff()
        self._winner: Configuration | None = None
        """It stands until a playoff changes it. Without one, the opening's schedule is the best."""
        self._turns = self._plan()
        self._turn = next(self._turns, None)
        self._openings_runs: set[Request] = set()

    def _pace_the_opening(self) -> None:
        budget = self.problem.budget
        shares = {"max_seconds": _OPENING_UNTIL * budget.max_seconds, "max_runs": _OPENING_UNTIL * budget.max_runs}
        vars(self._opening_budget).update(vars(budget) | shares)

    def _races_cutoff(self) -> float:
        budget, limit = self.problem.budget, self.history.time_limit
        affordable = budget.max_seconds * budget.workers / _RUNS_IN_THE_BUDGET
        usual = min(max(longest_opening(self.problem), min(_FEW_SECONDS, affordable)), limit / 2)
        return min(max(usual, _TIMES_THE_WAIT * self._wait_for_a_solution()), limit)

    def _wait_for_a_solution(self) -> float:
        """The quickest on a typical instance. Runs that were too short to find any say nothing, unless all were."""
        waits: dict[str, float] = {}
        for block, run in (pair for runs in self.history.runs.values() for pair in runs.items() if pair[1].profile):
            waits[block.instance] = min(waits.get(block.instance, math.inf), run.profile[0][0])
        return statistics.median(waits.values() or [max(map(self.history.longest_run, self.history.referees))])

    @property
    def _length(self) -> float:
        """Of a stage that recalls or improves."""
        return _rounded(min(4 * self._cutoff_time, _LONGEST_HELPER * self.history.time_limit))

    def _plan(self) -> Iterator[ScheduleRace | float]:
        """Whose turn it is: a playoff's, or the opening's up to a share of the budget."""
        earlier, may_warm_start = next(iter(self.problem.elites), None), self._helpers.recalling is not None
        if earlier and not all(stage.is_whole for stage in earlier.plan):
            self._winner = earlier if may_warm_start or not earlier.plan.folders else None
        if may_warm_start and not self._has_warm_start:
            yield from self._try_warm_start()
        if self._has_warm_start:
            # A few poor solutions hold recall in a poor corner, so good ones come before any question.
            count = min(_SOLUTIONS_BY_WARM_START, len(self.history.referees))
            yield ScheduleRace(self.problem, [_alone(self._best)], self._cutoff_time, until=1, most_blocks=count)
        else:
            yield _OPENING_UNTIL
        runs = -1
        while runs < (runs := self.history.run_count):
            yield from self._ask_everything()

    def _try_warm_start(self) -> Iterator[ScheduleRace | float]:
        yield _WARM_START_AT * (self._helpers.count_solutions() < _SOLUTIONS_AT_FIRST or not self.history.run_count)
        self._cutoff_time = self._races_cutoff()
        if len(self.history.referees) < 2 and self._helpers.count_solutions() < 2:
            return
        without, recalling = self._with_lns(self._best), self._with_warm_start(self._best)
        yield ScheduleRace(self.problem, [without], self._cutoff_time, until=0.5, most_blocks=_SOLUTIONS_AT_FIRST)
        if self._helpers.count_solutions():
            # Recall gets better with every solution, so where they agree, a tie this early counts for it.
            rivals = [self._best, without]
            candidates = [recalling, *rivals] if self._helpers.solutions_agree() else [*rivals, recalling]
            yield (race := ScheduleRace(self.problem, candidates, self._cutoff_time, 0.7, _BLOCKS_TO_TRY_A_WARM_START))
            log.debug("Recall %s", "pays" if race.best_config == recalling else "does not pay")
            self._winner = self._winner if race.best_config == rivals[0] else race.best_config

    def _ask_everything(self) -> Iterator[ScheduleRace]:
        """One question at a time, each with the same part of what is left."""
        questions = [self._settings, self._lengths, self._agreements] if self._has_warm_start else [self._lns_variants]
        questions += [self._portfolios] * (self._helpers.cores > 1)
        for done, variants in enumerate(questions):
            start = self.problem.budget.progress
            until = start + (1 - start) / (len(questions) - done)
            alone = _alone(self._best)
            yield (race := ScheduleRace(self.problem, variants(alone), self._cutoff_time, until, _MOST_BLOCKS))
            self._winner = race.best_config
            outcome = "stays" if self._winner == alone else "changes"
            log.debug("The schedule %s in the playoff of %s", outcome, variants.__name__.strip("_"))

    @property
    def _best(self) -> Configuration:
        is_sound = self._winner and not self.history.has_failed(self._winner)
        return self._winner if self._winner and is_sound else self._opening.elites()[0]

    @property
    def _has_warm_start(self) -> bool:
        return bool(self._best.plan.folders)

    def _whole_stages(self, configuration: Configuration) -> Stages:
        return tuple(stage for stage in configuration.plan.stages if stage.is_whole)

    def _with_lns(self, configuration: Configuration) -> Configuration:
        """After an opening that ends halfway through a playoff's run, at the latest."""
        *openings, last = self._whole_stages(configuration)
        short = (
            replace(each, seconds=min(each.seconds or math.inf, _rounded(self._cutoff_time / 2))) for each in openings
        )
        lns = Stage(self._helpers.improving, self._length, improve=True)
        return _with(configuration, Plan((*short, lns, last)))

    def _with_warm_start(self, configuration: Configuration) -> Configuration:
        recall = Stage(self._helpers.recalling or {}, self._length, OWN_SOLUTIONS, improve=True)
        return _with(configuration, Plan((recall, *self._whole_stages(configuration))))

    def _lns_variants(self, best: Configuration) -> list[Configuration]:
        plain = self._opening.elites()[0]
        return [best, plain, self._with_lns(plain)]

    def _agreements(self, best: Configuration) -> list[Configuration]:
        return [best, *(_changed(best, agreement=each) for each in (None, 1.0))]

    def _settings(self, best: Configuration) -> list[Configuration]:
        rivals = (self._helpers.recalling, self._opening.elites()[0].plan.opening.settings)
        return [best, *(_changed(best, settings=each) for each in rivals if each)]

    def _lengths(self, best: Configuration) -> list[Configuration]:
        return [best, *(_changed(best, seconds=each) for each in (self._length, _rounded(self._cutoff_time / 3)))]

    def _portfolios(self, best: Configuration) -> list[Configuration]:
        return [
            _with(best, replace(best.plan, further_cores=further_cores))
            for further_cores in self._helpers.portfolios(best.plan)
        ]

    def _next_request(self) -> Request | None:
        self._pace_the_opening()
        while self._turn is not None:
            if isinstance(self._turn, ScheduleRace):
                if not self._turn.is_over:
                    return self._turn.next_request()
            elif self.problem.budget.progress < self._turn:
                request = self._opening._next_request()
                self._openings_runs.update(filter(None, [request]))
                if self._openings_runs:
                    return request
            self._turn = next(self._turns, None)
        return None

    def _update(self, request: Request, outcome: Outcome) -> None:
        self._pace_the_opening()
        if request in self._openings_runs:
            self._openings_runs.remove(request)
            self._opening._update(request, outcome)

    def _elites(self) -> Sequence[Configuration]:
        best, cores = self._best, self._helpers.cores
        if cores > 1 and not best.plan.further_cores:
            best = self._portfolios(best)[0]
        return [best, *self._opening.elites()]

    @property
    def cutoff_time(self) -> float:
        return self._cutoff_time if self._winner else self._opening.cutoff_time

    @property
    def is_race_open(self) -> bool:
        return not self._winner and self._opening.is_race_open

    def worths(self) -> list[Worth]:
        return self._opening.worths()


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.2g}")


def _with(configuration: Configuration, plan: Plan) -> Configuration:
    return Configuration(plan, configuration.assigned)


def _alone(configuration: Configuration) -> Configuration:
    """Without its further cores."""
    return _with(configuration, configuration.plan.on_one_core())


def _changed(configuration: Configuration, **changes: Any) -> Configuration:
    """In the stage that recalls."""
    return _with(configuration, configuration.plan.mapped(lambda s: replace(s, **changes) if s.recall else s))
