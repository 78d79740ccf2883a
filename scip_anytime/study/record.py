"""All that an output folder knows beside its runs, and the one place where it is read, written and migrated."""

import contextlib
import dataclasses
import importlib.metadata
import itertools
import os
import platform
import shlex
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import msgspec

from scip_anytime import __version__
from scip_anytime.errors import Error, InputError
from scip_anytime.plan import Value
from scip_anytime.report.search_facts import Explanation
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.outcome import Outcome, Sense
from scip_anytime.search.protocol import Worth
from scip_anytime.space.space import Configuration, Space
from scip_anytime.space.toml_format import read_toml
from scip_anytime.study.store import FORMAT, SOLUTIONS_TABLE, Phase, Store, StoredRun
from scip_anytime.targets.kinds import stored_vocabulary
from scip_anytime.targets.protocol import Vocabulary

SplitKind = Literal["given", "held-back", "latest", "fresh-seeds"]
_MIGRATIONS = {
    1: "ALTER TABLE runs ADD bounds TEXT; ALTER TABLE leaders ADD horizon REAL;",
    2: SOLUTIONS_TABLE,
    # Of two schedules that become the same, one keeps its old text, which is still read.
    3: "UPDATE OR IGNORE configurations SET settings = as_members(settings);",
}
"""From each format to the next."""


@dataclass(frozen=True)
class Setup:
    """What two runs must share to be compared. None stands for what does not apply, or an older release left out."""

    time_limit: float
    solver: str | None = None
    memory_limit: float | None = None
    sense: Sense | None = None
    identity: dict[str, str] | None = None
    space: str | None = None
    base_settings: dict[str, Value] = field(default_factory=dict)
    held_defaults: list[str] | None = None
    objective: str = ""
    method: str = ""
    seed: int = 0
    schedule: bool = False
    cores: int = 1


@dataclass(frozen=True)
class InstanceRecord:
    name: str
    sense: Sense
    known: Known
    constant: float = 0.0
    path: str = ""
    is_checked: bool = False
    """False in a store from before dialects were mended, whose sense may be wrong."""
    group: str = ""
    copy: str = ""
    """The digest of what the solver read."""
    has_own_handlers: bool | None = None
    """None if an older release did not record it."""


@dataclass(frozen=True)
class StoredSpace:
    toml: str
    implied: dict[str, Value]


@dataclass(frozen=True)
class Launch:
    """The options with which the work was started, so that a later command can make more runs of the same kind."""

    folder: str = ""
    """The working folder, from which its relative paths lead. Empty if an older release did not record it."""
    model: str | None = None
    target: str | None = None
    target_pattern: str | None = None
    sense: str | None = None
    space: str | None = None
    solu: str | None = None
    gap: str | None = None
    cores: str | None = None
    scheduler: str | None = None
    configs: list[str] = field(default_factory=list)
    instances: list[str] = field(default_factory=list)
    """Only for a store of format 1, whose instances have no paths."""
    is_complete: bool = True
    """False if something was given as a Python object, which cannot be stored."""

    @classmethod
    def of(cls, configs: Collection[object] = (), **options: object) -> Self:
        given = {name: value for name, value in options.items() if value is not None}
        storable = (str, float, int, os.PathLike)
        fields: dict[str, Any] = {name: str(value) for name, value in given.items() if isinstance(value, storable)}
        is_complete = len(fields) == len(given) and all(isinstance(each, storable) for each in configs)
        words = list(map(str, configs)) if is_complete else []
        return cls(str(Path.cwd()), configs=words, is_complete=is_complete, **fields)


@dataclass(frozen=True)
class Work:
    """The study's spec: what the folder is for, and how its runs are made. Instances are listed by their keys."""

    kind: Literal["tune", "evaluate", "score"]
    setup: Setup
    test_instances: dict[str, InstanceRecord]
    early: float
    seeds: int = 1
    training_instances: dict[str, InstanceRecord] = field(default_factory=dict)
    split: SplitKind = "given"
    solver_kind: str = "outside"
    space: StoredSpace | None = None
    trained_before: list[str] = field(default_factory=list)
    """The instances of the studies that this one started from. None of them is ever held back."""
    launch: Launch = field(default_factory=Launch)


@dataclass(frozen=True)
class Provenance:
    versions: dict[str, str] = field(default_factory=dict)
    command: str = ""
    machine: str = ""


@dataclass(frozen=True)
class Conclusion:
    winner: int | None
    failed: bool
    """Whether the winner is not exported: it failed in the test, or did not beat the baseline."""
    heading: list[str]


@dataclass
class State:
    """How far the work has come. Configurations are given by their numbers in the store."""

    workers: int = 0
    search_seconds: float = 0.0
    elites: list[int] = field(default_factory=list)
    budget_spent: list[float | None] | None = None
    """The seconds and the runs that the search had, once it has used them up."""
    worths: list[Worth] = field(default_factory=list)
    horizon: float | None = None
    """The length of the runs in which the first elite has proved itself."""
    test_seconds: float = 0.0
    test_horizon: float | None = None
    """If the test has only the start of each run: up to when."""
    labels: dict[str, int] = field(default_factory=dict)
    """The configurations in the test."""
    defaults: str | None = None
    """The label of the solver's defaults."""
    origins: list[str] = field(default_factory=list)
    """On which instances the tested configurations were tuned."""
    shares_when_tuned: dict[str, float] = field(default_factory=dict)
    """For those that come from `tune`: their primal integral in its test, as a share of the defaults'."""
    ending: Conclusion | None = None
    baseline: int | None = None
    """The configuration to beat, if that is not the defaults."""
    has_baseline: bool = False
    """Whether `--baseline` was given. It may be the defaults."""
    is_race_open: bool = False
    """Whether the search ended before it had raced all that it started from."""
    unjudged_starts: int = 0
    parameters: int = 0
    """How many were free to be tuned."""
    space_size: int | None = None
    """How many configurations those make, if they are few."""
    spent_before: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    """The search's seconds and runs, and the test's seconds, when the study last gained instances."""
    explain_seconds: float = 0.0
    explanation: Explanation | None = None
    own_files: dict[str, str] | None = None
    """The digest of each settings or solution file as we wrote it, by its place. None in a store that kept no list."""

    def begin_a_new_budget(self, runs: int) -> None:
        """A job that repeats its command on a growing folder means its budget for each time."""
        self.spent_before, self.budget_spent = [self.search_seconds, runs, self.test_seconds], None

    def seconds(self, phase: Phase) -> float:
        return float(getattr(self, f"{phase}_seconds"))


class Study:
    """A store with its record. Change `state` only inside `saving`."""

    work: Work
    provenance: Provenance
    state: State

    def __init__(self, store: Store, facts: dict[str, Any]) -> None:
        self.store, self.folder = store, store.folder
        try:
            self.work, self.provenance, self.state = (
                msgspec.convert(facts, Work),
                msgspec.convert(facts, Provenance),
                msgspec.convert(facts, State),
            )
        except msgspec.ValidationError as error:
            raise InputError(f"the store is damaged ({error}). Restore it, or use another --out", store.path) from None

    @classmethod
    def stored_in(cls, store: Store) -> Self | None:
        facts = store.facts()
        return cls(store, _migrated(facts)) if facts else None

    @classmethod
    @contextlib.contextmanager
    def open(cls, folder: Path) -> Iterator[Self]:
        """For reading."""
        with Store(folder) as store:
            if (study := cls.stored_in(store)) is None:
                raise InputError("holds no runs yet", folder)
            yield study

    @classmethod
    def peek(cls, folder: Path) -> Self | None:
        """Its record alone, with the store closed again. A fault is reported when the store is opened for use."""
        with contextlib.suppress(Error), cls.open(folder) as study:
            return study
        return None

    @classmethod
    def begin(cls, store: Store, work: Work, provenance: Provenance) -> Self:
        """Record the work. The state that the store has stays."""
        while store.format < FORMAT:
            store.migrate(_MIGRATIONS[store.format])
        facts = (
            {"has_baseline": False}
            | _migrated(store.facts())
            | dataclasses.asdict(work)
            | dataclasses.asdict(provenance)
        )
        with store.transaction():
            store.set_facts(facts)
        return cls(store, facts)

    @contextlib.contextmanager
    def saving(self) -> Iterator[State]:
        """One transaction, with the changes to the state in it."""
        before = dataclasses.asdict(self.state)
        with self.store.transaction():
            yield self.state
            self.store.set_facts({k: v for k, v in dataclasses.asdict(self.state).items() if v != before[k]})

    def runs(self, phase: Phase) -> Iterator[StoredRun]:
        configurations = self.store.configurations()
        for run in self.store.runs(phase):
            yield dataclasses.replace(run, outcome=self.marked(configurations[run.configuration], run.outcome))

    def marked(self, configuration: Configuration, outcome: Outcome) -> Outcome:
        """The outcome, with a note if its tolerances were loose."""
        if not self.vocabulary.is_loose(configuration.plan.with_settings(self.work.setup.base_settings)):
            return outcome
        return dataclasses.replace(outcome, notes={**outcome.notes, "loose": True})

    @cached_property
    def space(self) -> Space:
        assert self.work.space
        return read_toml(self.work.space.toml, self.store.path, outside=self.work.space.implied)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return stored_vocabulary(self.work.solver_kind, lambda: self.space if self.work.space else None)


def _migrated(facts: dict[str, Any]) -> dict[str, Any]:
    """The facts of any release, under today's names."""
    if "setup" in facts:
        facts["setup"] = {name.replace(" ", "_"): value for name, value in facts["setup"].items()}
        facts.setdefault("solver_kind", "scip" if "scip" in facts.get("versions", {}) else "outside")
        facts.setdefault("launch", _launch_in_words(facts))
        facts.setdefault("has_baseline", bool(facts.get("baseline")))
    return facts


def _launch_in_words(facts: dict[str, Any]) -> dict[str, Any]:
    """Older releases stored the options as the words of a command, or only the command line itself."""
    command: list[str] = []
    with contextlib.suppress(ValueError):
        command = shlex.split(facts.get("command", ""))
    # The command line of a user's script says nothing about our options.
    command = command[2:] if command[:2] == ["scip-anytime", facts.get("kind")] else []
    pairs = list(itertools.pairwise(facts.get("retest") or command))
    options: dict[str, Any] = {name[2:].replace("-", "_"): value for name, value in pairs if name.startswith("--")}
    return options | {
        "configs": [value for name, value in pairs if name == "--config"],
        "instances": list(itertools.takewhile(lambda word: not word.startswith("-"), command)),
        "is_complete": bool(pairs),
    }


def provenance(solver_versions: Mapping[str, str]) -> Provenance:
    versions = {"scip-anytime": __version__, "python": platform.python_version()}
    versions |= {"moocore": importlib.metadata.version("moocore"), **solver_versions}
    program = Path(sys.argv[0])
    program_name = "scip-anytime" if "scip_anytime" in program.parts[-2:] else program.name
    command = os.fsencode(shlex.join([program_name, *sys.argv[1:]])).decode(errors="replace")
    return Provenance(versions, command, f"{_processor()}, {os.cpu_count()} cores, {platform.system()}")


def _processor() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())
