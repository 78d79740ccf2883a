"""A few whole schedules, side by side on fresh blocks, until one is left or their share of the budget is spent."""

import itertools
from collections.abc import Sequence

from scip_anytime.search.fast.duel import Yardstick
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import Configuration

_CLEAR = 0.6  # a sum of log ratios of loss that decides, on two blocks or more
_MARGIN = 0.03  # the mean by which a challenger must lead at the end
_FEWEST_BLOCKS = 2


class Playoff:
    """Nobody's older runs count: every run leaves a solution, so later runs have more to recall."""

    def __init__(
        self, problem: Problem, candidates: Sequence[Configuration], horizon: float, until: float, most_blocks: int
    ) -> None:
        """The first candidate holds the title; alone, it only gathers solutions. `until` is a share of the budget."""
        self._problem, self._history, self._until = problem, problem.history, until
        self._yardstick = Yardstick(problem, horizon)
        self._alive = list(dict.fromkeys(candidates))
        seeds = self._history.blocks(stream=1000 + self._history.run_count)
        blocks = itertools.islice(seeds, max(len(self._history.referees), most_blocks))
        # The instances that were seen least come first, for each adds the most to what can be recalled.
        self._blocks = sorted(blocks, key=lambda block: self._history.longest_run(block.instance))[:most_blocks]

    def _excess(self, challenger: Configuration, holder: Configuration) -> list[float]:
        return self._yardstick.duel(challenger, holder, self._blocks).excess

    def _is_out(self, candidate: Configuration) -> bool:
        excesses = (self._excess(candidate, other) for other in self._alive if other != candidate)
        is_beaten = any(len(each) >= _FEWEST_BLOCKS and sum(each) > _CLEAR for each in excesses)
        return is_beaten or self._history.has_failed(candidate)

    def _drop_the_beaten(self) -> None:
        for candidate in list(self._alive):
            if len(self._alive) > 1 and self._is_out(candidate):
                self._alive.remove(candidate)
                self._blocks = self._blocks if len(self._alive) > 1 else []

    def _wanted(self) -> list[Request]:
        """The runs that are not in yet, block by block. Past its time, it only finishes the blocks that have begun."""
        self._drop_the_beaten()
        history, horizon = self._history, self._yardstick.horizon
        is_late = self._problem.budget.progress >= self._until
        blocks = [
            block
            for place, block in enumerate(self._blocks)
            if not is_late
            or place < _FEWEST_BLOCKS
            or any(block in history.runs[each] or block in history.pending[each] for each in self._alive)
        ]
        length = None if self._yardstick.is_full else horizon
        return [Request(each, b, length) for b in blocks for each in self._alive if history.lacks(each, b, horizon)]

    def next_request(self) -> Request | None:
        return next((r for r in self._wanted() if r.block not in self._history.pending[r.configuration]), None)

    @property
    def is_over(self) -> bool:
        return not self._wanted()

    @property
    def leader(self) -> Configuration:
        holder, *challengers = self._alive
        excesses = {each: self._excess(each, holder) for each in challengers if not self._history.has_failed(each)}
        means = {each: sum(excess) / len(excess) for each, excess in excesses.items() if len(excess) >= _FEWEST_BLOCKS}
        return min([holder, *means], key=lambda each: means.get(each, -_MARGIN))
