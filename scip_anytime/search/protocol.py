"""What every search method is to the loop that drives it."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scip_anytime.plan import Plan, Settings
from scip_anytime.scoring.objectives import Objective
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.history import History, Request
from scip_anytime.space.space import DEFAULTS, Configuration, Space

RUN_OVERHEAD = 0.03  # seconds to start a run and read a small instance


@dataclass
class Budget:
    """The driver keeps this current."""

    max_seconds: float = math.inf
    max_runs: float = math.inf
    workers: int = 1
    seconds: float = 0.0
    runs: int = 0
    """Finished or under way."""
    overhead: float = RUN_OVERHEAD
    """A run's wall seconds beyond the CPU time of its solving."""
    setup_seconds: float = RUN_OVERHEAD
    """The part of that which starts and ends a run. The rest is a busy machine's, and grows with the run."""

    @property
    def progress(self) -> float:
        return max(self.seconds / self.max_seconds, self.runs / self.max_runs)

    def runs_left(self, seconds_each: float) -> float:
        in_time = (self.max_seconds - self.seconds) * self.workers / (seconds_each + self.overhead)
        return max(min(self.max_runs - self.runs, in_time), 0)


@dataclass(frozen=True)
class HelperOptions:
    """What a search for a schedule may use."""

    built_in_tree: Configuration
    """The settings of the untuned plan's tree search."""
    with_members: Callable[[Settings], Plan]
    """The untuned plan, with these settings for its tree."""
    may_warm_start: bool = True
    on_cores: Callable[[Plan], Plan] = Plan.on_one_core
    """Gives a plan its further cores."""
    count_solutions: Callable[[], int] = int
    solutions_agree: Callable[[], bool] = bool
    """Far beyond chance."""


@dataclass(frozen=True)
class Problem:
    space: Space
    objective: Objective
    history: History
    budget: Budget
    rng: random.Random
    initial: Sequence[Configuration] = ()
    elites: Sequence[Configuration] = ()
    """Where an earlier search on this history left off, the best first."""
    portfolio: Sequence[Configuration] = ()
    longest_cutoff_time: float = math.inf
    ends_at_optimum: bool = True
    """Whether a run may end once it has an optimum that is already proved."""
    helpers: HelperOptions | None = None

    @property
    def starts(self) -> list[Configuration]:
        return [each for each in dict.fromkeys([*self.initial, *self.portfolio]) if each != DEFAULTS]

    @property
    def initial_best(self) -> Configuration:
        """It stands until something beats it."""
        return [*self.elites, *self.initial, DEFAULTS][0]


@dataclass(frozen=True)
class Worth:
    """By what share the loss rises without these settings, or this member, in so many runs of so many seconds."""

    names: list[str]
    share: float
    blocks: int
    seconds: float


class Search(ABC):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.history = problem.history

    def ask(self) -> Request | None:
        """The next run. None if it must wait for a result; if nothing is under way, it has finished."""
        pending = self.history.pending
        owed = (
            request for request in self.history.faults.unexplained.values() if request.block not in pending[DEFAULTS]
        )
        request = next(owed, None) or self.next_request()
        if request:
            pending[request.configuration].add(request.block)
        return request

    def tell(self, request: Request, outcome: Outcome) -> None:
        self.history.record(request.configuration, request.block, outcome)
        self.learn(request, outcome)

    def elites(self) -> list[Configuration]:
        """The best configurations so far, the very best first. None of them has failed."""
        return [elite for elite in dict.fromkeys(self.ranking()) if not self.history.has_failed(elite)] or [DEFAULTS]

    @property
    def cutoff_time(self) -> float:
        """The length of the runs in which the first of the elites has proved itself."""
        return self.history.time_limit

    @property
    def is_race_open(self) -> bool:
        """Whether some of what it started from has not been judged yet."""
        return False

    @property
    def unjudged_starts(self) -> int:
        return 0

    @property
    def shortest_cutoff_time(self) -> float | None:
        """Once the first runs have shown it."""
        return None

    @property
    def has_settled(self) -> bool:
        """Whether all starts are judged, and the best has long stood in the longest runs."""
        return False

    def worths(self) -> list[Worth]:
        return []

    @abstractmethod
    def next_request(self) -> Request | None:
        """The method's own part of `ask`."""

    @abstractmethod
    def learn(self, request: Request, outcome: Outcome) -> None:
        """From a run that the history has recorded."""

    @abstractmethod
    def ranking(self) -> Sequence[Configuration]:
        """The best first, failed or not."""
