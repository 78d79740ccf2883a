"""Searching for a schedule: first its opening, and then, in playoffs, what recall, the improver and a team add."""

import logging
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.openings import OpeningSearch, longest_opening
from scip_anytime.search.playoff import Playoff
from scip_anytime.search.protocol import Problem, Search, Worth
from scip_anytime.search.requests import Request
from scip_anytime.space.schedule import OWN_SOLUTIONS, Lane, Schedule, Stage
from scip_anytime.space.space import Configuration

log = logging.getLogger(__name__)

# Shares of the budget. Recall is tried early, since if it pays, the opening hardly matters.
_RECALL_AT, _OPENING_UNTIL = 0.2, 0.8
_FEW_SECONDS = 5.0  # a playoff's runs are no shorter if the budget buys 24, for recall needs good solutions
_RUNS_IN_THE_BUDGET = 24
_TIMES_THE_WAIT = 3  # nor shorter than so many times the wait for a first solution
_SOLUTIONS_AT_FIRST, _SOLUTIONS_BY_RECALL = 4, 12
_BLOCKS_TO_TRY_RECALL, _MOST_BLOCKS = 6, 24
_LONGEST_SCOUT = 0.7  # of the limit. It gives way sooner if it stalls


class ScheduleSearch(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.scouting
        self._scouting, self._opening_budget = problem.scouting, replace(problem.budget)
        self._pace_the_opening()
        self._opening = OpeningSearch(replace(problem, budget=self._opening_budget))
        self._horizon = self._playoffs_horizon()
        self._champion: Configuration | None = None
        """It stands until a playoff changes it. Without one, the opening's schedule is the best."""
        self._turns = self._plan()
        self._turn = next(self._turns, None)
        self._openings_runs: set[Request] = set()

    def _pace_the_opening(self) -> None:
        budget = self.problem.budget
        shares = {"max_seconds": _OPENING_UNTIL * budget.max_seconds, "max_runs": _OPENING_UNTIL * budget.max_runs}
        vars(self._opening_budget).update(vars(budget) | shares)

    def _playoffs_horizon(self) -> float:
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
        return _rounded(min(4 * self._horizon, _LONGEST_SCOUT * self.history.time_limit))

    def _plan(self) -> Iterator[Playoff | float]:
        """Whose turn it is: a playoff's, or the opening's up to a share of the budget."""
        earlier, may_recall = next(iter(self.problem.elites), None), self._scouting.recalling is not None
        if earlier and not all(stage.is_whole for stage in _schedule(earlier)):
            self._champion = earlier if may_recall or not _schedule(earlier).folders else None
        if may_recall and not self._recalls:
            yield from self._try_recall()
        if self._recalls:
            # A few poor solutions hold recall in a poor corner, so good ones come before any question.
            count = min(_SOLUTIONS_BY_RECALL, len(self.history.referees))
            yield Playoff(self.problem, [_alone(self._best)], self._horizon, until=1, most_blocks=count)
        else:
            yield _OPENING_UNTIL
        runs = -1
        while runs < (runs := self.history.run_count):
            yield from self._ask_everything()

    def _try_recall(self) -> Iterator[Playoff | float]:
        yield _RECALL_AT * (self._scouting.count_solutions() < _SOLUTIONS_AT_FIRST or not self.history.run_count)
        self._horizon = self._playoffs_horizon()
        if len(self.history.referees) < 2 and self._scouting.count_solutions() < 2:
            return
        without, recalling = self._with_improver(self._best), self._with_recall(self._best)
        yield Playoff(self.problem, [without], self._horizon, until=0.5, most_blocks=_SOLUTIONS_AT_FIRST)
        if self._scouting.count_solutions():
            # Recall gets better with every solution, so where they agree, a tie this early counts for it.
            rivals = [self._best, without]
            candidates = [recalling, *rivals] if self._scouting.solutions_agree() else [*rivals, recalling]
            yield (playoff := Playoff(self.problem, candidates, self._horizon, 0.7, _BLOCKS_TO_TRY_RECALL))
            log.debug("Recall %s", "pays" if playoff.leader == recalling else "does not pay")
            self._champion = self._champion if playoff.leader == rivals[0] else playoff.leader

    def _ask_everything(self) -> Iterator[Playoff]:
        """One question at a time, each with the same part of what is left."""
        questions = [self._settings, self._lengths, self._agreements] if self._recalls else [self._improvers]
        questions += [self._teams] * (self._scouting.cores > 1)
        for done, variants in enumerate(questions):
            start = self.problem.budget.progress
            until = start + (1 - start) / (len(questions) - done)
            alone = _alone(self._best)
            yield (playoff := Playoff(self.problem, variants(alone), self._horizon, until, _MOST_BLOCKS))
            self._champion = playoff.leader
            outcome = "stays" if self._champion == alone else "changes"
            log.debug("The schedule %s in the playoff of %s", outcome, variants.__name__.strip("_"))

    @property
    def _best(self) -> Configuration:
        is_sound = self._champion and not self.history.has_failed(self._champion)
        return self._champion if self._champion and is_sound else self._opening.elites()[0]

    @property
    def _recalls(self) -> bool:
        return bool(_schedule(self._best).folders)

    def _whole_stages(self, configuration: Configuration) -> Lane:
        return tuple(stage for stage in _schedule(configuration).stages if stage.is_whole)

    def _with_improver(self, configuration: Configuration) -> Configuration:
        """After an opening that ends halfway through a playoff's run, at the latest."""
        *openings, last = self._whole_stages(configuration)
        short = (replace(each, seconds=min(each.seconds or math.inf, _rounded(self._horizon / 2))) for each in openings)
        improver = Stage(self._scouting.improving, self._length, improve=True)
        return _with(configuration, Schedule((*short, improver, last)))

    def _with_recall(self, configuration: Configuration) -> Configuration:
        recall = Stage(self._scouting.recalling or {}, self._length, OWN_SOLUTIONS, improve=True)
        return _with(configuration, Schedule((recall, *self._whole_stages(configuration))))

    def _improvers(self, best: Configuration) -> list[Configuration]:
        plain = self._opening.elites()[0]
        return [best, plain, self._with_improver(plain)]

    def _agreements(self, best: Configuration) -> list[Configuration]:
        return [best, *(_changed(best, agreement=each) for each in (None, 1.0))]

    def _settings(self, best: Configuration) -> list[Configuration]:
        rivals = (self._scouting.recalling, _schedule(self._opening.elites()[0]).opening.settings)
        return [best, *(_changed(best, settings=each) for each in rivals if each)]

    def _lengths(self, best: Configuration) -> list[Configuration]:
        return [best, *(_changed(best, seconds=each) for each in (self._length, _rounded(self._horizon / 3)))]

    def _teams(self, best: Configuration) -> list[Configuration]:
        return [_with(best, replace(_schedule(best), team=team)) for team in self._scouting.teams(_schedule(best))]

    def _next_request(self) -> Request | None:
        self._pace_the_opening()
        while self._turn is not None:
            if isinstance(self._turn, Playoff):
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
        best, cores = self._best, self._scouting.cores
        if cores > 1 and not _schedule(best).team:
            best = self._teams(best)[0]
        return [best, *self._opening.elites()]

    @property
    def horizon(self) -> float:
        return self._horizon if self._champion else self._opening.horizon

    @property
    def is_race_open(self) -> bool:
        return not self._champion and self._opening.is_race_open

    def worths(self) -> list[Worth]:
        return self._opening.worths()


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.2g}")


def _schedule(configuration: Configuration) -> Schedule:
    return Schedule.of(dict(configuration.settings))


def _with(configuration: Configuration, schedule: Schedule) -> Configuration:
    return schedule.as_configuration(configuration.assigned)


def _alone(configuration: Configuration) -> Configuration:
    """Without its team."""
    return _with(configuration, Schedule(_schedule(configuration).stages))


def _changed(configuration: Configuration, **changes: Any) -> Configuration:
    """In the stage that recalls."""
    return _with(configuration, _schedule(configuration).mapped(lambda s: replace(s, **changes) if s.recall else s))
