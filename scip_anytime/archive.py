"""The solutions of earlier instances, and the warm start that is made of the latest."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Values = Mapping[str, float]
"""A solution, by variable name."""

MOST_IN_A_WARM_START = 24
STAMPED = "solution-"
"""How the name of a file begins that `solve` has named by the time."""
UNLISTED = "#unlisted"
"""In a solution, the name that stands for every variable which it does not list."""
_DEFAULT_LABEL = re.compile(r"[xvCX]\d+")  # of Pyomo, linopy, PySCIPOpt, PuLP and others


def by_position(place: int | str) -> str:
    """The name of a variable in a file that has no names."""
    return f"#{place}"


@dataclass(frozen=True)
class ArchivedSolution:
    """The best solution of one instance."""

    name: str
    """The instance's, or the file's."""
    values: Values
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

    def aligned(self, places: NDArray[np.intp], size: int) -> NDArray[np.float64]:
        """A column for each of a model's variables, given the place of each name there, or -1."""
        aligned = np.repeat(self.values[:, -1:], size, axis=1)
        for row, is_listed in enumerate(self.is_listed):  # solutions may spell one variable in different ways
            known = np.flatnonzero(is_listed & (places >= 0))
            aligned[row, places[known]] = self.values[row, known]
        return aligned

    def shares_matched(self, places: NDArray[np.intp], integers: int) -> NDArray[np.float64]:
        """For each solution: the share of its names that the model has, or of the model's `integers`, if more."""
        matches, listed = self.is_listed[:, places >= 0].sum(axis=1), self.is_listed.sum(axis=1)
        possible = np.minimum(listed, integers) if integers else listed
        return np.where(possible > 0, np.minimum(matches / np.maximum(possible, 1), 1), 1.0)


def has_default_labels(solution: Values) -> bool:
    return all(_DEFAULT_LABEL.fullmatch(name) or name in (UNLISTED, "ONE_VAR_CONSTANT") for name in solution)
