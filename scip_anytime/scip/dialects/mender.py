"""What the readers of both formats share."""

import collections
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from scip_anytime.errors import InputError, quoted

SEVERAL_OBJECTIVES = "it has several objectives, and SCIP takes one. Write the model with one, or with their sum"
NAMESAKES = "Several variables may have one name: give each its own"
UNSIGNED = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
SMALLEST = 1e-9  # SCIP drops a coefficient that is no larger


class Counts(NamedTuple):
    rows: int
    columns: int
    integers: int
    non_zeros: int


class Mender(ABC):
    """It accounts for every word of a file, and writes the model again, with its rows and columns in their order."""

    def __init__(self, source: Path) -> None:
        self._source = source
        self.reasons: set[str] = set()
        """What plain SCIP does not read as it was meant. If there is nothing, the file must stay as it is."""
        self.true_names: dict[str, str] = {}
        """By their aliases."""
        self.counts: Counts | None = None
        """What SCIP must find. None unless the model is linear, since SCIP adds variables and rows to others."""

    @abstractmethod
    def mended(self, lines: Iterable[str]) -> Iterator[str]:
        """Raises InputError for whatever is not understood. All else about the file is known once this has ended."""

    def survey(self, lines: Iterable[str]) -> None:
        collections.deque(self.mended(lines), maxlen=0)

    def _is_semi_continuous(self, name: str, lower: float, upper: float, line: int) -> bool:
        """Of a variable that is declared so. If its bounds include zero, it is an ordinary one."""
        if upper < 0 or lower > upper:
            cause = f"the semi-continuous {quoted(name)} has the bounds {lower:g} and {upper:g}"
            raise InputError(f"{cause}, and SCIP takes only ranges that end at zero or above", self._source, line)
        return lower > 0

    def _alias(self, name: str) -> str:
        self.true_names[renamed := alias(name)] = name
        return renamed


def alias(name: str) -> str:
    """A name that every reader takes. It depends on nothing else, so it is the same in every instance."""
    return f"n{hashlib.sha256(name.encode()).hexdigest()[:24]}"
