"""The loop: which rung gets the next run, and who enters a race there."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.challengers import Challengers
from scip_anytime.search.fast.ladder import Ladder, Probe, seconds_to_a_good_solution
from scip_anytime.search.fast.race import Race
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.fast.simplifier import Simplifier
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import Problem, Search, Worth
from scip_anytime.space.space import Configuration


class FastSearch(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._probe, self._ladder = Probe(problem), Ladder(problem)
        self._challengers = functools.cache(functools.partial(Challengers, problem))
        self._simplifier: Simplifier | None = None
        self._is_opening = True
        """The starts are still racing, and the bottom rung has all the workers."""
        self._is_used_up = False
        """The bottom rung has tried the whole space."""
        self._best_configs = list(problem.elites[::-1]) or [problem.initial_best]
        self._changed_at = problem.budget.seconds, problem.budget.runs

    def next_request(self) -> Request | None:
        if not self._probe.is_over:
            return self._probe.next_request()
        self._advance()
        request = self._simplifier.next_request() if self._simplifier else None
        return self._with_optimum(request) if request else self._from_a_rung()

    def _with_optimum(self, request: Request) -> Request:
        may_end = self.problem.ends_at_optimum and not self.problem.objective.needs_bounds
        return replace(request, optimum=self.history.optimum(request.block.instance)) if may_end else request

    def _advance(self) -> None:
        """From the probe to the opening, to the whole ladder, and at last to simplifying."""
        ladder, progress = self._ladder, self.problem.budget.progress
        if not ladder.rungs:
            ladder.build(self._probe.good_after)
        bottom = ladder.rungs[0]
        if ladder.is_cramped:
            ladder.shorten()
        if self._is_opening and (progress > 1 / 2 or not (bottom.has_favourite or self._has_openers(bottom))):
            self._is_opening = False
            if not ladder.is_cramped:
                ladder.build(min(seconds_to_a_good_solution(self.problem, bottom.best_config), bottom.cutoff_time))
        # A climb that is under way may take half of the time for simplifying.
        is_due = 1 - progress <= k.SIMPLIFYING_SHARE / (2 if ladder.is_climbing else 1)
        if is_due and not (self._simplifier or ladder.is_cramped):
            self._simplifier = Simplifier(self.problem, ladder)

    def _has_openers(self, bottom: Rung) -> bool:
        return bottom.first_untried(self._challengers(bottom).opening()) is not None

    def _from_a_rung(self) -> Request | None:
        for rung in self._ladder.by_need():
            while not (request := rung.next_request()) and (race := rung.first_untried(self._entrants(rung))):
                rung.enter(race)
            if request:
                self._ladder.charge(rung, request := self._with_optimum(request))
                return request
        return None

    def _entrants(self, rung: Rung) -> Iterator[Race]:
        challengers, ladder = self._challengers(rung), self._ladder
        if not rung.level:
            # Where only runs count, waiting is free, and short runs would use up those that the last climb needs.
            if not (ladder.is_closing and ladder.is_climbing and math.isinf(self.problem.budget.max_seconds)):
                yield from challengers.opening() if self._is_opening or self.is_race_open else ()
                # Without longer runs, nothing would show that a late choice stalls.
                for race in challengers.guesses():
                    if not (ladder.is_cramped and self.problem.space.differ_late(race.challenger, rung.best_config)):
                        yield race
                self._is_used_up = True
        elif not (self._is_opening or self._simplifier) and ladder.has_room(rung, self._is_used_up):
            yield from challengers.promotions(below := ladder.rungs[rung.level - 1])
            if rung.has_judged and not ladder.is_closing:
                yield from challengers.second_looks(below)
                yield from challengers.late_choices()
                yield from challengers.guesses() if rung.runs_left >= k.FEW_RUNS or self._is_used_up else ()

    def learn(self, request: Request, outcome: Outcome) -> None:
        if not self._probe.is_over:
            self._probe.tell(request)
        self._ladder.tell(request, outcome)

    def ranking(self) -> Sequence[Configuration]:
        if self._ladder.rungs and (best := self._ladder.proven[-1].best_config) != self._best_configs[-1]:
            self._best_configs.append(best)
            self._changed_at = self.problem.budget.seconds, self.problem.budget.runs
        return self._best_configs[::-1]

    def best_of_each_length(self) -> list[Configuration]:
        """Of the runs in which any race has ended."""
        return [rung.best_config for rung in self._ladder.rungs if rung.has_judged]

    @property
    def cutoff_time(self) -> float:
        proven = self._ladder.proven
        return max(
            (r.cutoff_time for r in proven if self.history.covered(proven[-1].best_config, r.cutoff_time)), default=0.0
        )

    @property
    def is_race_open(self) -> bool:
        return bool(self.unjudged_starts) or not self._ladder.rungs

    @property
    def unjudged_starts(self) -> int:
        if not self._ladder.rungs:
            return len(self.problem.starts)
        bottom = self._ladder.rungs[0]
        return sum(bottom.is_untried(each) or each in bottom.races for each in self._challengers(bottom).starts)

    @property
    def shortest_cutoff_time(self) -> float | None:
        return self._ladder.rungs[0].cutoff_time if self._ladder.rungs else None

    @property
    def has_settled(self) -> bool:
        (seconds, runs), budget = self._changed_at, self.problem.budget
        has_stood = seconds <= (1 - k.LONG_STOOD) * budget.seconds and budget.runs - runs >= 2 * k.FEW_RUNS
        if not has_stood or self.is_race_open or self._ladder.is_climbing:
            return False
        bottom, top = self._ladder.rungs[0], self._ladder.rungs[-1]
        return top.has_judged or top.best_config == bottom.best_config

    def worths(self) -> list[Worth]:
        return self._simplifier.worths() if self._simplifier else []
