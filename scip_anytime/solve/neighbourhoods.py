"""The neighbourhoods of LNS. Each picks the integer variables to free, given the incumbent and a share of them."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from scip_anytime.scip.native import Indices, Vector
from scip_anytime.solve.pool import Relaxation
from scip_anytime.solve.sub_mip import Matrix

Neighbourhood = Callable[[Vector, float], Indices]

_DIFFERS = 0.1  # between an LP's value and a solution's


class Neighbourhoods:
    """Its vectors have a value for each integer variable, in SCIP's order."""

    def __init__(self, matrix: Matrix, rng: np.random.Generator) -> None:
        self._matrix, self._rng = matrix, rng
        self._size = matrix.whole.native.integer_count
        self._lower = matrix.columns.lower[: self._size]

    def _count(self, share: float) -> int:
        return math.ceil(share * self._size)

    def _least(self, scores: Vector, share: float) -> Indices:
        return np.argpartition(scores, self._count(share) - 1)[: self._count(share)]

    def mutation(self, best: Vector, share: float) -> Indices:
        """At random (Rothberg, 2007)."""
        return self._least(self._rng.random(self._size), share)

    def block(self, best: Vector, share: float) -> Indices:
        """Variables that were made one after another often belong to one period, or one machine."""
        places = self._rng.integers(self._size) + np.arange(self._count(share))
        return self._matrix.whole.native.integers[places % self._size]

    def ruin(self, best: Vector, share: float) -> Indices:
        """Give up some of the incumbent's choices, and allow every other (Schrimpf et al., 2000)."""
        return np.flatnonzero((best == self._lower) | (self._rng.random(self._size) < share))

    def rins(self, relaxation: Relaxation, best: Vector, share: float) -> Indices:
        """Those on which the LP differs from the incumbent (Danna et al., 2005), and then others at random."""
        return self._least(self._rng.random(self._size) - (np.abs(best - relaxation.values) > _DIFFERS), share)

    def core(self, relaxation: Relaxation, best: Vector, share: float) -> Indices:
        """As `ruin`, but it allows only the choices that the LP finds nearly as good as its own."""
        prices = np.abs(np.nan_to_num(relaxation.reduced_costs, nan=np.inf))
        ranks = np.argsort(np.lexsort((self._rng.random(self._size), relaxation.values <= self._lower, prices)))
        is_chosen, given_up = best > self._lower, self._rng.random(self._size) < math.sqrt(share)
        is_cheap = ranks * self._rng.uniform(0.5, 1.5, self._size) < self._count(share)
        return np.flatnonzero(np.where(is_chosen, given_up, is_cheap))

    def crossover(self, earlier: Vector, best: Vector, share: float) -> Indices:
        """All on which a share of the earlier solutions differ from the incumbent (Rothberg, 2007)."""
        mates = self._rng.choice(earlier, math.ceil(share * len(earlier)), replace=False)
        return np.flatnonzero(np.any(mates != best, axis=0))

    def walk(self, best: Vector, share: float) -> Indices:
        """Outwards from one of the incumbent's choices, along the constraints (as GINS does)."""
        (columns_of, rows_of), wanted = self._graph, self._count(share)
        # A long row ties its variables only loosely, and would fill the neighbourhood by itself.
        is_open = columns_of.lengths <= max(wanted // 2, 4)
        is_new = np.ones(len(rows_of.lengths), bool)
        starts = np.argsort(self._rng.random(self._size) + (best == self._lower))
        free, frontier, restarts = list[Indices](), np.empty(0, np.intp), 0
        while wanted > 0:
            if not len(frontier):  # each new start takes twice as many, lest a loose model need thousands
                starts = starts[is_new[starts]]
                frontier, restarts = starts[: 1 << restarts // 4], restarts + 1
            is_new[frontier] = False
            free.append(frontier[frontier < self._size][:wanted])
            wanted -= len(free[-1])
            rows = self._unseen(rows_of[frontier], is_open)
            is_open[rows] = False
            frontier = self._unseen(columns_of[self._rng.permutation(rows)], is_new)
        return np.concatenate(free)

    @staticmethod
    def _unseen(items: Indices, is_unseen: NDArray[np.bool_]) -> Indices:
        """Each once, in their order."""
        items = items[is_unseen[items]]
        return np.take(items, np.sort(np.unique(items, return_index=True)[1]))

    @functools.cached_property
    def _graph(self) -> tuple["_Lists", "_Lists"]:
        """The columns of each row, and the rows of each column."""
        rows = self._matrix.rows
        return _Lists(rows.row, rows.column, len(rows.lhs)), _Lists(
            rows.column, rows.row, self._matrix.whole.native.size
        )


class _Lists:
    """Many lists in one array."""

    def __init__(self, owners: Indices, items: Indices, count: int) -> None:
        self.lengths = np.bincount(owners, minlength=count)
        self._starts, self._items = self.lengths.cumsum() - self.lengths, items[np.argsort(owners, kind="stable")]

    def __getitem__(self, owners: Indices) -> Indices:
        """Those of these owners, joined."""
        lengths = self.lengths[owners]
        shifts = np.repeat(self._starts[owners] - (lengths.cumsum() - lengths), lengths)
        return np.asarray(self._items[shifts + np.arange(len(shifts))])
