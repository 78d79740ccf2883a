"""The ladder: which rung gets the next run, and who leads."""

import math
from collections.abc import Sequence
from dataclasses import replace

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.challengers import Challengers
from scip_anytime.search.fast.duel import Yardstick
from scip_anytime.search.fast.horizons import Probe, horizons, seconds_to_a_good_solution
from scip_anytime.search.fast.rung import Race, Rung
from scip_anytime.search.fast.simplifier import Simplifier
from scip_anytime.search.fast.timetable import Timetable
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import Problem, Search, Worth
from scip_anytime.space.space import DEFAULTS, Configuration


class FastSearch(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._plugins = problem.history.plugins
        self._probe = Probe(problem)
        self._rungs: list[Rung] = []
        self._challengers = Challengers(problem, self._plugins, self._rungs)
        self._is_opening = True
        """The starts are still racing, and the bottom rung has all the workers."""
        self._simplifier: Simplifier | None = None
        self._timetable = Timetable(problem.budget, self._rungs)
        self._worths: list[Worth] = []
        self._incumbents = list(problem.elites[::-1]) or [problem.incumbent]
        self._asked_by: dict[Request, tuple[Rung, float]] = {}

    def _build_ladder(self, good_after: float) -> None:
        """A bottom rung that is there already stays, with its new horizon."""
        problem, lengths = self.problem, horizons(self.problem, good_after)
        leader = problem.incumbent
        rungs = []
        for level, horizon in enumerate(lengths):
            yardstick = Yardstick(problem, horizon, is_top=level == len(lengths) - 1)
            # The bottom shares the probe's blocks. The others have their own, so that luck does not climb the ladder.
            rungs.append(Rung(problem, yardstick, level, leader, 1 / len(lengths)))
            rungs[-1].verdicts = int(
                leader in problem.elites and leader != DEFAULTS and len(self.history.covered(leader, horizon)) > 1
            )
        if self._rungs:
            self._rungs[0].yardstick, rungs[0] = rungs[0].yardstick, self._rungs[0]
        self._rungs[:] = rungs

    def _next_request(self) -> Request | None:
        if not self._probe.is_over:
            return self._probe.next_request()
        if not self._rungs:
            self._build_ladder(self._probe.good_after)
        self._adjust_ladder()
        self._start_or_end_simplifying()
        request = (self._simplifier and self._simplifier.next_request()) or self._from_a_rung()
        if request and self.problem.ends_at_optimum and not self.problem.objective.needs_bounds:
            return replace(request, optimum=self.history.optimum(request.block.instance))
        return request

    def _from_a_rung(self) -> Request | None:
        """Every rung gets the same time, if it has a use for it."""
        is_closing = self._timetable.is_closing
        for rung in sorted(self._rungs, key=lambda each: -each.horizon if is_closing else each.seconds):
            while not (request := rung.next_request()) and (race := self._next_race(rung)):
                rung.enter(race)
            if request:
                rung.seconds += rung.run_seconds
                self._asked_by[replace(request, optimum=None)] = (rung, rung.run_seconds)
                return request
        return None

    def _next_race(self, rung: Rung) -> Race | None:
        is_closing = self._timetable.is_closing
        if rung is self._rungs[0]:
            # Where only runs count, waiting is free, and short runs would use up those that the last climb needs.
            is_waiting = is_closing and self._timetable.is_climbing and math.isinf(self.problem.budget.max_seconds)
            return None if is_waiting else self._challengers.for_the_bottom()
        if self._is_opening or self._simplifier or len(rung.races) >= max(self.problem.budget.workers, 2):
            return None
        # A rung saves up for each race, lest its few races go to leaders that are soon outdone.
        has_saved_up = rung.seconds + rung.race_seconds <= self._rungs[0].seconds
        is_overdue = not rung.verdicts and not rung.races and self.problem.budget.progress > 1 / 3
        if has_saved_up or is_overdue or is_closing or self._challengers.is_exhausted:
            return self._challengers.for_a_higher_rung(rung, is_closing)
        return None

    def _adjust_ladder(self) -> None:
        bottom, budget = self._rungs[0], self.problem.budget
        if self._is_opening and (not (self._challengers.has_starts or bottom.has_favourite) or budget.progress > 1 / 2):
            self._is_opening = False
            self._build_ladder(min(seconds_to_a_good_solution(self.problem, bottom.leader), bottom.horizon))
        elif bottom.defeats_in_a_row > k.FEW_RUNS / 2 + bottom.verdicts / 4 + budget.workers:
            self._lengthen(bottom)

    def _start_or_end_simplifying(self) -> None:
        if self._simplifier is None:
            self._timetable.note(self._proven_rungs()[-1].leader)
            if self._timetable.is_time_to_simplify:
                self._simplifier = Simplifier(self.problem, self._plugins, self._proven_rungs(), self._incumbent())
        elif self._simplifier.is_finished:
            self._worths, self._simplifier = self.worths(), None
            self._timetable.plan_another_round()

    def _lengthen(self, bottom: Rung) -> None:
        """Runs that end before the solver gets to anything that matters tell nobody apart."""
        bottom.defeats_in_a_row = 0
        if len(self._rungs) > 1 and (longer := 1.5 * bottom.horizon) <= self._rungs[1].horizon / 2:
            bottom.yardstick = Yardstick(self.problem, longer)
            bottom.tried = {bottom.leader, *bottom.races}

    def _update(self, request: Request, outcome: Outcome) -> None:
        if not self._probe.is_over:
            self._probe.tell(outcome)
        asker, promised = self._asked_by.pop(replace(request, optimum=None), (None, 0.0))
        if asker:
            asker.seconds += outcome.seconds + self.problem.budget.overhead - promised
        for rung in self._rungs:
            rung.tell(request, outcome, is_ours=rung is asker)

    def _proven_rungs(self) -> list[Rung]:
        """Up to the highest on which a race has ended."""
        return self._rungs[: 1 + max((level for level, rung in enumerate(self._rungs) if rung.verdicts), default=0)]

    def _incumbent(self) -> Configuration:
        """In the last climb, whoever is ahead. Simpler settings have too little to offer for that gamble."""
        top = self._proven_rungs()[-1]
        return top.front_runner() if self._timetable.is_closing and not self._simplifier else top.leader

    def _elites(self) -> Sequence[Configuration]:
        if self._rungs and (incumbent := self._incumbent()) != self._incumbents[-1]:
            self._incumbents.append(incumbent)
        return self._incumbents[::-1]

    @property
    def horizon(self) -> float:
        seen = (each.horizon for each in self._proven_rungs() if self.history.covered(self._incumbent(), each.horizon))
        return max(seen, default=0.0)

    @property
    def is_race_open(self) -> bool:
        return (
            not self._rungs
            or self._challengers.has_unraced_starts
            or (self._is_opening and self._rungs[0].has_favourite)
        )

    def worths(self) -> list[Worth]:
        latest = self._simplifier.worths() if self._simplifier else []
        return list({tuple(each.names): each for each in (*self._worths, *latest)}.values())
