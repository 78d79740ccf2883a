"""Sub-MIPs: the model with some variables fixed. Only what is left free is given to SCIP."""

import functools
from dataclasses import dataclass

import numpy as np
from pyscipopt import Model

from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.native import Columns, Indices, Native, Pointers, Rows, Vector

_FEASIBILITY, _EPSILON = 1e-6, 1e-9  # SCIP's tolerances
_WORTH_ANOTHER_ROUND = 0.1  # the share of the non-zeros that a round of propagation must remove
# These limits of the user's are for the whole solve. And our variables have no names.
_OWN_SETTINGS = {
    "limits/time": 1e20,
    "limits/softtime": -1,
    "limits/solutions": -1,
    "limits/bestsol": -1,
    "misc/usevartable": False,
    "misc/useconstable": False,
    "misc/catchctrlc": False,
    "display/verblevel": 0,
    "visual/vbcfilename": "-",
    "visual/bakfilename": "-",
}


@dataclass(frozen=True)
class Problem:
    """A Model that stands for the user's, or for a part of it."""

    model: Model
    native: Native
    direction: int
    """The factor that turns its objective into a cost."""
    columns: Indices | slice
    """Those of the user's variables that it has."""
    fixed: Vector | None = None
    """The values of all others."""

    @classmethod
    def of(cls, model: Model) -> "Problem":
        return cls(model, Native(model), 1 if model.getObjectiveSense() == "minimize" else -1, slice(None))

    def best_values(self) -> Vector:
        """For all of the user's variables."""
        if self.fixed is None:
            return self.native.best_values()
        values = self.fixed.copy()
        values[self.columns] = self.native.best_values()
        return values


class Matrix:
    """The user's model as arrays, each read at its first use."""

    def __init__(self, whole: Problem) -> None:
        self.whole = whole

    @functools.cached_property
    def columns(self) -> Columns:
        return self.whole.native.columns()

    @functools.cached_property
    def _constraints(self) -> tuple[Rows, Pointers, Pointers]:
        return self.whole.native.rows()

    @property
    def rows(self) -> Rows:
        return self._constraints[0]

    @property
    def other_constraints(self) -> Pointers:
        return self._constraints[2]

    def row_name(self, row: int) -> str:
        return Native.name_of(int(self._constraints[1][row]))


class SubMips:
    """It builds one after another in the same SCIP, which has the user's parameters and none of their plug-ins."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix, self._whole = matrix, matrix.whole
        self.model = quiet_model()
        self.native = Native(self.model)
        self.native.copy_parameters(self._whole.native)
        self.native.overrule(_OWN_SETTINGS)

    def copy(self) -> Problem:
        return self._built(self._matrix.columns, self._matrix.rows, np.arange(self._whole.native.size))

    def within(self, lower: Vector, upper: Vector) -> Problem | None:
        """None if propagation shows it to be infeasible."""
        columns = self._matrix.columns._replace(lower=lower.copy(), upper=upper.copy())
        if (rows := _propagated(columns, self._matrix.rows)) is None:
            return None
        if len(self._matrix.other_constraints):
            return self._built(columns, rows, np.arange(len(lower)))
        _fix_the_unconstrained(columns, rows, self._whole.direction)
        return self._built(columns, rows, np.flatnonzero(columns.lower < columns.upper))

    def _built(self, columns: Columns, rows: Rows, free: Indices) -> Problem:
        fixed, place = columns.lower.copy(), np.zeros(len(columns.lower), np.intp)
        fixed[free], place[free] = 0, np.arange(len(free))
        costs = columns._replace(objective=self._whole.direction * columns.objective)
        self.model.freeProb()
        self.model.createProbBasic("sub-MIP")
        self.native.fill(Columns(*(each[free] for each in costs)), rows._replace(column=place[rows.column]))  # type: ignore[arg-type]
        if others := self._matrix.other_constraints.tolist():
            self.native.copy_constraints(self._whole.native, others)
        offset = self._whole.direction * self._whole.model.getObjoffset()
        self.model.addObjoffset(offset + float((costs.objective * fixed).sum()))
        return Problem(self.model, self.native, 1, free, fixed)


def _propagated(columns: Columns, rows: Rows) -> Rows | None:
    """The rows that still bind, on the columns that are still free. Tightens the columns' bounds in place."""
    lower, upper = columns.lower, columns.upper
    slack = _FEASIBILITY * np.maximum(np.abs(np.where(np.isfinite(rows.rhs), rows.rhs, rows.lhs)), 1)
    size_before = np.inf
    while True:
        rows = _without_fixed_columns(rows, lower, upper)
        row, column, value, lhs, rhs = rows
        low, high = value * lower[column], value * upper[column]
        least = np.bincount(row, np.minimum(low, high), len(lhs))
        most = np.bincount(row, np.maximum(low, high), len(lhs))
        if np.any((least > rhs + slack) | (most < lhs - slack)):
            return None
        lengths = np.bincount(row, minlength=len(lhs))
        binds = ((least < lhs - _EPSILON) | (most > rhs + _EPSILON)) & (lengths > 0)
        if len(row) >= (1 - _WORTH_ANOTHER_ROUND) * size_before:
            return _only(rows, binds)
        size_before = len(row)
        # A column is fixed where a row leaves it no room: less than one step if it is integer, and otherwise none.
        for room, sign in ((rhs - least, 1), (most - lhs, -1)):
            is_stuck = np.where(columns.is_integer[column], (room + slack)[row] < np.abs(value), room[row] <= _EPSILON)
            down, up = column[is_stuck & (sign * value > 0)], column[is_stuck & (sign * value < 0)]
            upper[down] = lower[down]
            lower[up] = upper[up]
        # A row with one continuous column is a bound, unless it would contradict the others.
        alone = np.flatnonzero((binds & (lengths == 1))[row] & ~columns.is_integer[column])
        ends = np.sort([lhs[row[alone]] / value[alone], rhs[row[alone]] / value[alone]], axis=0)
        np.maximum.at(lower, column[alone], np.minimum(ends[0], upper[column[alone]]))
        np.minimum.at(upper, column[alone], np.maximum(ends[1], lower[column[alone]]))
        rows, slack = _only(rows, binds), slack[binds]


def _without_fixed_columns(rows: Rows, lower: Vector, upper: Vector) -> Rows:
    is_fixed = lower == upper
    shift = np.bincount(rows.row, rows.value * np.where(is_fixed, lower, 0)[rows.column], len(rows.lhs))
    free = np.flatnonzero(~is_fixed[rows.column] & (rows.value != 0))
    return Rows(rows.row[free], rows.column[free], rows.value[free], rows.lhs - shift, rows.rhs - shift)


def _only(rows: Rows, is_kept: np.ndarray) -> Rows:
    kept = np.flatnonzero(is_kept[rows.row])
    renumbered = (is_kept.cumsum() - 1)[rows.row[kept]]
    return Rows(renumbered, rows.column[kept], rows.value[kept], rows.lhs[is_kept], rows.rhs[is_kept])


def _fix_the_unconstrained(columns: Columns, rows: Rows, direction: int) -> None:
    lower, upper, costs = columns.lower, columns.upper, direction * columns.objective
    cheapest = np.where(costs > 0, lower, np.where(costs < 0, upper, np.clip(0, lower, upper)))
    is_alone = (np.bincount(rows.column, minlength=len(costs)) == 0) & np.isfinite(cheapest)
    lower[is_alone] = upper[is_alone] = cheapest[is_alone]
