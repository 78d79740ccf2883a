"""The rungs, from the shortest runs to the longest: their cut-off times, and which gets the next run."""

import itertools
import logging
import math
import statistics

from scip_anytime.scoring.bounds import NEAR, root_seconds
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.race import Scorer
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import DEFAULTS, Configuration

log = logging.getLogger(__name__)


def longest_cutoff_time(problem: Problem) -> float:
    budget, limit = problem.budget, problem.history.time_limit
    affordable = min(budget.max_seconds * min(budget.workers / k.RUNS_AT_THE_TOP, 1 / 4), problem.longest_cutoff_time)
    # Runs that end early, by a proof, cost less than their cut-off time.
    is_affordable = min(limit, problem.history.run_seconds) <= 1.5 * affordable and limit <= problem.longest_cutoff_time
    return limit if is_affordable else affordable


def seconds_to_a_good_solution(problem: Problem, configuration: Configuration) -> float:
    """The median time by which the loss grows at under half its first pace, or a solution is near the best."""
    history, times = problem.history, []
    for block, outcome in history.runs[configuration].items():
        scale, root, good = history.scale(block.instance), root_seconds(outcome), list[float]()
        # One solution that is never improved may be a trivial one, and then the run has not got anywhere yet.
        has_moved = len(outcome.profile) > 1 or outcome.status != Status.STOPPED or bool(outcome.bounds)
        if has_moved and history.has_real_solution(block.instance):
            points = zip(outcome.profile, scale.with_cutoff_as_worst().normalised(outcome.profile), strict=True)
            halved = (point for point, (_, quality) in points if quality <= 0.5)
            good += [seconds if scale.gap(value) <= k.POOR else max(seconds, root) for seconds, value in halved]
            # Where all runs end close together, quality is relative to tiny differences, and comes late.
            good += [seconds for seconds, value in outcome.profile if scale.gap(value) <= NEAR]
        times.append(min(good, default=outcome.seconds if outcome.status != Status.STOPPED else math.inf))
    return statistics.median_low(times) if times else math.inf


def is_cramped(problem: Problem, cutoff_time: float, seconds_spent: float = 0.0) -> bool:
    """Whether the budget buys so few runs of this length that the starts need them all, and none to the limit."""
    budget = problem.budget
    is_few = (budget.max_seconds - seconds_spent) * budget.workers < k.STEP * k.RUNS_AT_THE_TOP * cutoff_time
    return is_few and longest_cutoff_time(problem) < problem.history.time_limit


def cutoff_times(problem: Problem, good_after: float) -> list[float]:
    limit = problem.history.time_limit
    if problem.budget.max_runs < k.FEW_RUNS and math.isinf(problem.budget.max_seconds):
        return [min(limit, problem.longest_cutoff_time)]
    shortest = max(k.SHORTEST_CUTOFF_TIME, k.SOLVING_TO_SETUP * problem.budget.setup_seconds)
    first = min(max(2 * good_after, shortest), limit)
    last = longest_cutoff_time(problem)
    if problem.objective.is_decided_late:
        first = max(first, min(last, problem.history.run_seconds) / k.STEP**2)
    if is_cramped(problem, first):
        return [min(first, 2 * last)]
    if first > last / 2:
        return [min(max(first, last), 2 * last, limit)]
    steps = max(round(math.log(last / first, k.STEP)), 1)
    return [*(first * (last / first) ** (step / steps) for step in range(steps)), last]


class Probe:
    """The first runs. Each goes on until it has got going, and so shows when good solutions come."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._starts = problem, [DEFAULTS, *problem.starts]
        requests = (self._request(each, block) for block in problem.history.blocks() for each in self._starts)
        self._results_wanted = max(problem.budget.workers, 2)
        self._waiting = itertools.islice(requests, self._results_wanted)
        self.is_over = bool(problem.history.run_count)

    @property
    def good_after(self) -> float:
        return min(seconds_to_a_good_solution(self._problem, each) for each in [*self._problem.elites, *self._starts])

    def next_request(self) -> Request | None:
        return next(self._waiting, None)

    def _request(self, configuration: Configuration, block: Block) -> Request:
        problem, longest = self._problem, longest_cutoff_time(self._problem)
        cutoff_time = min(k.PROBE_SECONDS, problem.budget.max_seconds / 20, longest)
        if cutoff_time >= problem.history.time_limit:
            return Request(configuration, block)
        # If no start gets going, all later runs are twice the longest, and these count among them.
        return Request(configuration, block, cutoff_time, goes_on_until=longest * (1 + (configuration != DEFAULTS)))

    def tell(self, request: Request) -> None:
        """The defaults alone do not end it, as a start may be far quicker."""
        self._results_wanted -= 1
        may_end_it = request.configuration != DEFAULTS or not self._problem.starts
        self.is_over = not self._results_wanted or (may_end_it and math.isfinite(self.good_after))


class Ladder:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.rungs: list[Rung] = []
        self.is_cramped = False
        self._asked_by: dict[Request, tuple[Rung, float]] = {}

    def build(self, good_after: float) -> None:
        """Make the rungs. If there is a bottom one already, it keeps its races and gets a new cut-off time."""
        problem, lengths = self._problem, cutoff_times(self._problem, good_after)
        # A cramped search gets more rungs only if the time that its starts have left would buy them.
        self.is_cramped = is_cramped(problem, lengths[0], (problem.budget.seconds if self.is_cramped else 0.0))
        lengths = lengths[:1] if self.is_cramped else lengths
        log.debug("Good solutions come after %.3g s, so runs last %s s", good_after, [round(s, 2) for s in lengths])
        scorers = (Scorer(problem, each, is_top=each == lengths[-1] and not self.is_cramped) for each in lengths)
        rungs = [Rung(problem, scorer, level, 1 / len(lengths)) for level, scorer in enumerate(scorers)]
        if self.rungs:
            self.rungs[0].scorer, rungs[0] = rungs[0].scorer, self.rungs[0]
        self.rungs = rungs

    def shorten(self) -> None:
        """For the quickest in the race. A cramped search never lengthens its runs, as it cannot repeat those it has."""
        problem, bottom = self._problem, self.rungs[0]
        good_after = min(seconds_to_a_good_solution(problem, each) for each in (bottom.best_config, *bottom.races))
        if cutoff_times(problem, good_after)[0] < k.MUCH_SHORTER * bottom.cutoff_time:
            self.build(good_after)

    @property
    def proven(self) -> list[Rung]:
        """The rungs up to the highest on which a race has ended."""
        return self.rungs[: 1 + max((rung.level for rung in self.rungs if rung.has_judged), default=0)]

    @property
    def is_climbing(self) -> bool:
        return any(rung.has_favourite for rung in self.rungs[1:])

    @property
    def is_closing(self) -> bool:
        """Whether the bottom rung's best must climb now, to reach the top before the simplifying."""
        budget, upper = self._problem.budget, self.rungs[1:]
        seconds = sum(rung.race_seconds for rung in upper) / min(budget.workers, k.RUNS_IN_A_RACE)
        climb = max(seconds / budget.max_seconds, 2 * k.RUNS_IN_A_RACE * len(upper) / budget.max_runs)
        return budget.progress >= max(1 - k.SIMPLIFYING_SHARE - climb, 1 / 2)

    def by_need(self) -> list[Rung]:
        """Every rung gets the same time, if it has a use for it. In the last climb, the highest comes first."""
        return self.rungs[::-1] if self.is_closing else sorted(self.rungs, key=lambda rung: rung.seconds)

    def has_room(self, rung: Rung, is_bottom_idle: bool) -> bool:
        """A higher rung waits until its time covers a race, lest it spend all on winners that are soon outdone."""
        budget = self._problem.budget
        has_saved_up = rung.seconds + rung.race_seconds <= self.rungs[0].seconds
        is_overdue = not rung.has_judged and not rung.races and budget.progress > 1 / 3
        is_due = has_saved_up or is_overdue or is_bottom_idle or self.is_closing
        return is_due and len(rung.races) < max(budget.workers, 2)

    def charge(self, rung: Rung, request: Request) -> None:
        rung.seconds += rung.run_seconds
        self._asked_by[request] = (rung, rung.run_seconds)

    def tell(self, request: Request, outcome: Outcome) -> None:
        asker, promised = self._asked_by.pop(request, (None, 0.0))
        if asker:
            asker.seconds += outcome.seconds + self._problem.budget.overhead - promised
        for rung in self.rungs:
            before = rung.best_config
            rung.tell(request, outcome, is_ours=rung is asker)
            if rung.best_config != before:
                self._hand_down(rung)

    def _hand_down(self, rung: Rung) -> None:
        """If a higher rung has found a new best configuration by itself, the rungs below adopt it."""
        for below in self.rungs[: rung.level]:
            if rung.best_config not in below.best_configs:
                below.adopt(rung.best_config)

    def adopt(self, best_config: Configuration) -> None:
        for rung in self.proven:
            rung.adopt(best_config)
