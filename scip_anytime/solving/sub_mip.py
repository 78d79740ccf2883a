"""Copies of the user's model without their plug-ins: whole ones, and sub-MIPs that have only what is left free."""

import numpy as np
from pyscipopt import Model

from scip_anytime.kernel.matrix import Bounds, Columns, Rows
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.native import Native
from scip_anytime.solving.mip import Mip, Original
from scip_anytime.solving.settings import SILENT

# They are about the whole solve, and in the model's own sense, while a sub-MIP always minimises.
_LIMITS = ("time", "softtime", "solutions", "bestsol", "primal", "dual", "gap", "absgap", "restarts")
_NAMELESS = {"misc/usevartable": False, "misc/useconstable": False}


def _with_the_parameters_of(original: Original) -> tuple[Model, Native]:
    native = Native(model := quiet_model())
    native.copy_parameters(original.native)
    native.overrule(SILENT | _NAMELESS | {"misc/resetstat": True})
    return model, native


def copy_of(original: Original) -> Mip:
    """The same model, with its sense, its limits and the flags of its constraints."""
    model, native = _with_the_parameters_of(original)
    native.copy_problem(original.native)
    model.setObjlimit(original.model.getObjlimit())
    return Mip(model, native)


class SubMips:
    """It builds one after another in the same SCIP."""

    def __init__(self, original: Original) -> None:
        self._original = original
        self.model, self.native = _with_the_parameters_of(original)

    def within(self, bounds: Bounds) -> Mip | None:
        """None if propagation shows it to be infeasible."""
        original, matrix = self._original, self._original.matrix
        bounds = Bounds(bounds.lower.copy(), bounds.upper.copy())
        if len(matrix.propagate(bounds)):
            return None
        columns, rows = matrix.columns._replace(lower=bounds.lower, upper=bounds.upper), matrix.binding_rows(bounds)
        if len(original.other_constraints):
            free = np.arange(len(bounds.lower))
        else:
            _fix_the_unconstrained(columns, rows)
            free = np.flatnonzero(columns.lower < columns.upper)
        fixed, place = columns.lower.copy(), np.zeros(len(columns.lower), np.int32)
        fixed[free], place[free] = 0, np.arange(len(free))
        self.model.freeProb()
        self.model.createProbBasic("sub-MIP")
        for limit in _LIMITS:
            self.native.fix(f"limits/{limit}", False)
            self.model.resetParam(f"limits/{limit}")
        terms = rows.terms._replace(items=place[rows.terms.items])
        self.native.fill(Columns._make(each[free] for each in columns), rows._replace(terms=terms))
        if len(original.other_constraints):
            self.native.copy_constraints(original.native, original.other_constraints)
        self.model.addObjoffset(original.constant_cost + float((columns.objective * fixed).sum()))
        return Mip(self.model, self.native, free, fixed)


def _fix_the_unconstrained(columns: Columns, rows: Rows) -> None:
    lower, upper, costs = columns.lower, columns.upper, columns.objective
    cheapest = np.where(costs > 0, lower, np.where(costs < 0, upper, np.clip(0, lower, upper)))
    is_alone = (np.bincount(rows.terms.items, minlength=len(costs)) == 0) & np.isfinite(cheapest)
    lower[is_alone] = upper[is_alone] = cheapest[is_alone]
