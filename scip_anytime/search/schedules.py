"""Searching for a schedule: the settings of its tree, whether a warm start pays, and which members earn their time."""

import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scip_anytime.plan import MAIN_SOLVE, OWN_SOLUTIONS, WARM_START, Plan
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast.race import PairedComparison, Race, Scorer
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem, Search, Worth
from scip_anytime.space.space import Configuration

# Shares of the budget. The warm start is tried early, since if it pays, the tree's settings hardly matter.
_WARM_START_AT, _TREES_UNTIL, _SOLUTIONS_UNTIL = 0.2, 0.55, 0.9
_TREE_RUNS_IN_THE_BUDGET = 80
_FEW_SECONDS, _RUNS_IN_THE_BUDGET = 5.0, 24  # a schedule's runs are no shorter, if the budget buys so many
_TIMES_THE_WAIT = 3  # nor shorter than so many times the wait for a first solution
_SOLUTIONS_AT_FIRST, _SOLUTIONS_THAT_AGREE = 4, 12
_HEAVIER = 4.0  # the factor on a member's weight that is raced. Runs are too noisy to show a smaller one

Steps = Iterator[Request | None]
"""None waits for a result."""


class ScheduleSearch(Search):
    """It races the tree's settings as plain ones, in runs whose length depends on the budget and not on the limit."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.helpers
        self._helpers, budget = problem.helpers, problem.budget
        affordable = budget.max_seconds * budget.workers / _TREE_RUNS_IN_THE_BUDGET
        longest = min(affordable if math.isfinite(affordable) else 10.0, problem.history.time_limit / 2)
        trees = [problem.space.configuration(each.assigned) for each in problem.elites]
        self._trees = FastSearch(replace(problem, elites=trees, longest_cutoff_time=longest, ends_at_optimum=False))
        allowed = (each for each in problem.elites[:1] if self._helpers.may_warm_start or not each.plan.folders)
        self._earlier = next((each for each in allowed if each.plan.is_schedule), None)
        """An earlier search's schedule, or one with the user's solutions. It stands until one beats it."""
        self._cutoff_time = self._length_of_a_run()
        self._tree_runs: set[Request] = set()
        self._rung: Rung | None = None
        self._worths: dict[str, Worth] = {}
        self._steps, self._blocks = self._all_steps(), self._blocks_to_solve()

    def _length_of_a_run(self) -> float:
        budget, limit = self.problem.budget, self.history.time_limit
        affordable = budget.max_seconds * budget.workers / _RUNS_IN_THE_BUDGET
        usual = min(max(self._trees.problem.longest_cutoff_time, min(_FEW_SECONDS, affordable)), limit / 2)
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
        yield from self._race(self._schedule(self._best_tree, is_warm), "the best tree")
        yield from self._race(self._best_tree, "the best settings with nothing beside them")
        # The best tree alone need not be the best beside LNS, which can make up for a quick one's stall.
        for tree in (self._helpers.built_in_tree, *self._trees.best_of_each_length()):
            yield from self._race(self._schedule(tree, is_warm), "another tree")
        # Better solutions gain far more than any choice of members, so they come first.
        yield from self._improve_the_solutions(until=_SOLUTIONS_UNTIL)
        yield from self._race_the_members()

    def _race_the_trees(self, until: float) -> Steps:
        self._rung = None
        while self.problem.budget.progress < until and ((request := self._trees.next_request()) or self._tree_runs):
            self._tree_runs.update(filter(None, [request]))
            yield request
        self._cutoff_time = self._length_of_a_run()

    def _gather_solutions(self) -> Steps:
        history, helpers = self.history, self._helpers
        while self.problem.budget.progress < 1 / 2:
            # A few solutions are a poor warm start, so where they promise a good one, more come before its race.
            wanted = min(len(history.referees), _SOLUTIONS_THAT_AGREE) if helpers.solutions_agree() else 0
            if len(history.covered(self._best, self._cutoff_time)) >= max(wanted, _SOLUTIONS_AT_FIRST):
                break
            yield self._another_solve()

    def _race_a_warm_start(self) -> Steps:
        # No run starts from its own instance's solution.
        if self._helpers.count_solutions() > (len(self.history.referees) == 1):
            cold = self._best
            warm = Configuration(cold.plan.with_warm_start(OWN_SOLUTIONS), cold.assigned)
            yield from self._race(warm, "a warm start", is_favourite=self._helpers.solutions_agree())
            self._price(WARM_START, cold, warm)

    def _race_the_members(self) -> Steps:
        """First without each, the least useful first. Then each that is left races with more weight."""
        finds = self.history.finds_by_member(self._best)
        names = sorted({each.name for each in self._best.plan} - {MAIN_SOLVE, WARM_START}, key=lambda n: (finds[n], n))
        for name in names:
            best = self._best
            lesser = Configuration(best.plan.without(name), best.assigned)
            # What seldom helps in these runs may yet help in longer ones, so only a clear lead switches it off.
            yield from self._race(lesser, f"no {name}", is_favourite=not finds[name])
            self._price(name, lesser, best)
        for name in [*names[::-1], MAIN_SOLVE]:
            if self._best.plan.is_schedule and self._best.plan.first(name):
                heavier = Configuration(_heavier(self._best.plan, name), self._best.assigned)
                yield from self._race(heavier, f"more time for {name}", is_favourite=False)

    def _race(self, challenger: Configuration, name: str, is_favourite: bool = True) -> Steps:
        """Workers that the race cannot use gather solutions, unless it is runs that the budget counts."""
        problem = replace(self.problem, elites=[self._best])
        self._rung = rung = Rung(problem, Scorer(problem, self._cutoff_time), level=0, share=_WARM_START_AT)
        if rung.is_untried(challenger):
            rung.enter(Race(challenger, name, is_favourite))
        while rung.races:
            yield rung.next_request() or (self._another_solve() if math.isinf(problem.budget.max_runs) else None)

    def _price(self, member: str, without: Configuration, whole: Configuration) -> None:
        """A run that was stopped for losing counts as if it had found nothing more."""
        scorer = Scorer(self.problem, self._cutoff_time)
        if excess := scorer.excess_so_far(without, whole) or [-each for each in scorer.excess_so_far(whole, without)]:
            paired = PairedComparison(excess, is_tie=False, price=0.0)
            self._worths[member] = Worth([member], paired.extra_loss, paired.blocks, self._cutoff_time)

    def _improve_the_solutions(self, until: float) -> Steps:
        """Each better solution is a better start for the other instances, until a round over all finds none."""
        history, before = self.history, None

        def best_values() -> list[float | None]:
            return [each.best for each in history.referees.values()]

        def has_time() -> bool:
            return self.problem.budget.progress < until

        while self._best.plan.folders and has_time() and before != best_values():
            before = best_values()
            yield from (self._another_solve() for _ in before if has_time())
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
        trees = self._trees.ranking() if self._trees.cutoff_time or self.problem.elites or self.problem.initial else []
        return next((each for each in trees if not self.history.has_failed(each)), self._helpers.built_in_tree)

    @property
    def _best(self) -> Configuration:
        winner = self._rung.best_config if self._rung else self._earlier
        if winner and not self.history.has_failed(winner):
            return Configuration(winner.plan.on_one_core(), winner.assigned)
        return self._schedule(self._best_tree, is_warm=False)

    def _schedule(self, tree: Configuration, is_warm: bool) -> Configuration:
        plan = self._helpers.with_members(tree.settings)
        return Configuration(plan.with_warm_start(OWN_SOLUTIONS) if is_warm else plan, tree.assigned)

    def next_request(self) -> Request | None:
        return next(self._steps, None)

    def learn(self, request: Request, outcome: Outcome) -> None:
        if request in self._tree_runs:
            self._tree_runs.remove(request)
            self._trees.learn(request, outcome)
        elif self._rung:
            self._rung.tell(request, outcome, is_ours=True)

    def ranking(self) -> Sequence[Configuration]:
        others = (self._schedule(each, is_warm=False) for each in self._trees.ranking())
        sound = (each for each in (self._best, *others) if not self.history.has_failed(each))
        return [Configuration(self._helpers.on_cores(each.plan), each.assigned) for each in sound]

    def worths(self) -> list[Worth]:
        return list(self._worths.values())

    @property
    def cutoff_time(self) -> float:
        return self._cutoff_time if self.history.covered(self._best, self._cutoff_time) else self._trees.cutoff_time

    @property
    def is_race_open(self) -> bool:
        return not self._best.plan.folders and self._trees.is_race_open

    @property
    def unjudged_starts(self) -> int:
        return self._trees.unjudged_starts

    @property
    def shortest_cutoff_time(self) -> float | None:
        return self._trees.shortest_cutoff_time

    @property
    def has_settled(self) -> bool:
        """Not before the warm start has had its race."""
        return self.problem.budget.progress > _WARM_START_AT and self._rung is None and self._trees.has_settled


def _heavier(plan: Plan, name: str) -> Plan:
    return plan.mapped(lambda each: replace(each, weight=_HEAVIER * each.weight) if each.name == name else each)
