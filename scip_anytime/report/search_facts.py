"""What the report says about a search, beyond the test of its winner."""

from dataclasses import dataclass, field
from typing import NamedTuple

BASELINE = "baseline"
"""In a test, the label of what `--baseline` gave."""
ONE_CORE, NO_WARM_START = "on one core", "without recall"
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


class Group(NamedTuple):
    """The instances of one subfolder."""

    name: str
    tested: list[str]
    has_a_better_rival: bool
    """Whether other settings clearly beat the winner on its training instances."""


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
    cutoff_time: float
    """The length of the longest runs by which the winner was chosen."""
    trajectory: list[tuple[float, float]]
    best_by_size: list[SizedResult]
    changed: list[ChangedParameter]
    failures: list[Failure]
    faulty_instances: list[str]
    is_new: bool
    """Whether the winner differs from what it had to beat."""
    is_schedule: bool
    is_race_open: bool
    unjudged_starts: int
    tried: int
    """Configurations."""
    parameters: int
    space_size: int | None
    """How many configurations there are, if they are few."""
    member_worths: list[str]
    """For a schedule, in words: the change in the loss without each member."""
    changed_at: float
    """The seconds after which the winner became the best."""
    solutions_agree: bool
    """Far beyond chance, in a search without a warm start."""
    ideas: list[str]
    groups: list[Group]
    alerts: list[str]
    explanation: "Explanation | None"


@dataclass(frozen=True)
class Priced:
    """One idea on the path from the defaults to the winner. Shares are of the winner's whole gain."""

    words: str
    reached: float
    """The share that it and the ideas before it give."""
    step: float
    step_margin: float
    """Half of the 95% interval, like the next."""
    without: float
    """The share that the winner gives up if this idea alone is taken back."""
    without_margin: float


@dataclass(frozen=True)
class Explanation:
    winner: int
    horizon: float
    blocks: int = 0
    measure: str = ""
    ends: list[float] = field(default_factory=list)
    """The means of the defaults and of the winner, by that measure."""
    path: list[Priced] = field(default_factory=list)
    short: int | None = None
    """The configuration with the fewest ideas that keep most of the gain."""
    short_ideas: int = 0
    short_evidence: str = ""
    """What the shorter settings gave in runs as long as the test's. Empty in a store of an older release."""
    doubt: str = ""
    """What the runs cannot tell, and the time that would do."""
