"""A solution counts only if it holds with its integers at whole values.

SCIP takes 1e-8 for zero. Times a big M, that carries real flow, and the solution can be far cheaper than the optimum.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from scip_anytime.errors import quoted
from scip_anytime.scip.native import Vector
from scip_anytime.scoring.outcome import same_value
from scip_anytime.solve.sub_mip import Matrix, SubMips

_TOLERANCES = 10  # by so many of SCIP's, a solution's cost may rise as it is made whole


class Rounded(NamedTuple):
    values: Vector
    cost: float
    """Infinite if no solution has these integers."""
    holds: bool
    """Whether it is as good as the solution seemed to be."""


class Integrality:
    def __init__(self, matrix: Matrix) -> None:
        self._matrix, self._whole = matrix, matrix.whole

    def rounded(self, values: Vector) -> Rounded:
        """With its continuous part solved again, if need be. Nearly always, this costs one check by SCIP."""
        whole = self._with_whole_integers(values)
        cost = self._cost(whole)
        if np.array_equal(whole, values):
            return Rounded(whole, cost, cost < math.inf)
        if cost == math.inf and (repaired := self._repaired(whole)) is not None:
            whole, cost = repaired, self._cost(repaired)
        direction, constant = self._whole.direction, self._whole.direction * self._whole.model.getObjoffset()
        seeming = direction * self._whole.native.objective(values)
        return Rounded(
            whole, cost, cost <= seeming or (cost < math.inf and same_value(cost, seeming, constant, _TOLERANCES))
        )

    def culprit(self, values: Vector) -> str:
        """For a solution that does not hold: the place in the model where rounding hurts the most."""
        whole, rows = self._with_whole_integers(values), self._matrix.rows
        activity = np.bincount(rows.row, rows.value * whole[rows.column], len(rows.lhs))
        excess = np.maximum(activity - rows.rhs, rows.lhs - activity) / np.maximum(np.abs(activity), 1)
        if excess.max(initial=0) > self._whole.model.feastol():
            return f"the row {quoted(self._matrix.row_name(int(excess.argmax())))}"
        worst = np.argmax(np.abs(whole - values) * (1 + np.abs(self._matrix.columns.objective)))
        return f"the variable {quoted(self._whole.native.names[worst])}"

    def _with_whole_integers(self, values: Vector) -> Vector:
        whole, count = values.copy(), self._whole.native.integer_count
        whole[:count] = values[:count].round()
        return whole

    def _cost(self, values: Vector) -> float:
        objective = self._whole.native.objective_if_feasible(values)
        return math.inf if objective is None else self._whole.direction * objective

    @functools.cached_property
    def _sub_mips(self) -> SubMips:
        return SubMips(self._matrix)

    def _repaired(self, whole: Vector) -> Vector | None:
        columns = self._matrix.columns
        lower, upper = (np.where(columns.is_integer, whole, side) for side in (columns.lower, columns.upper))
        if (problem := self._sub_mips.within(lower, upper)) is None:
            return None
        problem.model.optimize()
        return problem.best_values() if problem.model.getNSols() else None
