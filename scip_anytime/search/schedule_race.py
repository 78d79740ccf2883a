"""A few whole schedules, side by side on fresh blocks, until one is left or their share of the budget is spent."""

import itertools
import math
import statistics
from collections.abc import Sequence

from scip_anytime.search.fast.constants import PRIOR_NOISE
from scip_anytime.search.fast.race import Scorer
from scip_anytime.search.history import Block, Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import Configuration

# Leads, in standard errors. The holder is a sound choice, and luck has several playoffs in which to oust it.
_CLEAR, _AT_THE_END = 2.0, 1.0
_FEWEST_BLOCKS = 2


class ScheduleRace:
    """Nobody's older runs count: every run leaves a solution, so later runs have more to recall."""

    def __init__(
        self, problem: Problem, candidates: Sequence[Configuration], cutoff_time: float, until: float, most_blocks: int
    ) -> None:
        """The first candidate holds the title; alone, it only gathers solutions. `until` is a share of the budget."""
        self._problem, self._history, self._until = problem, problem.history, until
        self._scorer = Scorer(problem, cutoff_time)
        self._alive = list(dict.fromkeys(candidates))
        seeds = self._history.blocks(stream=1000 + self._history.run_count)
        blocks = itertools.islice(seeds, max(len(self._history.referees), most_blocks))
        self._blocks = sorted(blocks, key=self._turn_of)[:most_blocks]

    def _turn_of(self, block: Block) -> tuple[float, bool]:
        """First come the instances whose solutions are from short runs, as those mislead recall; then the unseen."""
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
        """Each takes the title from those before it only by a lead, so a tie goes to the earlier."""
        best_config, *challengers = self._alive
        for each in challengers:
            if not self._history.has_failed(each) and self._lead(each, best_config) > _AT_THE_END:
                best_config = each
        return best_config
