"""The duals and the reduced costs of an LP."""

from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model

from scip_anytime.scip.native import Native
from scip_anytime.scip.portfolio import usable
from scip_anytime.solving.mip import Original

AS_IT_IS_WRITTEN = {
    "presolving/maxrounds": 0,
    "misc/usesymmetry": 0,
    "propagating/maxrounds": 0,
    "propagating/maxroundsroot": 0,
}
"""SCIP has duals only for the rows that reach the LP solver, and any row that it adds takes a part of them."""


class Prices(NamedTuple):
    """By how much the objective rises with each row's side, and with each variable. Both are in the Model's order."""

    duals: list[float]
    reduced_costs: list[float]


def keep_the_duals(model: Model) -> bool:
    """If it is a pure LP. They are fixed, so that no configuration changes them."""
    if is_lp := (native := Native(model)).is_pure_lp():
        model.setHeuristics(SCIP_PARAMSETTING.OFF)  # a solution from one could end the solve before the LP is solved
        for name, value in usable(AS_IT_IS_WRITTEN).items():
            native.overrule({name: value})
            native.fix(name, True)
    return is_lp


def prices_of(model: Model) -> Prices:
    """Of an LP that was solved to optimality after `keep_the_duals`."""
    original = Original(model)
    (terms, lhs, rhs), values = original.matrix.rows, original.best_values()
    rows = np.repeat(np.arange(len(lhs)), terms.lengths)
    is_bound = np.bincount(rows, terms.values != 0, len(lhs)) == 1
    duals = np.where(is_bound, 0.0, [model.getDualsolLinear(each) for each in model.getConss(transformed=False)])
    costs = original.matrix.columns.objective - original.matrix.by_column.times(duals)
    # SCIP makes a bound of a row with one variable. That variable's reduced cost is the price of the first tight one.
    for at in np.flatnonzero(is_bound[rows] & (terms.values != 0)):
        row, column, factor = rows[at], terms.items[at], terms.values[at]
        side = lhs[row] if costs[column] / factor > 0 else rhs[row]
        if np.isfinite(side) and model.isFeasEQ(values[column], side / factor):
            duals[row], costs[column] = costs[column] / factor, 0.0
    return Prices((original.direction * duals + 0.0).tolist(), (original.direction * costs + 0.0).tolist())
