"""What the report says about a search, beyond the test of its winner."""

from dataclasses import dataclass
from typing import NamedTuple

ONE_CORE, NO_RECALL = "on one core", "without recall"
"""In the test of a schedule, the labels of its lesser forms."""


class ChangedParameter(NamedTuple):
    name: str
    value: str
    default: str
    description: str
    worth: str


class SizedResult(NamedTuple):
    changes: int
    loss: float
    runs: int


class Failure(NamedTuple):
    who: str
    instance: str
    seed: int
    status: str
    cause: str


@dataclass(frozen=True)
class SearchFacts:
    """Losses are on the training instances, as shares of the defaults' loss."""

    seconds: float
    is_finished: bool
    runs: int
    failed_runs: int
    has_solutions: bool
    changes: int
    time_limit: float
    horizon: float
    """The length of the longest runs by which the winner was chosen."""
    handovers: list[float]
    trajectory: list[tuple[float, float]]
    best_by_size: list[SizedResult]
    changed: list[ChangedParameter]
    failures: list[Failure]
    faulty_instances: list[str]
