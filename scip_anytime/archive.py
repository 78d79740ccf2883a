"""The solutions of earlier instances, and the warm start that is made of the latest."""

import hashlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Solution = Mapping[str, float]
"""By variable name."""

MOST_IN_A_WARM_START = 24
UNLISTED = "#unlisted"
"""In a solution, the name that stands for every variable which it does not list."""
_DEFAULT_LABEL = re.compile(r"[xvCX]\d+")  # of Pyomo, linopy, PySCIPOpt, PuLP and others


def by_position(place: int) -> str:
    """The name of a variable in a file that has no names."""
    return f"#{place}"


@dataclass(frozen=True)
class ArchivedSolution:
    """The best solution of one instance."""

    name: str
    """The instance's, or the file's."""
    values: Solution
    key: str | None = None
    """The instance's, if it is known."""
    objective: float = 0.0
    dated: float = 0.0
    """When its instance or its file was last changed."""

    def is_of(self, name: str, key: str) -> bool:
        return key.startswith(self.key[:24]) if self.key else self.name == name.rpartition("/")[2]


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Solutions as one table, the form in which they travel with a run."""

    labels: Sequence[str]
    """Of the solutions, the latest first."""
    names: Sequence[str]
    values: NDArray[np.float64]
    """A row for each solution. A column for each name, and a last one for all other variables. NaN is unknown."""
    is_listed: NDArray[np.bool_]
    """Whether the solution itself has that name."""

    @classmethod
    def of(cls, solutions: Sequence[ArchivedSolution]) -> Self:
        """SCIP's own files leave out the zeros. One that lists a zero says nothing of what it lacks."""
        names = dict.fromkeys(name for each in solutions for name in each.values if name != UNLISTED)
        places = {name: place for place, name in enumerate([*names, UNLISTED])}
        values, is_listed = np.zeros((len(solutions), len(places))), np.zeros((len(solutions), len(places)), bool)
        for row, given in enumerate(each.values for each in solutions):
            listed = [places[name] for name in given]
            values[row] = given.get(UNLISTED, math.nan if 0 in given.values() else 0)
            values[row, listed], is_listed[row, listed] = list(given.values()), True
        return cls([each.name for each in solutions], list(names), values, is_listed[:, :-1])

    def __len__(self) -> int:
        return len(self.values)

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self.names).encode() + self.values.tobytes()).hexdigest()[:12]

    def places(self, names: Sequence[str], respelt: Callable[[str], str]) -> NDArray[np.intp]:
        """Each name's column, or -1. `respelt` gives the name under which a variable may have reached the solver."""
        ours = {name: place for place, name in enumerate(self.names)}
        if not ours.keys() <= set(names):
            ours = {respelt(name): place for name, place in ours.items()} | ours
        return np.array([ours.get(name, -1) for name in names], dtype=np.intp)

    def shares_matched(self, places: NDArray[np.intp], integers: int) -> NDArray[np.float64]:
        """For each solution: the share of its names that the model has, or of the model's `integers`, if more."""
        matches = self.is_listed[:, np.unique(places[places >= 0])].sum(axis=1)
        possible = np.minimum(self.is_listed.sum(axis=1), integers)
        return np.where(possible > 0, np.minimum(matches / np.maximum(possible, 1), 1), 1.0)

    def only(self, rows: NDArray[np.intp]) -> Self:
        labels = [self.labels[row] for row in rows]
        return replace(self, labels=labels, values=self.values[rows], is_listed=self.is_listed[rows])


def has_default_labels(solution: Solution) -> bool:
    return all(_DEFAULT_LABEL.fullmatch(name) or name in (UNLISTED, "ONE_VAR_CONSTANT") for name in solution)
