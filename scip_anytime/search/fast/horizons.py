"""How long the runs on each rung are. The first horizon comes from the runs, and the last from the budget."""

import itertools
import math
import statistics

from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast import constants as k
from scip_anytime.search.protocol import Problem
from scip_anytime.search.requests import Request
from scip_anytime.space.space import DEFAULTS, Configuration


def longest_horizon(problem: Problem) -> float:
    budget, limit = problem.budget, problem.history.time_limit
    affordable = min(budget.max_seconds * min(budget.workers / k.RUNS_AT_THE_TOP, 1 / 4), problem.longest_horizon)
    # Runs that end early, by a proof, cost less than their horizon.
    is_affordable = min(limit, problem.history.run_seconds) <= 1.5 * affordable and limit <= problem.longest_horizon
    return limit if is_affordable else affordable


def seconds_to_a_good_solution(problem: Problem, configuration: Configuration) -> float:
    """The median time by which the loss grows at under half its first pace, or an improvement is near the best."""
    times = []
    for block, outcome in problem.history.runs[configuration].items():
        # One solution that is never improved may be a trivial one, and then the run has not got anywhere yet.
        has_moved = len(outcome.profile) > 1 or outcome.status != Status.STOPPED
        scale = problem.history.scale(block.instance)
        points = zip(outcome.profile, scale.with_cutoff_as_worst().normalised(outcome.profile), strict=True)
        good = [seconds for (seconds, _), (_, quality) in points if quality <= 0.5 and has_moved]
        # Where all runs end close together, quality is relative to tiny differences, and comes late.
        good += [seconds for seconds, value in outcome.profile[1:] if scale.gap(value) <= k.NEAR_THE_BEST]
        times.append(min(good, default=outcome.seconds if outcome.status != Status.STOPPED else math.inf))
    return statistics.median_low(times) if times else math.inf


def horizons(problem: Problem, good_after: float) -> list[float]:
    limit = problem.history.time_limit
    if problem.budget.max_runs < k.FEW_RUNS and math.isinf(problem.budget.max_seconds):
        return [min(limit, problem.longest_horizon)]
    shortest = max(k.SHORTEST_HORIZON, k.SOLVING_TO_OVERHEAD * problem.budget.overhead)
    first = min(max(2 * good_after, shortest), limit)
    last = longest_horizon(problem)
    if problem.objective.is_decided_late:
        first = max(first, min(last, problem.history.run_seconds) / k.STEP**2)
    if first > last / 2:
        return [min(max(first, last), 2 * last, limit)]
    steps = max(round(math.log(last / first, k.STEP)), 1)
    return [*(first * (last / first) ** (step / steps) for step in range(steps)), last]


class Probe:
    """The first runs, long enough to show when good solutions come. If none do, they are done again for longer."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._starts = problem, [DEFAULTS, *problem.starts]
        self._horizon = min(k.PROBE_SECONDS, problem.budget.max_seconds / 20, longest_horizon(problem))
        self._waiting, self._under_way = self._round(), 0
        self.is_over = bool(problem.history.run_count)

    @property
    def good_after(self) -> float:
        return min(seconds_to_a_good_solution(self._problem, each) for each in [*self._problem.elites, *self._starts])

    def _round(self) -> list[Request]:
        history = self._problem.history
        horizon = self._horizon if self._horizon < history.time_limit else None
        requests = (Request(each, block, horizon) for block in history.blocks() for each in self._starts)
        return list(itertools.islice(requests, max(self._problem.budget.workers, 2)))[::-1]

    def next_request(self) -> Request | None:
        self._under_way += bool(self._waiting)
        return self._waiting.pop() if self._waiting else None

    def tell(self, outcome: Outcome) -> None:
        self._under_way -= 1
        if self._waiting or (self._under_way and (outcome.seconds >= self._horizon or math.isinf(self.good_after))):
            return  # the others end at the same moment
        self.is_over = math.isfinite(self.good_after) or self._horizon >= longest_horizon(self._problem)
        if not self.is_over:
            self._horizon = min(k.STEP * self._horizon, longest_horizon(self._problem))
            self._waiting = self._round()
