"""Solves of the model with some integer variables fixed. Their solutions count, and their proofs and bounds do not."""

import math
from typing import NamedTuple

import numpy as np

from scip_anytime.scip.native import Vector
from scip_anytime.solve.exchange import Exchange, is_better
from scip_anytime.solve.pool import Source

_NO_LIMIT = 1e20
_FEW_VALUES = 10
# These limits of the user's are for the whole solve. And a solution of one step would be checked in vain in the next.
_OWN_LIMITS = {
    "limits/softtime": -1,
    "limits/solutions": -1,
    "limits/bestsol": -1,
    "limits/maxorigsol": 0,
}


class Step(NamedTuple):
    gain: float
    """By how much it beat the best of all members. Infinite for a first solution."""
    seconds: float
    is_finished: bool
    """Whether nothing better is left under these fixings."""
    has_begun: bool
    """Whether it got as far as the root."""


class SubMips:
    """Its vectors have a value for each integer variable."""

    def __init__(self, trader: Exchange, seconds: float | None) -> None:
        self.trader, self.seconds = trader, seconds
        self._model, self._native = trader.model, trader.native
        self.lower, self.upper = (side[self._native.integers] for side in self._native.bounds())
        # An integer with many values is an amount, which must be free to follow the choices, unless most are such.
        is_choice = self.upper - self.lower <= _FEW_VALUES
        self._may_fix = is_choice | (is_choice.mean() < 1 / 2)
        self._fixings = np.full(len(self.lower), np.nan)
        self._users_limit = trader.direction * self._model.getObjlimit()
        self._native.overrule(_OWN_LIMITS)

    @property
    def has_solution(self) -> bool:
        return math.isfinite(self.trader.board.best_cost())

    def best(self) -> Vector:
        """Of all members. There must be one."""
        board = self.trader.board
        while (values := board.values(board.posts()[0])) is None:
            pass
        return values[self._native.integers].round()

    def solve(self, fixings: Vector, source: Source, seconds: float, patience: float, idle_nodes: int = -1) -> Step:
        """NaN leaves a variable free, and so does a value outside its bounds.

        Once any member has a solution, it ends after `patience` seconds, or so many nodes, without a gain.
        """
        model, trader = self._model, self.trader
        start, before = trader.clock(), trader.board.best_cost()
        self._fix(np.where(self._may_fix & (self.lower <= fixings) & (fixings <= self.upper), fixings, np.nan))
        model.setObjlimit(trader.direction * min(before, self._users_limit))
        self._native.overrule({"limits/time": min(seconds, _NO_LIMIT), "limits/stallnodes": idle_nodes})
        trader.begin(source, patience)
        model.optimize()
        trader.send()
        if math.isinf(before) and np.isnan(fixings).all():
            trader.post_any_proof()
        is_finished, has_begun = model.getStageName() == "SOLVED", model.getNTotalNodes() > 0
        model.freeTransform()
        gain = before - trader.own_cost if is_better(trader.own_cost, before) else 0.0
        return Step(gain, trader.clock() - start, is_finished, has_begun or is_finished)

    def _fix(self, fixings: Vector) -> None:
        integers, is_kept = self._native.integers, fixings == self._fixings
        freed = np.flatnonzero(~np.isnan(self._fixings) & ~is_kept)
        self._native.set_bounds(integers[freed], self.lower[freed], self.upper[freed])
        fixed = np.flatnonzero(~np.isnan(fixings) & ~is_kept)
        self._native.set_bounds(integers[fixed], fixings[fixed], fixings[fixed])
        self._fixings = fixings
