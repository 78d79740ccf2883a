"""The user's model, and the Models that stand for it or for a part of it."""

import functools

import numpy as np
from pyscipopt import Model

from scip_anytime.kernel.library import Indices, Vector
from scip_anytime.kernel.matrix import Matrix, Rows
from scip_anytime.scip.native import Native, Pointers
from scip_anytime.solving.hooks import has_own_handlers


class Mip:
    """A cost is an objective value, turned so that less is better."""

    def __init__(
        self, model: Model, native: Native, columns: Indices | slice = slice(None), fixed: Vector | None = None
    ) -> None:
        """`columns` are those of the user's variables that it has, and `fixed` has the values of all others."""
        self.model, self.native, self.columns, self._fixed = model, native, columns, fixed
        self.direction = 1 if model.getObjectiveSense() == "minimize" else -1
        """The factor that turns its objective into a cost."""

    def best_values(self) -> Vector:
        """For all of the user's variables."""
        if self._fixed is None:
            return self.native.best_values()
        values = self._fixed.copy()
        values[self.columns] = self.native.best_values()
        return values

    def best_cost(self) -> float:
        model = self.model
        if not (model.getNSols() and model.getNLimSolsFound()):  # SCIP also keeps those beyond the objective limit
            return np.inf
        objective = model.getSolObjVal(model.getBestSol())  # during its event, getPrimalbound() is still the old one
        return np.inf if model.isInfinity(abs(objective)) else float(self.direction * objective)


class Original(Mip):
    """The user's own. Its arrays are read at their first use."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, Native(model))

    @functools.cached_property
    def _constraints(self) -> tuple[Rows, Pointers, Pointers]:
        return self.native.rows()

    @functools.cached_property
    def matrix(self) -> Matrix:
        """With costs as its objective, and without the constant."""
        columns = self.native.columns()
        return Matrix(columns._replace(objective=self.direction * columns.objective), self._constraints[0])

    @property
    def other_constraints(self) -> Pointers:
        """Those that are not among the matrix's rows."""
        return self._constraints[2]

    @property
    def is_all_in_the_matrix(self) -> bool:
        """Whether nothing else decides what is feasible."""
        return not (len(self.other_constraints) or has_own_handlers(self.native))

    @property
    def constant_cost(self) -> float:
        return float(self.direction * self.model.getObjoffset())

    def row_name(self, row: int) -> str:
        return Native.name_of(int(self._constraints[1][row]))
