"""Iterated racing: sample candidates around the elites, race them, and keep the survivors as the next elites."""

import math
from collections.abc import Sequence

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.ifrace.race import Race
from scip_anytime.search.ifrace.sampler import Sampler
from scip_anytime.search.protocol import Problem, Search
from scip_anytime.search.requests import Request
from scip_anytime.space.space import DEFAULTS, Configuration

_FEWEST_RUNS_A_RACE = 60


class IteratedRace(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._sampler = Sampler(problem)
        self._best = list(problem.elites)
        self._race: Race | None = None
        self._seeds = [DEFAULTS, *problem.initial]
        # After an interruption, the race that was under way has its candidates back.
        self._seeds += list(self.history.runs)[-_FEWEST_RUNS_A_RACE // 3 :]
        self._size = int(2 + math.log2(max(len(problem.space), 1)))  # irace's number of iterations, and of elites
        self._iteration = int(problem.budget.progress * self._size) if self._best else 0
        self._survivors = self._size

    def _next_request(self) -> Request | None:
        while self._race is None or self._race.finished:
            if not self._start_race():
                return None
        return self._race.next_request()

    def _update(self, request: Request, outcome: Outcome) -> None:
        if self._race:
            self._race.advance()
            self._take_elites(self._race)

    def _take_elites(self, race: Race) -> None:
        is_judged = self._best or not self.problem.initial or self.history.runs[self.problem.incumbent]
        if race.alive and is_judged and (race.has_caught_up or race.finished):
            self._best = race.alive[: self._survivors]

    def _elites(self) -> Sequence[Configuration]:
        return self._best or [self.problem.incumbent]

    def _start_race(self) -> bool:
        """irace's formulas, cut down where the budget is too small for them."""
        runs_left = self.problem.budget.runs_left(self.history.run_seconds)
        races_left = max(min(self._size - self._iteration, runs_left // _FEWEST_RUNS_A_RACE), 1)
        runs = runs_left / races_left
        if not self.history.complete_count:
            runs = min(runs, 10 * _FEWEST_RUNS_A_RACE)  # the length of a run is still a guess
        first_test = 5 if runs >= 250 else 3 if runs >= 120 else 2
        self._iteration += 1
        elites = [elite for elite in self._best if not self.history.has_failed(elite)]
        seeds = [
            seed for seed in dict.fromkeys(self._seeds) if seed not in elites and not self.history.has_failed(seed)
        ]
        self._seeds = [] if elites or seeds else [DEFAULTS]
        count = int(runs / (first_test + min(self._iteration, first_test)))
        sampled = self._sampler.sample(max(count - len(seeds), 1), elites)
        if not sampled and not seeds:
            return False
        self._survivors = min(self._size, max(count // 4, 2))
        self._race = Race(self.problem, elites, [*seeds, *sampled], runs, first_test, self._survivors)
        self._take_elites(self._race)
        return True
