"""The neighbourhoods of LNS. Each makes the bounds of a sub-MIP around a solution, and does not solve it."""

import math
from collections.abc import Sequence

import numpy as np

from scip_anytime.kernel.library import Indices, Mask, Vector
from scip_anytime.kernel.matrix import Bounds
from scip_anytime.solving.sharing.member import Task
from scip_anytime.solving.sharing.pool import Pool, Relaxation

NAMES = ("crossover", "core", "rins", "region", "walk", "mutation", "block", "ruin")
"""In the order of their first tries."""
FOR_ANY_MODEL = frozenset(NAMES) - {"crossover", "region"}
_DIFFERS = 0.1  # between an LP's value and a solution's


def choices_of(task: Task) -> Mask:
    """The variables that a sub-MIP fixes unless it frees them. Amounts stay free, to follow the choices."""
    columns = task.original.matrix.columns
    is_choice = columns.is_integer & (columns.upper - columns.lower <= task.params.few_values)
    return is_choice if 2 * is_choice.sum() >= columns.is_integer.sum() else columns.is_integer


def fixing(task: Task, values: Vector, is_fixed: Mask) -> Bounds:
    """A value that is NaN, or outside its variable's bounds, fixes nothing."""
    columns = task.original.matrix.columns
    is_fixed = is_fixed & (columns.lower <= values) & (values <= columns.upper)
    return Bounds(np.where(is_fixed, values, columns.lower), np.where(is_fixed, values, columns.upper))


class Neighbourhoods:
    """Each gets the solution, and its size as a share of the integer variables. Those come first in SCIP's order."""

    def __init__(self, task: Task, pool: Pool, rng: np.random.Generator) -> None:
        self._task, self._pool, self._rng, self._matrix = task, pool, rng, task.original.matrix
        self._count, self._is_choice = task.original.native.integer_count, choices_of(task)
        self._lower = self._matrix.columns.lower[: self._count]
        self.mates: Sequence[Vector] = ()
        """Other solutions, for crossover."""

    def is_ready(self, name: str) -> bool:
        if name in ("core", "rins"):
            return bool(self._pool.relaxations())
        if name == "region":
            return not self._is_choice.all()
        return name != "crossover" or bool(len(self.mates))

    def bounds(self, name: str, values: Vector, size: float) -> Bounds:
        free: Indices = getattr(self, name)(values[: self._count], size)
        is_fixed = np.ones_like(self._is_choice) if name == "region" else self._is_choice.copy()
        is_fixed[free] = False
        return fixing(self._task, values, is_fixed)

    def _least(self, scores: Vector, size: float) -> Indices:
        wanted = math.ceil(size * self._count)
        return np.argpartition(scores, wanted - 1)[:wanted]

    def _random(self) -> Vector:
        return self._rng.random(self._count)

    def _relaxation(self) -> Relaxation:
        relaxations = self._pool.relaxations()
        return relaxations[self._rng.integers(len(relaxations))]

    def mutation(self, best: Vector, size: float) -> Indices:
        """At random (Rothberg, 2007)."""
        return self._least(self._random(), size)

    def block(self, best: Vector, size: float) -> Indices:
        """Variables that were made one after another often belong to one period, or one machine."""
        places = self._rng.integers(self._count) + np.arange(math.ceil(size * self._count))
        return self._task.original.native.integers[places % self._count]

    def ruin(self, best: Vector, size: float) -> Indices:
        """Give up some of the solution's choices, and allow every other (Schrimpf et al., 2000)."""
        return np.flatnonzero((best == self._lower) | (self._random() < size))

    def rins(self, best: Vector, size: float) -> Indices:
        """Those on which an LP differs from the solution (Danna et al., 2005), and then others at random."""
        return self._least(self._random() - (np.abs(best - self._relaxation().values) > _DIFFERS), size)

    def core(self, best: Vector, size: float) -> Indices:
        """As `ruin`, but it allows only the choices that an LP finds nearly as good as its own."""
        relaxation = self._relaxation()
        prices = np.abs(np.nan_to_num(relaxation.reduced_costs, nan=np.inf))
        ranks = np.argsort(np.lexsort((self._random(), relaxation.values <= self._lower, prices)))
        is_cheap = ranks * (0.5 + self._random()) < size * self._count
        return np.flatnonzero(np.where(best > self._lower, self._random() < math.sqrt(size), is_cheap))

    def crossover(self, best: Vector, size: float) -> Indices:
        """All on which a share of the other solutions differ from this one (Rothberg, 2007)."""
        mates = self._rng.permutation(len(self.mates))[: math.ceil(size * len(self.mates))]
        return np.flatnonzero(np.any([self.mates[each][: self._count] != best for each in mates], axis=0))

    def walk(self, best: Vector, size: float) -> Indices:
        """Outwards from one of the solution's choices, along the rows, as GINS does."""
        return self._outwards(best, math.ceil(size * self._count), self._count)

    def region(self, best: Vector, size: float) -> Indices:
        """A walk outside which all amounts are fixed too. Where they are many, no other step is small."""
        columns = len(self._is_choice)
        return self._outwards(best, math.ceil(size * columns), columns)

    def _outwards(self, best: Vector, wanted: int, among: int) -> Indices:
        """So many of the first `among` columns."""
        columns_of, rows_of = self._matrix.rows.terms, self._matrix.by_column
        # A long row ties its variables only loosely, and would fill the neighbourhood by itself.
        is_open, is_new = columns_of.lengths <= max(wanted // 2, 4), np.ones(len(self._is_choice), bool)
        starts = np.argsort(self._random() + (best == self._lower))
        free, frontier, restarts = list[Indices](), np.empty(0, np.intp), 0
        while wanted > 0:
            if not len(frontier):  # each new start takes twice as many, lest a loose model need thousands
                if not len(starts := starts[is_new[starts]]):
                    break
                frontier, restarts = starts[: 1 << restarts // 4], restarts + 1
            is_new[frontier] = False
            free.append(frontier[frontier < among][:wanted])
            wanted -= len(free[-1])
            rows = _unseen(rows_of.of(frontier), is_open)
            is_open[rows] = False
            frontier = _unseen(columns_of.of(self._rng.permutation(rows)), is_new)
        return np.concatenate(free)

    def rens(self, size: float) -> Bounds:
        """It needs no solution: fix what an LP has at whole values (Berthold, 2014), but for a share of that."""
        values, is_fixed = np.full(len(self._is_choice), np.nan), self._is_choice.copy()
        relaxed = self._relaxation().values
        values[: self._count] = relaxed.round()
        is_fixed[: self._count] &= np.isclose(relaxed, relaxed.round()) & (self._random() >= size)
        return fixing(self._task, values, is_fixed)

    def kick(self, values: Vector, size: float) -> Bounds:
        """A sub-MIP without this solution: a share of its choices is forbidden, and all that it left out is allowed."""
        chosen = np.flatnonzero(self._is_choice[: self._count] & (values[: self._count] > self._lower))
        bounds = self.bounds("ruin", values, min(2 * size, 1))
        forbidden = self._rng.permutation(chosen)[: math.ceil(size * len(chosen))]
        bounds.lower[forbidden], bounds.upper[forbidden] = self._lower[forbidden], values[forbidden] - 1
        return bounds


def _unseen(items: Indices, is_unseen: Mask) -> Indices:
    """Each once, in their order."""
    items = items[is_unseen[items]]
    return np.take(items, np.sort(np.unique(items, return_index=True)[1]))
