"""A solution counts only if it holds in the user's original model, with its integers at whole values.

SCIP takes 1e-8 for zero. Times a big M, that carries real flow, and the solution can be far cheaper than the optimum.
Its presolving can also lose a constraint.
"""

import functools
import math
import time
from typing import NamedTuple

import numpy as np

from scip_anytime.errors import quoted
from scip_anytime.kernel.library import Vector
from scip_anytime.kernel.matrix import Bounds
from scip_anytime.scoring.outcome import same_value
from scip_anytime.solving.mip import Original
from scip_anytime.solving.sub_mip import SubMips

_TOLERANCES = 10  # by so many of SCIP's, two costs may differ and still be those of one solution


class Checked(NamedTuple):
    """A solution that holds, made from one that was found."""

    values: Vector
    cost: float
    """Infinite if no solution has these integers."""
    is_as_good: bool
    """As the one that was found seemed to be. If not, a tree that has pruned by that one proves nothing."""
    is_repaired: bool = False
    """Whether its continuous variables needed other values."""


class Checker:
    def __init__(self, original: Original, is_in_a_fork: bool = False) -> None:
        self._original, self._start = original, time.monotonic()
        # SCIP's check is slower, and writes to every variable, so that a fork would need its own copy of them all.
        self._tries_the_matrix = is_in_a_fork and original.is_all_in_the_matrix

    def checked(self, values: Vector) -> Checked:
        """Nearly always, this costs one pass over the model."""
        whole = self._with_whole_integers(values)
        cost, seeming = self._cost(whole), self._seeming_cost(values)
        repaired = self._repaired(whole) if cost == math.inf else None
        if repaired is not None:
            whole, cost = repaired, self._cost(repaired)
        return Checked(whole, cost, cost <= seeming or self.is_same(cost, seeming), repaired is not None)

    def is_same(self, cost: float, other: float) -> bool:
        if math.isinf(cost) or math.isinf(other):
            return cost == other
        return same_value(cost, other, self._original.constant_cost, _TOLERANCES)

    def culprit(self, values: Vector) -> str:
        """For a solution that does not hold: the place in the model that it breaks the most."""
        original, whole = self._original, self._with_whole_integers(values)
        excess = original.matrix.excesses(whole)
        if excess.max(initial=0) > original.model.feastol():
            return f"the row {quoted(original.row_name(int(excess.argmax())))}"
        if (name := original.native.first_broken(original.other_constraints, whole)) is not None:
            return f"the constraint {quoted(name)}"
        if (drift := np.abs(whole - values) * (1 + np.abs(original.matrix.columns.objective))).any():
            return f"the variable {quoted(original.native.names[drift.argmax()])}"
        return "a bound, or a constraint handler of the model's own"

    def _with_whole_integers(self, values: Vector) -> Vector:
        whole, count = values.copy(), self._original.native.integer_count
        whole[:count] = values[:count].round() + 0.0  # no minus zero
        return whole

    def _cost(self, values: Vector) -> float:
        if self._tries_the_matrix and self._clearly_holds(values):
            return self._seeming_cost(values)
        objective = self._original.native.objective_if_feasible(values)
        return math.inf if objective is None else self._original.direction * objective

    def _seeming_cost(self, values: Vector) -> float:
        original = self._original
        if self._tries_the_matrix:
            return original.constant_cost + float((original.matrix.columns.objective * values).sum())
        return original.direction * original.native.objective(values)

    def _clearly_holds(self, values: Vector) -> bool:
        """Within half of SCIP's tolerance. SCIP itself judges all others."""
        matrix, margin = self._original.matrix, self._original.model.feastol() / 2
        implied = values[matrix.columns.is_implied_integer]
        faults = (matrix.columns.lower - values, values - matrix.columns.upper, np.abs(implied - implied.round()))
        return all((each <= margin).all() for each in (*faults, matrix.excesses(values)))

    @functools.cached_property
    def _sub_mips(self) -> SubMips:
        return SubMips(self._original)

    def _repaired(self, whole: Vector) -> Vector | None:
        """With the continuous variables solved again. That may take as long as the solve has so far, or a second."""
        if not self._original.native.integer_count:
            return None
        columns = self._original.matrix.columns
        bounds = Bounds(*(np.where(columns.is_integer, whole, side) for side in (columns.lower, columns.upper)))
        if (mip := self._sub_mips.within(bounds)) is None:
            return None
        mip.model.setParam("limits/time", max(time.monotonic() - self._start, 1))
        mip.model.optimize()
        return self._with_whole_integers(mip.best_values()) if mip.model.getNSols() else None
