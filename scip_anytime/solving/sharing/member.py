"""What a member of the portfolio is, and the seat from which it works."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from scip_anytime.kernel.library import Vector
from scip_anytime.plan import Settings
from scip_anytime.solving.mip import Original
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.sharing.check import Checked, Checker
from scip_anytime.solving.sharing.pool import Pool, Posting


@dataclass(frozen=True)
class Task:
    """What all members of one solve work on."""

    original: Original
    params: SolveParams
    starts: Vector
    """Earlier solutions, the latest first. Each has a value for every variable, and NaN is unknown."""
    may_run_plugins: bool = False
    """Whether the user's own code may run in a fork."""


@dataclass(frozen=True)
class Seat:
    """One member's place in the solve."""

    task: Task
    pool: Pool
    slot: int
    clock: Callable[[], float]
    """Its core's, since the solve began."""
    checker: Checker
    log: int | None = None
    """A descriptor from which SCIP's log reaches the user's."""

    def submit(self, values: Vector, part: int = 0) -> Checked:
        """Check a solution, and post it if it is the best so far."""
        checked = self.checker.checked(values)
        if checked.cost < self.pool.best_cost():
            self.pool.post(Posting(checked.cost, self.clock(), self.slot, part), checked.values)
        return checked

    def note(self, text: str) -> None:
        """For the report. A member may be ended at any moment, so it keeps this current."""
        self.pool.notes[self.slot] = text


class Member(ABC):
    """One kind of search. It runs in a fork of the caller, which is paused while others have the turn."""

    name: ClassVar[str]
    parts: ClassVar[tuple[str, ...]] = ()
    """Those that have rows of their own in the report. They count from 1, and 0 is the member itself."""
    weight: ClassVar[float] = 1.0
    """Beside the others on its core, before a plan's factor."""
    leads: ClassVar[bool] = False
    """Whether it has most of its core's time while it is busy. That is for work that is soon over."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @staticmethod
    def usual_settings() -> Settings:
        """For a plan that gives it none."""
        return {}

    def applies(self, task: Task) -> str | None:
        """Why it cannot help on this model, if it cannot."""
        return None

    def is_ready(self, pool: Pool, task: Task) -> bool:
        return True

    def is_busy(self, pool: Pool, slot: int) -> bool:
        """Whether it is amid work that shows its gain only at the end, such as a root node."""
        return bool(pool.is_busy[slot])

    @abstractmethod
    def run(self, seat: Seat) -> None:
        """Until it has nothing left to try."""
