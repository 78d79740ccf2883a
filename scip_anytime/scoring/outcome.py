"""What one run gives back, and when two objective values count as the same."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, ClassVar, Literal, NamedTuple, TypedDict

TOLERANCE = 1e-6
"""SCIP's for feasibility. Solutions that use it up differ in value by about this share, with neither being better."""
Sense = Literal["min", "max"]
Profile = tuple[tuple[float, float], ...]
"""The improving (CPU seconds, objective) points of a run, in the instance's own sense."""


def same_value(first: float, second: float, constant: float = 0.0, tolerances: float = 1.0) -> bool:
    """`constant` is the objective's. It adds nothing to the noise but the rounding of the sum."""
    size = max(abs(first - constant), abs(second - constant), 1.0)
    return abs(first - second) <= tolerances * TOLERANCE * size + 4 * math.ulp(first)


def representatives(values: Iterable[float], constant: float) -> dict[float, float]:
    """For each value, the least of those that are the same as it."""
    stands_for: dict[float, float] = {}
    current = None
    for value in sorted(set(values)):
        if current is None or not same_value(value, current, constant):
            current = value
        stands_for[value] = current
    return stands_for


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "inforunbd"
    TIME_LIMIT = "timelimit"
    FINISHED = "finished"  # ended before the limit, and claims nothing
    OVERRUN = "overrun"  # had to be killed past the limit; the profile counts
    STOPPED = "stopped"  # ended early by the search: a bound, not a score
    CRASH = "crash"
    ERROR = "error"
    MEMORY = "memory"
    WRONG = "wrong"
    LOST = "lost"  # ended from outside; to be done again, never stored


FAILURES = frozenset({Status.CRASH, Status.ERROR, Status.MEMORY, Status.WRONG})
NO_OPTIMUM = {
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.INFEASIBLE_OR_UNBOUNDED: "infeasible or unbounded",
}
CLAIMS = frozenset({Status.OPTIMAL, *NO_OPTIMUM})
TIMER_NOISE = 0.004  # seconds by which two runs that do the same work can differ
AT_OPTIMUM = "reached the optimum"  # the detail of a run that was ended there, before it could prove anything
AT_GAP_LIMIT = "SCIP's status is gaplimit"
NOTHING_BEATS_THE_LIMIT = "nothing beats the model's objective limit"  # the detail of that kind of infeasibility


class Notes(TypedDict, total=False):
    """What else is known of a run. The store holds it as JSON, and older runs have less."""

    loose: bool
    """Its solutions were accepted under tolerances wider than the solver's defaults."""
    remarks: list[str]
    big_m: str
    """If a solution failed the check: what to tell the user, should the defaults do that."""
    names_matched: float
    """The share of the names in its warm start that the model has."""
    stretch: float
    """The wall seconds for each CPU second. A run that is too short to tell has none."""

    nodes: int
    root: float | None
    """When the root node ended."""
    phases: dict[str, float]
    """Wall seconds, by the kind of work."""
    members: dict[str, float]
    """In place of those, for a schedule: each member's seconds."""
    activity: dict[str, list[float]]
    """[calls, successes, wall seconds] for each plug-in that was called, by the prefix of its parameters."""
    finders: dict[str, int]
    """How many improvements each heuristic or member found."""

    late: int
    """For another solver without a profile: how many of its solutions came past the limit."""
    output: str
    """And the last that it printed."""
    worsenings: int
    """For another solver that never improved: how often its values got worse."""

    findings: dict[str, Any]
    """Of a run that only inspects instances, by their digests."""


class Best(NamedTuple):
    objective: float
    values: Mapping[str, float]
    """Of the integer variables, by name."""


@dataclass(frozen=True, slots=True)
class Outcome:
    status: Status
    profile: Profile = ()
    seconds: float = 0.0
    """CPU seconds of solving that the profile covers."""
    detail: str = ""
    notes: Notes = field(default_factory=Notes)
    bounds: Profile | None = None
    """The improving (CPU seconds, dual bound) points. None if the solver gives none."""
    best: Best | None = None
    """Only if the job asked for it, and it is not stored with the run."""

    NOTHING: ClassVar["Outcome"]

    @property
    def failed(self) -> bool:
        return self.status in FAILURES

    @property
    def is_proof(self) -> bool:
        return self.status in CLAIMS

    @property
    def is_solved(self) -> bool:
        """Proved, or within the gap at which the user has told the solver to stop."""
        return self.is_proof or (self.status == Status.FINISHED and self.detail == AT_GAP_LIMIT)

    @property
    def is_loose(self) -> bool:
        return bool(self.notes.get("loose"))

    def until(self, seconds: float) -> "Outcome":
        """The start of the run, as if it had been stopped then."""
        if self.seconds <= seconds and not (self.profile and self.profile[-1][0] > seconds):
            return self
        bounds = self.bounds and until(self.bounds, seconds)
        status = self.status if self.failed else Status.STOPPED
        return replace(self, status=status, profile=until(self.profile, seconds), seconds=seconds, bounds=bounds)

    def covers(self, seconds: float) -> bool:
        """Whether all is known that the run does in its first `seconds`."""
        return self.status != Status.STOPPED or self.seconds >= seconds


Outcome.NOTHING = Outcome(Status.STOPPED)


def sign(sense: Sense) -> int:
    """The factor that turns an objective value into one to minimise."""
    return 1 if sense == "min" else -1


def improving(points: Iterable[tuple[float, float]], sense: Sense, until: float = math.inf) -> Profile:
    """The profile within any points: sorted, strictly improving, and none after `until`."""
    direction = sign(sense)
    profile: list[tuple[float, float]] = []
    for seconds, value in sorted(points, key=lambda point: (point[0], direction * point[1])):
        if seconds <= until and (not profile or direction * value < direction * profile[-1][1]):
            profile.append((seconds, value))
    return tuple(profile)


def until(profile: Profile, seconds: float) -> Profile:
    return tuple(point for point in profile if point[0] <= seconds)
