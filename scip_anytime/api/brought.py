"""What users bring to `tune` with `--baseline` and `--initial`: settings, a schedule, and solutions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Self

from scip_anytime.api.configs import Config, settings_of, study_of
from scip_anytime.errors import InputError
from scip_anytime.runs.recalled import Kept
from scip_anytime.solvers.protocol import Solver
from scip_anytime.space.expression import Value
from scip_anytime.space.irace_table import read_table
from scip_anytime.space.schedule import OWN_SOLUTIONS, Schedule, is_schedule
from scip_anytime.space.space import Space
from scip_anytime.study.store import FILE_NAME
from scip_anytime.textfiles import read_text


@dataclass
class Brought:
    starts: list[dict[str, Value]] = field(default_factory=list)
    """The first stands until something beats it. A schedule gives its opening."""
    schedule: Schedule | None = None
    """The first start whole, if that is a schedule. It recalls the study's solutions, which its own join."""
    folders: list[Path] = field(default_factory=list)
    """Of solutions."""
    studies: list[Path] = field(default_factory=list)

    @classmethod
    def of(
        cls, configs: Sequence[Config], solver: Solver, space: Space, time_limit: float, takes_schedules: bool
    ) -> Self:
        brought = cls(studies=list(filter(None, map(study_of, configs))))
        for config in configs:
            path = Path(config) if isinstance(config, str | PathLike) else None
            if path and path.is_dir() and not any((path / name).exists() for name in (FILE_NAME, "schedule.toml")):
                if next(solver.solutions_in(path), None) is None:
                    raise InputError("neither the output of tune, nor a folder of .sol files", path)
                if not takes_schedules:
                    raise InputError("only a schedule can recall these solutions. Add --schedule", path)
                brought.folders.append(path)
            elif path and (rows := _table_in(path, space)) is not None:
                brought.starts += (solver.tunable(solver.checked(row, str(path))) for row in rows)
            else:
                brought._add(settings_of(config, solver, time_limit), solver, takes_schedules)
        return brought

    def _add(self, settings: dict[str, Value], solver: Solver, takes_schedules: bool) -> None:
        if is_schedule(settings):
            if not takes_schedules:
                raise InputError("only a schedule can start from a schedule. Add --schedule, or give one stage's file")
            schedule = Schedule.of(settings)
            self.schedule = self.schedule if self.starts else schedule.recalling(lambda folder: OWN_SOLUTIONS)
            self.folders += map(Path, schedule.folders)
            settings = dict(schedule.opening.settings)
        self.starts.append(solver.tunable(settings))

    def solutions(self, solver: Solver) -> Iterator[Kept]:
        return (kept for folder in self.folders for kept in solver.solutions_in(folder))


def _table_in(path: Path, space: Space) -> list[dict[str, Value]] | None:
    """A table in irace's format holds several configurations."""
    if not path.is_file() or path.suffix.lower() in (".set", ".toml", ".json"):
        return None
    rows = read_table(read_text(path), path, space)
    return None if rows is None else list(map(space.spelled_out, rows))
