"""What the rest of the package may ask of a solver, whatever its kind. Some questions have a usual answer."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from scip_anytime.archive import ArchivedSolution
from scip_anytime.files import StrPath
from scip_anytime.plan import Idea, Plan, Settings, Value
from scip_anytime.runs.pool import WorkerPool
from scip_anytime.runs.target import Instance, Target
from scip_anytime.scoring.objectives import Goal
from scip_anytime.scoring.outcome import Sense
from scip_anytime.space.parameter import spell
from scip_anytime.space.space import Space


class EarlierCheck(NamedTuple):
    """What an earlier command has found out about an instance."""

    sense: Sense
    constant: float
    name: str
    copy: str
    """The digest of what the solver read. Empty in a store from before every word of a file was checked."""


class Vocabulary(Protocol):
    """A solver's parameters and their files. This much is known from a stored study alone."""

    kind: str
    formats: Sequence[str]
    """Of exports. The first is that of the settings file."""

    def describe(self, name: str) -> tuple[str, str]:
        """A parameter's default and its description."""

    def complete(self, plan: Plan) -> Plan:
        """All that the solver must be told, for a run of this plan."""

    def plain(self, settings: Settings) -> dict[str, Value]:
        """Only names and values, as a user's own code can pass them on."""
        return dict(settings)

    def ideas(self, settings: Settings) -> list[Idea]:
        return [Idea(f"{name} = {spell(value)}", (name,)) for name, value in settings.items()]

    def is_loose(self, plan: Plan) -> bool:
        """Whether it accepts solutions that the default tolerances would not."""
        return False

    def write(self, plan: Plan, format: str, heading: Sequence[str], time_limit: float) -> str: ...

    def files(self, file: Path, plan: Plan, heading: Sequence[str]) -> dict[Path, str]:
        """The text of a settings file, and of those that it names."""
        return {file: self.write(plan, file.suffix[1:], heading, math.inf)}


class Solver(Vocabulary, Protocol):
    target: Target
    sense: Sense | None = None
    """None if each instance has its own."""
    is_sense_assumed: bool = False
    takes_schedules: bool = False
    gives_bounds: bool = False

    def check_runnable(self) -> None:
        """Raises InputError if this machine cannot run it."""
        return

    def identity(self) -> dict[str, str]:
        """What decides its results beside its version, by a name for users. Runs that differ in it are never mixed."""
        return {}

    def versions(self) -> dict[str, str]:
        return {}

    def is_instance(self, file: Path) -> bool:
        """Whether a file that was found in a folder is one."""
        return True

    def instances(
        self, files: Sequence[Path], scratch: Path, workers: int | None, checked: Mapping[str, EarlierCheck] = {}
    ) -> list[Instance]:
        """Raises InputError for a file that is none. Those whose keys are in `checked` need no second look."""

    def traced(self, solutions: Sequence[ArchivedSolution], instances: Sequence[Instance]) -> list[ArchivedSolution]:
        """Of the solutions that a user brings: those that fit these instances, each with its own, if that is known."""
        return list(solutions)

    def read_space(self, source: StrPath | None) -> tuple[Space, str]:
        """The space to tune, and a name that changes whenever the user's file does."""

    def use_space(self, space: Space) -> None:
        """Take from a space what the solver cannot tell by itself, such as its defaults."""
        return

    def starting_space(
        self,
        space: Space,
        start: Settings,
        base: Settings,
        instances: Sequence[Instance],
        open_pool: Callable[[], WorkerPool],
        time_limit: float,
    ) -> Space:
        """The space with defaults from which a search can start."""
        return space

    def read_plan(self, source: str | Path) -> Plan:
        """From a file, or from a word that the solver knows."""

    def checked(self, settings: Mapping[str, Any], source: str) -> Plan:
        """Raises InputError for a name or a value that the solver does not take."""

    def changes(self, settings: Settings) -> dict[str, Value]:
        """Without those that are known to be the solver's defaults."""
        return dict(settings)

    def tunable(self, settings: Settings) -> dict[str, Value]:
        """The changes that a search may start from."""
        return self.changes(settings)

    def portfolio(self, goal: Goal) -> list[Settings]:
        """Settings that are good on many instances, the most useful first."""
        return []
