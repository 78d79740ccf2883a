"""Searching for a schedule: the settings of the tree that takes turns with LNS, and whether a warm start pays."""

import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scip_anytime.plan import OWN_SOLUTIONS, Plan, Stage
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast.constants import PRIOR_NOISE
from scip_anytime.search.fast.race import Scorer
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import Configuration

# Shares of the budget. The warm start is tried early, since if it pays, the tree's settings hardly matter.
_WARM_START_AT, _TREES_UNTIL = 0.2, 0.8
_TREE_RUNS_IN_THE_BUDGET = 80
_FEW_SECONDS, _RUNS_IN_THE_BUDGET = 5.0, 24  # a schedule's runs are no shorter, if the budget buys so many
_TIMES_THE_WAIT = 3  # nor shorter than so many times the wait for a first solution
_SOLUTIONS_AT_FIRST, _SOLUTIONS_BY_WARM_START = 4, 12
_FEWEST_BLOCKS, _BLOCKS_TO_TRY_A_WARM_START, _MOST_BLOCKS = 2, 6, 24
_CLEAR, _AT_THE_END = 2.0, 1.0  # leads, in standard errors


class ScheduleSearch(FastSearch):
    """It races the tree's settings as plain ones, in runs whose length depends on the budget and not on the limit."""

    def __init__(self, problem: Problem) -> None:
        assert problem.helpers
        self._whole, self._helpers, budget = problem, problem.helpers, problem.budget
        affordable = budget.max_seconds * budget.workers / _TREE_RUNS_IN_THE_BUDGET
        longest = min(affordable if math.isfinite(affordable) else 10.0, problem.history.time_limit / 2)
        trees = [problem.space.configuration(each.assigned) for each in problem.elites]
        super().__init__(
            replace(problem, budget=replace(budget), elites=trees, longest_cutoff_time=longest, ends_at_optimum=False)
        )
        self._pace_the_trees()
        self._cutoff_time = self._length_of_a_run()
        self._winner = next((each for each in problem.elites[:1] if each.plan.is_schedule), None)
        """Of a race of schedules. Without one, the best tree's schedule stands."""
        if self._winner and not self._helpers.may_warm_start and self._winner.plan.folders:
            self._winner = None
        self._steps = self._all_steps()
        self._step = next(self._steps, None)
        self._tree_runs: set[Request] = set()

    def _pace_the_trees(self) -> None:
        budget = self._whole.budget
        shares = {"max_seconds": _TREES_UNTIL * budget.max_seconds, "max_runs": _TREES_UNTIL * budget.max_runs}
        vars(self.problem.budget).update(vars(budget) | shares)

    def _length_of_a_run(self) -> float:
        budget, limit = self._whole.budget, self.history.time_limit
        affordable = budget.max_seconds * budget.workers / _RUNS_IN_THE_BUDGET
        usual = min(max(self.problem.longest_cutoff_time, min(_FEW_SECONDS, affordable)), limit / 2)
        return min(max(usual, _TIMES_THE_WAIT * self._wait_for_a_solution()), limit)

    def _wait_for_a_solution(self) -> float:
        """The quickest on a typical instance. Runs that were too short to find any say nothing, unless all were."""
        waits: dict[str, float] = {}
        for block, run in (pair for runs in self.history.runs.values() for pair in runs.items() if pair[1].profile):
            waits[block.instance] = min(waits.get(block.instance, math.inf), run.profile[0][0])
        return statistics.median(waits.values() or [max(map(self.history.longest_run, self.history.referees))])

    def _all_steps(self) -> Iterator["ScheduleRace | float"]:
        """Each is a race of schedules, or the share of the budget up to which the trees race."""
        if self._helpers.may_warm_start and not self._best.plan.folders:
            yield from self._try_a_warm_start()
        if is_warm := bool(self._best.plan.folders):
            # A few poor solutions hold a warm start in a poor corner, so good ones come before any comparison.
            yield self._race([self._best], 1, min(_SOLUTIONS_BY_WARM_START, len(self.history.referees)))
        else:
            yield _TREES_UNTIL
        runs = -1
        while runs < (runs := self.history.run_count):
            rivals = (self._schedule(each, is_warm) for each in (self._best_tree, self._helpers.built_in_tree))
            yield (race := self._race([self._best, *rivals], 1, _MOST_BLOCKS))
            self._winner = race.best_config

    def _try_a_warm_start(self) -> Iterator["ScheduleRace | float"]:
        yield _WARM_START_AT * (self._helpers.count_solutions() < _SOLUTIONS_AT_FIRST or not self.history.run_count)
        self._cutoff_time = self._length_of_a_run()
        if len(self.history.referees) < 2 and self._helpers.count_solutions() < 2:
            return
        cold, warm = self._best, self._schedule(self._best_tree, is_warm=True)
        yield self._race([cold], 0.5, _SOLUTIONS_AT_FIRST)
        if self._helpers.count_solutions():
            # A warm start gets better with every solution, so where they agree, a tie this early counts for it.
            candidates = [warm, cold] if self._helpers.solutions_agree() else [cold, warm]
            yield (race := self._race(candidates, 0.7, _BLOCKS_TO_TRY_A_WARM_START))
            self._winner = self._winner if race.best_config == cold else warm

    def _race(self, candidates: Sequence[Configuration], until: float, most_blocks: int) -> "ScheduleRace":
        alone = [Configuration(each.plan.on_one_core(), each.assigned) for each in candidates]
        return ScheduleRace(self._whole, alone, self._cutoff_time, until, most_blocks)

    @property
    def _best_tree(self) -> Configuration:
        """The built-in one, unless the user has brought another, or the race has judged any."""
        if not (super().cutoff_time or self._whole.elites or self._whole.initial):
            return self._helpers.built_in_tree
        return next(
            (each for each in super()._elites() if not self.history.has_failed(each)), self._helpers.built_in_tree
        )

    @property
    def _best(self) -> Configuration:
        if self._winner and not self.history.has_failed(self._winner):
            return Configuration(self._winner.plan.on_one_core(), self._winner.assigned)
        return self._schedule(self._best_tree, is_warm=False)

    @staticmethod
    def _schedule(tree: Configuration, is_warm: bool) -> Configuration:
        turns = Stage(tree.settings, recall=OWN_SOLUTIONS if is_warm else None, turns=True)
        return Configuration(Plan((turns, Stage())), tree.assigned)

    def _next_request(self) -> Request | None:
        self._pace_the_trees()
        while self._step is not None:
            if isinstance(self._step, ScheduleRace):
                if not self._step.is_over:
                    return self._step.next_request()
            elif self._whole.budget.progress < self._step:
                self._tree_runs.update(filter(None, [request := super()._next_request()]))
                if self._tree_runs:
                    return request
            self._step = next(self._steps, None)
        return None

    def _update(self, request: Request, outcome: Outcome) -> None:
        self._pace_the_trees()
        if request in self._tree_runs:
            self._tree_runs.remove(request)
            super()._update(request, outcome)

    def _elites(self) -> Sequence[Configuration]:
        others = (self._schedule(each, is_warm=False) for each in super()._elites())
        sound = (each for each in (self._best, *others) if not self.history.has_failed(each))
        return [Configuration(self._helpers.on_cores(each.plan), each.assigned) for each in sound]

    @property
    def cutoff_time(self) -> float:
        return self._cutoff_time if self._winner else super().cutoff_time

    @property
    def is_race_open(self) -> bool:
        return not self._winner and super().is_race_open

    @property
    def has_settled(self) -> bool:
        """With a warm start, the trees race no more."""
        return not self._best.plan.folders and self._step == _TREES_UNTIL and super().has_settled


class ScheduleRace:
    """A few schedules, side by side. Older runs do not count, for warm starts get better with each run."""

    def __init__(
        self, problem: Problem, candidates: Sequence[Configuration], cutoff_time: float, until: float, most_blocks: int
    ) -> None:
        """A tie goes to the first candidate; alone, it only gathers solutions. `until` is a share of the budget."""
        self._problem, self._history, self._until = problem, problem.history, until
        self._scorer = Scorer(problem, cutoff_time)
        self._alive = list(dict.fromkeys(candidates))
        seeds = self._history.blocks(stream=1000 + self._history.run_count)
        blocks = itertools.islice(seeds, max(len(self._history.referees), most_blocks))
        self._blocks = sorted(blocks, key=self._turn_of)[:most_blocks]

    def _turn_of(self, block: Block) -> tuple[float, bool]:
        """First come the instances whose solutions are from short runs, as those mislead; then the unseen."""
        longest = self._history.longest_run(block.instance)
        return longest or self._scorer.cutoff_time, bool(longest)

    def _lead(self, candidate: Configuration, other: Configuration) -> float:
        excess = self._scorer.compare(candidate, other, self._blocks).excess
        if len(excess) < _FEWEST_BLOCKS:
            return 0.0
        variance = statistics.pvariance(excess) + PRIOR_NOISE**2 / len(excess)
        return -statistics.fmean(excess) / math.sqrt(variance / len(excess))

    def _is_out(self, candidate: Configuration) -> bool:
        is_beaten = any(self._lead(other, candidate) > _CLEAR for other in self._alive if other != candidate)
        return is_beaten or self._history.has_failed(candidate)

    def _drop_the_beaten(self) -> None:
        for candidate in list(self._alive):
            if len(self._alive) > 1 and self._is_out(candidate):
                self._alive.remove(candidate)
                self._blocks = self._blocks if len(self._alive) > 1 else []

    def _wanted(self) -> list[Request]:
        """The runs that are not in yet, block by block. Past its time, it only finishes the blocks that have begun."""
        self._drop_the_beaten()
        history, cutoff_time = self._history, self._scorer.cutoff_time
        is_late = self._problem.budget.progress >= self._until
        blocks = [
            block
            for place, block in enumerate(self._blocks)
            if not is_late
            or place < _FEWEST_BLOCKS
            or any(block in history.runs[each] or block in history.pending[each] for each in self._alive)
        ]
        length = None if self._scorer.is_full else cutoff_time
        return [Request(each, b, length) for b in blocks for each in self._alive if history.lacks(each, b, cutoff_time)]

    def next_request(self) -> Request | None:
        return next((r for r in self._wanted() if r.block not in self._history.pending[r.configuration]), None)

    @property
    def is_over(self) -> bool:
        return not self._wanted()

    @property
    def best_config(self) -> Configuration:
        """Each replaces those before it only by a clear lead."""
        best_config, *challengers = self._alive
        for each in challengers:
            if not self._history.has_failed(each) and self._lead(each, best_config) > _AT_THE_END:
                best_config = each
        return best_config
