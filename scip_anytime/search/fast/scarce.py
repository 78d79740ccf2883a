"""Racing where the budget buys only a few dozen runs."""

import math

from scip_anytime.search.fast.arena import Arena, Challenge
from scip_anytime.search.fast.duel import Duel, Yardstick

_CUSHION = 0.25  # in the leader's typical losses; two tiny losses must not differ by a large factor
_LIKELY_WIN = 0.5  # standard errors
_BLOCKS_AT_THE_LIMIT, _BLOCKS_BELOW = 4, 8
_RACE_SHARE = 1 / 6  # of the budget, that one challenger may take


class RatioYardstick(Yardstick):
    """Among a few blocks, the hardest instance would decide alone. So each counts by its ratio."""

    typical_noise = 0.7
    _look_ahead = 3  # the rung above has few runs with which to catch a stall

    def excess(self, ours: float, theirs: float, unit: float) -> float:
        return math.log((ours + _CUSHION * unit) / (theirs + _CUSHION * unit))

    def loss_at(self, excess: float, theirs: float, unit: float) -> float:
        return (theirs + _CUSHION * unit) * math.exp(excess) - _CUSHION * unit


class HastyArena(Arena):
    """The short runs below scarce ones. Those could never confirm a small gain, so these look for large ones."""

    _most_maturity = 0.5
    _most_evidence = 6


class ScarceArena(Arena):
    """Each challenger is a best bet, with a record like the leader's. So it gets patience, and the better one wins."""

    runs_for_guesses = 200
    _yardstick_kind = RatioYardstick
    _head_start_blocks = 4
    _widest_slack = 1.2

    @property
    def fewest_blocks(self) -> int:
        return math.ceil(self.most_blocks / 2)

    @property
    def most_blocks(self) -> int:
        budget, yardstick = self._problem.budget, self.yardstick
        affordable = round(_RACE_SHARE * budget.max_seconds * budget.workers / yardstick.horizon)
        return max(min(affordable, _BLOCKS_AT_THE_LIMIT if yardstick.is_full else _BLOCKS_BELOW), 1)

    @property
    def _maturity(self) -> float:
        return 1.0

    def _wins_at_the_end(self, challenge: Challenge, duel: Duel) -> bool:
        return self._lead(challenge, duel) > _LIKELY_WIN * duel.error
