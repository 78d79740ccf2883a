"""What the menders of both formats share."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path

from scip_anytime.errors import InputError

SEVERAL_OBJECTIVES = "it has several objectives, and SCIP takes one. Write the model with one, or with their sum"


class Mender(ABC):
    """Goes over a file line by line. It keeps the order of rows and columns, on which the solve depends."""

    def __init__(self, source: Path) -> None:
        self._source, self._line_number = source, 0
        self.reasons: set[str] = set()
        """What plain SCIP does not read as it was meant. If there is nothing, the file must stay as it is."""
        self.true_names: dict[str, str] = {}
        """By their aliases."""

    @abstractmethod
    def survey(self, lines: Iterable[str]) -> None:
        """Find the reasons. Raises InputError where the meaning is in doubt."""

    @abstractmethod
    def mended(self, lines: Iterable[str]) -> Iterator[str]:
        """The same lines again, after the survey."""

    def alias(self, name: str) -> str:
        self.true_names[renamed := alias(name)] = name
        return renamed

    def _refusal(self, cause: str) -> InputError:
        return InputError(cause, self._source, self._line_number)


def alias(name: str) -> str:
    """A name that every reader takes. It depends on nothing else, so it is the same in every instance."""
    return f"n{hashlib.sha256(name.encode()).hexdigest()[:24]}"
