"""The little presolving that local search needs, at the cost of a few passes over the matrix."""

from typing import NamedTuple

import numpy as np

from scip_anytime.kernel.library import Indices, Vector
from scip_anytime.kernel.matrix import Bounds, Lists, Matrix, Rows

_MOST_ROUNDS = 5  # totals of totals. A chain of stocks would take a round for each period


class _Slacks(NamedTuple):
    """Continuous variables, each of which occurs only in one equality."""

    columns: Indices
    factors: Vector
    bounds: Bounds
    rows: Indices
    terms: Lists
    sides: Vector


class Reduction:
    """A model without its redundant rows and its slacks. Every column keeps its place, and a slack is fixed at 0.

    A slack, such as a total that the objective minimises, would make each move in its equality break that row.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._rounds: list[_Slacks] = []
        self.constant = 0.0
        """Of the cost, from the slacks."""
        self.matrix = _binding(matrix, matrix.bounds)
        while len(self._rounds) < _MOST_ROUNDS and len((slacks := _slacks_in(self.matrix)).columns):
            self._rounds.append(slacks)
            self._take_out(slacks)
        # Only now, since a slack's implied bounds would keep its row from being redundant.
        self.matrix.propagate(bounds := self.matrix.bounds)
        self.matrix = _binding(self.matrix, bounds)

    def _take_out(self, slacks: _Slacks) -> None:
        """Its cost goes to the other variables of its row, and its bounds become the sides of that."""
        matrix, columns, rows = self.matrix, slacks.columns, slacks.rows
        terms, lhs, rhs = matrix.rows.terms, matrix.rows.lhs.copy(), matrix.rows.rhs.copy()
        bounds, prices = matrix.bounds, np.zeros(len(lhs))
        prices[rows] = matrix.columns.objective[columns] / slacks.factors
        costs = matrix.columns.objective - matrix.by_column.times(prices)
        self.constant += float(prices[rows] @ slacks.sides)
        lhs[rows], rhs[rows] = np.sort([slacks.sides - slacks.factors * bound for bound in slacks.bounds], axis=0)
        costs[columns] = bounds.lower[columns] = bounds.upper[columns] = 0
        self.matrix = _binding(Matrix(matrix.columns._replace(objective=costs), Rows(terms, lhs, rhs)), bounds)

    def restored(self, values: Vector) -> Vector:
        """A solution of the reduced model, as one of the whole."""
        values = values.copy()
        for slacks in reversed(self._rounds):
            values[slacks.columns] = ((slacks.sides - slacks.terms.times(values)) / slacks.factors).clip(*slacks.bounds)
        return values


def _binding(matrix: Matrix, bounds: Bounds) -> Matrix:
    return Matrix(matrix.columns._replace(lower=bounds.lower, upper=bounds.upper), matrix.binding_rows(bounds))


def _slacks_in(matrix: Matrix) -> _Slacks:
    """One for each equality at most."""
    columns = np.flatnonzero(~matrix.columns.is_integer & (matrix.by_column.lengths == 1))
    places = matrix.by_column.starts[columns]
    rows, factors = matrix.by_column.items[places].astype(np.intp), matrix.by_column.values[places]
    fit = np.flatnonzero((matrix.rows.lhs[rows] == matrix.rows.rhs[rows]) & (factors != 0))
    chosen = fit[np.unique(rows[fit], return_index=True)[1]]
    columns, rows = columns[chosen], rows[chosen]
    bounds = Bounds(matrix.columns.lower[columns], matrix.columns.upper[columns])
    return _Slacks(columns, factors[chosen], bounds, rows, matrix.rows.terms.part(rows), matrix.rows.rhs[rows])
