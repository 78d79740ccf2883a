"""The local search of local_search.c."""

import ctypes
import weakref
from dataclasses import astuple, dataclass, fields

import numpy as np

from scip_anytime.kernel.library import LIBRARY, Mask, Vector
from scip_anytime.kernel.matrix import Matrix


@dataclass(frozen=True)
class MoveParams:
    """How many moves one step looks at."""

    rows: int = 6
    """Broken ones, drawn at random."""
    moves: int = 200
    """From all of those together."""
    escape_moves: int = 50
    """From one row, where no move scores; and from each row that a chain of moves answers."""
    chain_starts: int = 5
    chain_length: int = 10
    tenure: int = 5
    """A move may not be taken back for three steps, and for up to so many more."""
    worth_of_the_cost: float = 0.5
    """The score of saving an average variable's cost. Mending a row of the same weight scores 2."""


class _Params(ctypes.Structure):
    _fields_ = tuple(
        (each.name, ctypes.c_int64 if each.type is int else ctypes.c_double) for each in fields(MoveParams)
    )


class Walk:
    """Costs are without the objective's constant."""

    def __init__(self, matrix: Matrix, params: MoveParams, seed: int) -> None:
        self._matrix, self._bounds, costs = matrix, matrix.bounds, matrix.columns.objective
        self._costly = np.argsort(-np.abs(costs))[: np.count_nonzero(costs)].astype(np.int32)
        self.point, self._best = np.zeros((2, len(costs)))
        arrays = (*self._bounds, self._costly, len(self._costly), self.point, self._best)
        self._search = LIBRARY.search_open(matrix.pointer, ctypes.byref(_Params(*astuple(params))), *arrays, seed)
        if not self._search:
            raise MemoryError
        weakref.finalize(self, LIBRARY.search_close, self._search)
        self.restart(self.point, np.inf)

    def restart(self, point: Vector, known_cost: float) -> None:
        """From any point whose integers are whole. From then on, only a solution below `known_cost` counts."""
        self.point[:] = point.clip(*self._bounds)
        LIBRARY.search_restart(self._search, known_cost)

    def run(self, work: int) -> Vector | None:
        """For about so many visits of non-zeros. Returns the best solution, if it has found a better one."""
        return self._best.clip(*self._bounds) if LIBRARY.search_run(self._search, work) else None

    def state(self) -> tuple[float, Vector, Mask]:
        """Of the point, as kept up move by move: its cost, the rows' activities, and which rows it breaks."""
        count = len(self._matrix.rows.lhs)
        activities, is_broken = np.zeros(count), np.zeros(count, bool)
        return LIBRARY.search_state(self._search, activities, is_broken), activities, is_broken
