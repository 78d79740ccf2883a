"""The ladder: which rung gets the next run, and where each rung gets its challengers."""

import functools
from collections.abc import Sequence
from dataclasses import replace

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.duel import Yardstick
from scip_anytime.search.fast.guesses import Guesses
from scip_anytime.search.fast.horizons import Probe, horizons, seconds_to_a_good_solution
from scip_anytime.search.fast.plugins import Plugins
from scip_anytime.search.fast.rung import Race, Rung
from scip_anytime.search.fast.simplifier import Simplifier
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import Problem, Search, Worth
from scip_anytime.space.space import DEFAULTS, Configuration


class FastSearch(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._plugins = Plugins()
        self._starts = list(dict.fromkeys([*problem.initial, *problem.portfolio]))
        self._probe = Probe(problem, self._starts)
        self._rungs: list[Rung] = []
        self._guesses: dict[Rung, Guesses] = {}
        self._is_opening = True
        """The starts are still racing, and the bottom rung has all the workers."""
        self._bold_starts = 0 if problem.portfolio or problem.elites else k.BOLD_STARTS
        self._is_exhausted = False
        self._simplifier: Simplifier | None = None
        self._incumbents = list(problem.elites[::-1]) or [DEFAULTS]
        self._asked_by: dict[Request, tuple[Rung, float]] = {}

    def _build_ladder(self, good_after: float) -> None:
        """A bottom rung that is there already stays, with its new horizon."""
        lengths = horizons(self.problem, good_after)
        leader = self.problem.elites[0] if self.problem.elites else DEFAULTS
        # The bottom shares the probe's seeds. The others have their own, so that luck does not climb the ladder.
        rungs = [Rung(self.problem, each, level, leader, 1 / len(lengths)) for level, each in enumerate(lengths)]
        for rung in rungs:
            rung.verdicts = int(leader != DEFAULTS and len(self.history.covered(leader, rung.horizon)) > 1)
        if self._rungs:
            self._rungs[0].yardstick, rungs[0] = rungs[0].yardstick, self._rungs[0]
        self._rungs = rungs
        self._guesses = {rung: Guesses(self.problem, self._plugins, rung) for rung in rungs}

    def _next_request(self) -> Request | None:
        if not self._probe.is_over:
            return self._probe.next_request()
        if not self._rungs:
            self._build_ladder(self._probe.good_after)
        self._move_on()
        if self._simplifier and (request := self._simplifier.next_request()):
            return self._until_optimal(request)
        # Every rung gets the same time, if it has a use for it.
        for rung in sorted(self._rungs, key=lambda each: -each.horizon if self._is_closing else each.seconds):
            while not (request := rung.next_request()) and (race := self._next_race(rung)):
                rung.enter(race)
            if request:
                request, promised = self._until_optimal(request), min(rung.horizon, self.history.run_seconds)
                rung.seconds += promised
                self._asked_by[request] = (rung, promised)
                return request
        return None

    def _until_optimal(self, request: Request) -> Request:
        return (
            replace(request, optimum=self.history.optimum(request.block.instance))
            if self.problem.ends_at_optimum
            else request
        )

    @property
    def _is_closing(self) -> bool:
        return self.problem.budget.progress >= 1 - k.CLOSING_SHARE and not (
            self._simplifier and self._simplifier.is_finished
        )

    def _move_on(self) -> None:
        """From the opening to the climb, and from there to the close."""
        bottom, progress = self._rungs[0], self.problem.budget.progress
        is_unfinished = self._starts or self._bold_starts or any(race.is_favourite for race in bottom.races.values())
        if self._is_opening and (not is_unfinished or progress > 1 / 2):
            self._is_opening = False
            self._build_ladder(min(seconds_to_a_good_solution(self.problem, bottom.leader), bottom.horizon))
        elif bottom.defeats_in_a_row > k.FEW_RUNS / 2 + bottom.verdicts / 4 + self.problem.budget.workers:
            self._lengthen(bottom)
        if self._is_closing and not self._simplifier:
            is_climbing = any(rung.races or self._promotion(rung) for rung in self._rungs[1:])
            if not is_climbing or progress >= 1 - k.CLOSING_SHARE / 2:
                top = self._highest_with_a_verdict()
                top.races.clear()
                self._simplifier = Simplifier(self.problem, self._plugins, top, bottom)

    def _lengthen(self, bottom: Rung) -> None:
        """Runs that end before the solver gets to anything that matters tell nobody apart."""
        bottom.defeats_in_a_row = 0
        if len(self._rungs) > 1 and (longer := 1.5 * bottom.horizon) <= self._rungs[1].horizon / 2:
            bottom.yardstick = Yardstick(self.history, self.problem.objective, longer)
            bottom.tried = {bottom.leader, *bottom.races}

    def _next_race(self, rung: Rung) -> Race | None:
        level, budget = self._rungs.index(rung), self.problem.budget
        if level == 0:
            while self._starts:
                if rung.is_untried(start := self._starts.pop(0)):
                    return Race(start, is_favourite=True)
            while self._bold_starts:
                self._bold_starts -= 1
                assigned = self._guesses[rung].bold()
                if self.problem.space.allows(assigned) and rung.is_untried(
                    start := self.problem.space.configuration(assigned)
                ):
                    return Race(start)
        elif self._is_opening or len(rung.races) >= max(budget.workers, 2) or (self._simplifier and self._is_closing):
            return None
        elif race := self._promotion(rung):
            return race
        elif self._is_closing:
            return None
        elif race := self._runner_up(rung):
            return race
        elif rung.runs_left < k.FEW_RUNS and not self._is_exhausted:
            return None
        donors = [each.leader for each in self._rungs if each.leader != rung.leader] + self._rungs[0].runners_up(8)
        guess = self._guesses[rung].next(donors, is_bottom=level == 0)
        self._is_exhausted = guess is None if level == 0 else self._is_exhausted
        # A run that is stopped for its slow start cannot show that the leader stalls.
        return (
            None if guess is None else Race(guess, is_capped=level == 0 or self._late(guess) == self._late(rung.leader))
        )

    def _late(self, configuration: Configuration) -> dict[str, object]:
        return {
            each.name: configuration.assigned.get(each.name, each.default) for each in self.problem.space if each.late
        }

    def _promotion(self, rung: Rung) -> Race | None:
        leader = self._rungs[self._rungs.index(rung) - 1].leader
        on_verdict = functools.partial(self._on_promotion, rung, leader)
        return Race(leader, is_favourite=True, on_verdict=on_verdict) if rung.is_untried(leader) else None

    def _runner_up(self, rung: Rung) -> Race | None:
        """A start that came close, for the best beginning may not last."""
        starts = {*self.problem.initial, *self.problem.portfolio}
        close = (each for each in self._rungs[self._rungs.index(rung) - 1].runners_up(4) if each in starts)
        return next((Race(each) for each in close if rung.is_untried(each)), None) if rung.verdicts else None

    def _on_promotion(self, rung: Rung, challenger: Configuration, won: bool) -> None:
        """If it lost with other late choices than the leader's, the rungs below go on with the leader's."""
        ours, theirs, space = self._late(challenger), self._late(rung.leader), self.problem.space
        if won or ours == theirs:
            return
        for below in self._rungs[: self._rungs.index(rung)]:
            self._guesses[below].barred |= {each for each in challenger.assigned.items() if each[0] in ours}
            self._guesses[below].barred -= rung.leader.assigned.items()
            assigned = {n: v for n, v in below.leader.assigned.items() if n not in ours}
            assigned |= {n: v for n, v in rung.leader.assigned.items() if n in theirs}
            below.adopt(space.configuration(assigned) if space.allows(assigned) else rung.leader)

    def _update(self, request: Request, outcome: Outcome) -> None:
        self._plugins.observe(request.configuration, outcome)
        if not self._probe.is_over:
            self._probe.tell(outcome)
        asker, promised = self._asked_by.pop(request, (None, 0.0))
        if asker:
            asker.seconds += outcome.seconds + self.problem.budget.overhead - promised
        for rung in self._rungs:
            rung.tell(request, outcome, is_ours=rung is asker)

    def _highest_with_a_verdict(self) -> Rung:
        return next((rung for rung in reversed(self._rungs) if rung.verdicts), self._rungs[0])

    def _elites(self) -> Sequence[Configuration]:
        if self._rungs and (incumbent := self._highest_with_a_verdict().leader) != self._incumbents[-1]:
            self._incumbents.append(incumbent)
        return self._incumbents[::-1]

    @property
    def horizon(self) -> float:
        return self._highest_with_a_verdict().horizon if self._rungs else 0.0

    def worths(self) -> list[Worth]:
        return self._simplifier.worths() if self._simplifier else []
