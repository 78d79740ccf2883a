"""Searching for a schedule: the settings of the tree that takes turns with LNS, and whether a warm start pays."""

import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scip_anytime.plan import OWN_SOLUTIONS, Plan, Stage
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast.race import Race, Scorer
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import Configuration

# Shares of the budget. The warm start is tried early, since if it pays, the tree's settings hardly matter.
_WARM_START_AT, _TREES_UNTIL = 0.2, 0.8
_TREE_RUNS_IN_THE_BUDGET = 80
_FEW_SECONDS, _RUNS_IN_THE_BUDGET = 5.0, 24  # a schedule's runs are no shorter, if the budget buys so many
_TIMES_THE_WAIT = 3  # nor shorter than so many times the wait for a first solution
_SOLUTIONS_AT_FIRST, _SOLUTIONS_THAT_AGREE = 4, 12

Steps = Iterator[Request | None]
"""None waits for a result."""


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
        allowed = (each for each in problem.elites[:1] if self._helpers.may_warm_start or not each.plan.folders)
        self._earlier = next((each for each in allowed if each.plan.is_schedule), None)
        """An earlier search's schedule, or one with the user's solutions. It stands until one beats it."""
        self._cutoff_time, self._trees_until = self._length_of_a_run(), 0.0
        self._tree_runs: set[Request] = set()
        self._rung: Rung | None = None
        self._steps, self._blocks = self._all_steps(), self._blocks_to_solve()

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

    def _all_steps(self) -> Steps:
        if self._helpers.may_warm_start and not self._best.plan.folders:
            if not self.history.run_count:  # solutions that the user has brought need not wait for the trees
                yield from self._race_a_warm_start()
                if self._best.plan.folders:
                    self._earlier = self._best
            yield from self._race_the_trees(until=_WARM_START_AT)
            if not self._best.plan.folders:
                yield from self._gather_solutions()
                yield from self._race_a_warm_start()
        if not (is_warm := bool(self._best.plan.folders)):
            yield from self._race_the_trees(until=_TREES_UNTIL)
        # The best tree alone need not be the best beside LNS, which can make up for a quick one's stall.
        quick = [rung.best_config for rung in self._ladder.rungs if rung.has_judged]
        for tree in dict.fromkeys([self._best_tree, *quick, self._helpers.built_in_tree]):
            yield from self._race(self._schedule(tree, is_warm))
        if is_warm:
            yield from self._improve_the_solutions()

    def _race_the_trees(self, until: float) -> Steps:
        self._trees_until, self._rung = until, None
        while self._whole.budget.progress < until and ((request := super()._next_request()) or self._tree_runs):
            self._tree_runs.update(filter(None, [request]))
            yield request
        self._cutoff_time = self._length_of_a_run()

    def _gather_solutions(self) -> Steps:
        history, helpers, budget = self.history, self._helpers, self._whole.budget
        while budget.progress < 1 / 2:
            # A few solutions are a poor warm start, so where they promise a good one, more come before its race.
            wanted = min(len(history.referees), _SOLUTIONS_THAT_AGREE) if helpers.solutions_agree() else 0
            if len(history.covered(self._best, self._cutoff_time)) >= max(wanted, _SOLUTIONS_AT_FIRST):
                break
            yield self._another_solve()

    def _race_a_warm_start(self) -> Steps:
        helpers = self._helpers
        # No run starts from its own instance's solution.
        if helpers.count_solutions() > (len(self.history.referees) == 1):
            yield from self._race(self._schedule(self._best, is_warm=True), is_favourite=helpers.solutions_agree())

    def _race(self, challenger: Configuration, is_favourite: bool = True) -> Steps:
        """Workers that the race cannot use gather solutions, unless it is runs that the budget counts."""
        problem = replace(self._whole, elites=[self._best])
        self._rung = rung = Rung(problem, Scorer(problem, self._cutoff_time), level=0, share=_WARM_START_AT)
        if rung.is_untried(challenger):
            rung.enter(Race(challenger, "a warm start" if challenger.plan.folders else "a schedule", is_favourite))
        while rung.races:
            yield rung.next_request() or (self._another_solve() if math.isinf(problem.budget.max_runs) else None)

    def _improve_the_solutions(self) -> Steps:
        """Each better solution is a better start for the other instances, until a round over all finds none."""
        history, before = self.history, None

        def best_values() -> list[float | None]:
            return [each.best for each in history.referees.values()]

        while before != best_values():
            before = best_values()
            yield from (self._another_solve() for _ in before)
            while before == best_values() and any(history.pending.values()):
                yield None

    def _another_solve(self) -> Request:
        cutoff_time = self._cutoff_time if self._cutoff_time < self.history.time_limit else None
        return Request(self._best, next(self._blocks), cutoff_time)

    def _blocks_to_solve(self) -> Iterator[Block]:
        blocks = self.history.blocks(stream=1000 + self.history.run_count)
        while True:
            yield from sorted(itertools.islice(blocks, len(self.history.referees)), key=self._turn_of)

    def _turn_of(self, block: Block) -> tuple[float, bool]:
        """First come the instances whose solutions are from short runs, as those mislead; then the unseen."""
        longest = self.history.longest_run(block.instance)
        return longest or self._cutoff_time, bool(longest)

    @property
    def _best_tree(self) -> Configuration:
        """The built-in one, unless the user has brought another, or the race has judged any."""
        trees = super()._elites() if super().cutoff_time or self._whole.elites or self._whole.initial else []
        return next((each for each in trees if not self.history.has_failed(each)), self._helpers.built_in_tree)

    @property
    def _best(self) -> Configuration:
        winner = self._rung.best_config if self._rung else self._earlier
        if winner and winner.plan.is_schedule and not self.history.has_failed(winner):
            return Configuration(winner.plan.on_one_core(), winner.assigned)
        return self._schedule(self._best_tree, is_warm=False)

    @staticmethod
    def _schedule(tree: Configuration, is_warm: bool) -> Configuration:
        turns = Stage(tree.settings, recall=OWN_SOLUTIONS if is_warm else None, turns=True)
        return Configuration(Plan((turns, Stage())), tree.assigned)

    def _pace_the_trees(self) -> None:
        budget = self._whole.budget
        shares = {"max_seconds": _TREES_UNTIL * budget.max_seconds, "max_runs": _TREES_UNTIL * budget.max_runs}
        vars(self.problem.budget).update(vars(budget) | shares)

    def _next_request(self) -> Request | None:
        self._pace_the_trees()
        return next(self._steps, None)

    def _update(self, request: Request, outcome: Outcome) -> None:
        self._pace_the_trees()
        if request in self._tree_runs:
            self._tree_runs.remove(request)
            super()._update(request, outcome)
        elif self._rung:
            self._rung.tell(request, outcome, is_ours=True)

    def _elites(self) -> Sequence[Configuration]:
        others = (self._schedule(each, is_warm=False) for each in super()._elites())
        sound = (each for each in (self._best, *others) if not self.history.has_failed(each))
        return [Configuration(self._helpers.on_cores(each.plan), each.assigned) for each in sound]

    @property
    def cutoff_time(self) -> float:
        return self._cutoff_time if self.history.covered(self._best, self._cutoff_time) else super().cutoff_time

    @property
    def is_race_open(self) -> bool:
        return not self._best.plan.folders and super().is_race_open

    @property
    def has_settled(self) -> bool:
        """Not before the warm start has had its race."""
        return self._trees_until == _TREES_UNTIL and super().has_settled
