"""One F-race: the candidates run block by block, and those that rank significantly worse drop out."""

import itertools
from collections.abc import Sequence

from scip_anytime.scoring.objectives import Scale
from scip_anytime.scoring.statistics import friedman, race_survivors
from scip_anytime.search.protocol import Problem
from scip_anytime.search.requests import Block, Request
from scip_anytime.space.space import Configuration


class Race:
    def __init__(
        self,
        problem: Problem,
        elites: Sequence[Configuration],
        newcomers: Sequence[Configuration],
        runs: float,
        first_test: int,
        survivors: int,
    ) -> None:
        """It ends with at most `survivors` candidates, after about `runs` runs."""
        self._problem, self._history = problem, problem.history
        self._runs_left, self._first_test, self._survivors = runs, first_test, survivors
        self._elites = set(elites)
        self.alive = list(dict.fromkeys([*elites, *newcomers]))
        """The best first, once there are results."""
        self._costs: dict[Block, dict[Configuration, float]] = {}
        # One new block first, so that no elite lives on old luck. Then the elites' blocks, which cost them nothing.
        limit = self._history.time_limit
        known = list(dict.fromkeys(block for elite in elites for block in self._history.covered(elite, limit)))
        problem.rng.shuffle(known)
        fresh = (block for block in self._history.blocks() if block not in known)
        self._blocks = itertools.chain(itertools.islice(fresh, 1), known, fresh)
        self._catch_up = max(first_test, 1 + len(self._history.covered(elites[0], limit)) if elites else 0)
        self._step: list[Block] = list(itertools.islice(self._blocks, first_test))
        self._waiting = self._requests()
        self.finished = False
        self.advance()

    @property
    def has_caught_up(self) -> bool:
        """Whether the order of `alive` rests on as many blocks as that of the elites did."""
        return len(self._costs) >= self._catch_up

    def next_request(self) -> Request | None:
        while self._waiting:
            request = self._waiting.pop()
            if self._is_needed(request) and request.block not in self._history.pending[request.configuration]:
                self._runs_left -= 1
                return request
        return None

    def _requests(self) -> list[Request]:
        return [Request(candidate, block) for block in self._step for candidate in self.alive][::-1]

    def _is_needed(self, request: Request) -> bool:
        history, candidate = self._history, request.configuration
        return not history.has_failed(candidate) and history.lacks(candidate, request.block, history.time_limit)

    def advance(self) -> None:
        """Take every step whose runs are all in."""
        while not self.finished and not any(map(self._is_needed, reversed(self._waiting))):
            # A candidate whose failure turned out to be the instance's fault is owed the runs that it skipped.
            self._waiting = list(filter(self._is_needed, self._requests()))
            if self._waiting or self._history.faults.unexplained:
                return
            self.alive = [candidate for candidate in self.alive if not self._history.has_failed(candidate)]
            self._score_step()
            self._eliminate()
            self.finished = len(self.alive) < 2 or (
                self.has_caught_up and (len(self.alive) <= self._survivors or self._runs_left < len(self.alive))
            )
            self._step = [] if self.finished else [next(self._blocks)]
            self._waiting = self._requests()

    def _score_step(self) -> None:
        """As in the paper, the bounds on quality come from the candidates that ran this block."""
        history = self._history
        for block in self._step:
            if block.instance not in history.faults.instances:
                profiles = {candidate: history.runs[candidate][block].profile for candidate in self.alive}
                overall = history.scale(block.instance)
                is_loose = any(history.runs[candidate][block].is_loose for candidate in self.alive)
                best = overall.best if is_loose else None
                scale = Scale.of(
                    profiles.values(), overall.sense, overall.time_limit, overall.reference, overall.constant, best
                )
                loss = self._problem.objective.loss
                self._costs[block] = {
                    candidate: loss(history.runs[candidate][block], scale) for candidate in self.alive
                }

    def _table(self) -> list[list[float]]:
        return [[costs[candidate] for candidate in self.alive] for costs in self._costs.values()]

    def _eliminate(self) -> None:
        if len(self.alive) < 2 or len(self._costs) < self._first_test:
            return
        survivors = {self.alive[index] for index in race_survivors(self._table())}
        protected = set() if self.has_caught_up else self._elites
        self.alive = [candidate for candidate in self.alive if candidate in survivors | protected]
        rank_sums = dict(zip(self.alive, friedman(self._table()).rank_sums, strict=True))
        self.alive.sort(key=lambda c: (rank_sums[c], sum(costs[c] for costs in self._costs.values())))
        # A small budget ends before the test can decide. Then the best ranked get the runs that are left.
        steps_to_go = max(self._catch_up, self._first_test + 2) - len(self._costs)
        if steps_to_go > 0:
            room = max(int(2 * self._runs_left / (steps_to_go + 1)), 1 if protected else 2)
            newcomers = [candidate for candidate in self.alive if candidate not in protected][:room]
            self.alive = [candidate for candidate in self.alive if candidate in protected or candidate in newcomers]
