"""The paper's method, iterated F-race: sample candidates around the elites, race them, and keep the survivors."""

import itertools
import math
from collections.abc import Sequence

from scip_anytime.plan import Value
from scip_anytime.scoring.objectives import Scale
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.scoring.statistics import friedman, race_survivors
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem, Search
from scip_anytime.space import sampling
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import DEFAULTS, Configuration

# irace draws every parameter anew. With hundreds of them and few runs, such a candidate is noise, so we draw about
# this many, beside the coarse choices. A space with no more parameters than this is sampled as irace does.
_PARAMETERS_DRAWN = 12
_ALL_DRAWN_UP_TO = 30
_WIDEST = 0.5
_ATTEMPTS = 100
_FEWEST_RUNS_A_RACE = 60


class Sampler:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        size = len(problem.space)
        self._share_drawn = 1.0 if size <= _ALL_DRAWN_UP_TO else _PARAMETERS_DRAWN / size
        self._dimensions = max(size * self._share_drawn, 1)
        self.spread = _WIDEST

    def sample(self, count: int, elites: Sequence[Configuration]) -> list[Configuration]:
        """Up to `count` configurations that have never run. Fewer only if the space has run out."""
        if elites:
            self.spread *= (1 / max(count, 2)) ** (1 / self._dimensions)
        found: dict[Configuration, None] = {}
        repeats = 0
        while len(found) < count and repeats < _ATTEMPTS:
            candidate = self._draw(elites if repeats < _ATTEMPTS / 2 else ())
            if candidate is not None and candidate not in found and self._problem.history.is_new(candidate):
                found[candidate], repeats = None, 0
                continue
            repeats += 1
            if repeats % 3 == 0 and self.spread < _WIDEST:
                # A soft restart: the search has converged so far that it repeats itself.
                self.spread = min(self.spread * 2, _WIDEST)
        return list(found)

    def _draw(self, elites: Sequence[Configuration]) -> Configuration | None:
        space, rng = self._problem.space, self._problem.rng
        parent = rng.choices(elites, range(len(elites), 0, -1))[0] if elites else DEFAULTS
        inherited = space.active_values(parent.assigned) if elites else {}
        assigned = dict(parent.assigned)
        for parameter in space:
            if parameter.coarse or rng.random() < self._share_drawn:
                assigned[parameter.name] = self._value(parameter, inherited.get(parameter.name))
        return space.configuration(assigned) if space.allows(assigned) else None

    def _value(self, parameter: Parameter, inherited: Value | None) -> Value:
        rng = self._problem.rng
        if inherited is None:
            return sampling.anywhere(parameter, rng)
        has_scale = parameter.type == "ordinal" or parameter.on_scale(inherited)
        if has_scale or rng.random() < self.spread:
            return sampling.near(parameter, inherited, self.spread, rng)
        return inherited


class FRace:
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


class IteratedRace(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._sampler = Sampler(problem)
        self._best = list(problem.elites)
        self._race: FRace | None = None
        self._seeds = [DEFAULTS, *problem.initial]
        # After an interruption, the race that was under way has its candidates back.
        self._seeds += list(self.history.runs)[-_FEWEST_RUNS_A_RACE // 3 :]
        self._size = int(2 + math.log2(max(len(problem.space), 1)))  # irace's number of iterations, and of elites
        self._iteration = int(problem.budget.progress * self._size) if self._best else 0
        self._survivors = self._size

    def next_request(self) -> Request | None:
        while self._race is None or self._race.finished:
            if not self._start_race():
                return None
        return self._race.next_request()

    def learn(self, request: Request, outcome: Outcome) -> None:
        if self._race:
            self._race.advance()
            self._take_elites(self._race)

    def _take_elites(self, race: FRace) -> None:
        is_judged = self._best or not self.problem.initial or self.history.runs[self.problem.initial_best]
        if race.alive and is_judged and (race.has_caught_up or race.finished):
            self._best = race.alive[: self._survivors]

    def ranking(self) -> Sequence[Configuration]:
        return self._best or [self.problem.initial_best]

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
        self._race = FRace(self.problem, elites, [*seeds, *sampled], runs, first_test, self._survivors)
        self._take_elites(self._race)
        return True
