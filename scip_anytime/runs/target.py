"""What the tuner needs from a solver, and what it asks of it."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, runtime_checkable

from scip_anytime.archive import Values, WarmStart
from scip_anytime.plan import Plan, Settings
from scip_anytime.scoring.objectives import Cap
from scip_anytime.scoring.outcome import Notes, Outcome, Sense, Status

WORKER_LOST = Outcome(Status.LOST, detail="its worker died")
PAUSED = "was paused from outside"
HUNG = "hung, using no CPU time"


@dataclass(frozen=True)
class Instance:
    name: str
    """Unique among the instances of one command."""
    source: Path
    file: Path
    """What the solver reads: the source, or a clean copy of it."""
    digest: str
    sense: Sense = "min"
    twin: int = 0
    """How many earlier instances have the same content."""
    constant: float = 0.0
    """The constant term of the objective."""
    group: str = ""
    """Its subfolder."""
    stored_as: str = ""
    """The digest by which its store knows it, if that is another."""
    own_settings: Settings = field(default_factory=dict, compare=False)
    """Those that the code which builds its model sets. Nothing overrides them."""
    has_own_handlers: bool = False
    """Whether that code adds constraint handlers, which `solve` forks only if it is told that it may."""
    true_names: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Of the variables that have other names in the clean copy."""

    @property
    def key(self) -> str:
        """Its name in the store, which no move or renaming changes."""
        return self.key_of(self.stored_as or self.digest, self.twin)

    @property
    def dated(self) -> float:
        """When its file was last changed."""
        with contextlib.suppress(OSError):
            return self.source.stat().st_mtime
        return 0.0

    @staticmethod
    def key_of(digest: str, twin: int = 0) -> str:
        return f"{digest[:24]}{f'-{twin}' if twin else ''}"


@dataclass(frozen=True)
class Job:
    instance: Instance
    plan: Plan
    seed: int
    time_limit: float
    memory_limit: float | None = None
    cutoff_time: float | None = None
    """Stop the run here. The solver is still told the full limit, so a short run is the start of a long one."""
    cap: Cap | None = None
    optimum: float | None = None
    """A proved one. A run that reaches it ends there, with its whole profile known."""
    spare_memory: float = 0.0
    """Megabytes that the run inherits from its worker and has no use for. They do not count against the limit."""
    warm_start: WarmStart | None = None
    """The solutions in the folders that the plan names. A cluster's nodes cannot read those."""
    cost_to_beat: float | None = None
    """The run hands back its best solution if that costs less. A cost is an objective, turned to be minimised."""
    ends_at_first: bool = False
    """Whether nothing counts after the first solution."""
    log: Path | None = None
    """For the solver's own."""
    goes_on_until: float = 0.0
    """Up to then, the run passes its cut-off time until it has got going, and for as long again."""

    @property
    def settings(self) -> Settings:
        """For a solver that takes no schedules."""
        return self.plan.settings

    @property
    def cores(self) -> int:
        return len(self.plan.cores)


@dataclass(frozen=True)
class Ending:
    status: Status
    detail: str = ""
    notes: Notes = field(default_factory=Notes)


class Reporter(Protocol):
    """A solver child's line to its supervisor."""

    def start(self) -> None:
        """Start the clock: loading is over and solving begins."""

    def on_helpers(self, pids: list[int], seconds: Callable[[], float]) -> None:
        """The run has forked helpers. These share its core, so their CPU `seconds` count; others' do not."""

    def own_seconds(self) -> float:
        """Without those of any helpers."""

    def seconds(self) -> float:
        """The CPU seconds since the start, with those of its helpers, and of any programs that the target starts."""

    def improved(self, objective: float, seconds: float | None = None) -> None:
        """Send out a solution's value, found now unless `seconds` says otherwise."""

    def bounded(self, bound: float, seconds: float) -> None:
        """Send out a dual bound."""

    def branched(self, seconds: float) -> None:
        """The root node has ended."""

    def keep(self, objective: float, values: Values) -> None:
        """Send out the best solution itself."""

    def hold_on(self) -> None:
        """Ask not to be killed just now, for something is about to be sent."""

    def finish(self) -> None:
        """Stop the clock: solving is over, and only its statistics are left."""

    def on_stop(self, callback: Callable[[], None]) -> None:
        """Have `callback` called, on another thread, when the run should end. Without one the child just exits."""


class Target(Protocol):
    """A solver. It is pickled, and sent to each worker once."""

    starts_programs: bool
    """Whether `solve` starts other processes, whose time and memory then count."""
    only_relays: bool
    """Whether those do all the work, so that the memory of the process that started them does not count."""

    def warm_up(self) -> None:
        """Import and compile, once for each worker, so that no run pays for it."""

    def version(self) -> str:
        """Runs of different versions are never mixed."""

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        """Do one run. It has a process of its own, and may crash."""


@runtime_checkable
class Preloading(Protocol):
    """A target whose instances take long to load."""

    def preload(self, job: Job) -> float:
        """Called in the worker before it forks the run. Returns the megabytes that it holds for other instances."""
