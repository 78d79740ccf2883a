"""The solutions of earlier instances, in the form in which they travel with a run."""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

Solution = Mapping[str, float]
"""By variable name."""

MOST_IN_A_WARM_START = 24
_POSITION = re.compile(r"[xvCX]\d+")  # the default labels of Pyomo, linopy, PySCIPOpt, PuLP and others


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
    names: Sequence[str] = ()
    values: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 1)))
    """A row for each solution, the latest first. A column for each name, and a last one for all other variables."""

    @classmethod
    def of(cls, solutions: Sequence[Solution]) -> Self:
        """SCIP's own files leave out the zeros. One that lists a zero is whole, and says nothing of what it lacks."""
        places = {name: place for place, name in enumerate(dict.fromkeys(n for each in solutions for n in each))}
        values = np.zeros((len(solutions), len(places) + 1))
        for row, solution in zip(values, solutions, strict=True):
            row[:] = np.nan if 0 in solution.values() else 0
            row[[places[name] for name in solution]] = list(solution.values())
        return cls(list(places), values)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self.names).encode() + self.values.tobytes()).hexdigest()[:12]

    @property
    def are_positions(self) -> bool:
        return bool(self.names) and all(map(_POSITION.fullmatch, self.names))

    def places(self, names: Sequence[str], respelt: Callable[[str], str]) -> NDArray[np.intp]:
        """Each name's column, or -1. `respelt` gives the name under which a variable may have reached the solver."""
        ours = {name: place for place, name in enumerate(self.names)}
        if not ours.keys() >= set(names):
            ours = {respelt(name): place for name, place in ours.items()} | ours
        return np.array([ours.get(name, -1) for name in names], dtype=np.intp)
