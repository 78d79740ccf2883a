"""The options that several public functions take, checked and typed."""

import math
import numbers
import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from scip_anytime.errors import InputError
from scip_anytime.solvers.kinds import SolverOptions, refuse_models
from scip_anytime.solvers.protocol import Solver
from scip_anytime.space.expression import Value
from scip_anytime.study.record import Setup
from scip_anytime.study.run_loop import Progress
from scip_anytime.textfiles import StrPath, parse_number

Paths = StrPath | Iterable[StrPath]

_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)\s*(s|sec|min|m|h|d|)\s*", re.ASCII)
_UNITS = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LARGEST_SEED = 2**31 - 1
_MOST_CORES = 256


@dataclass(frozen=True)
class Limits:
    time_limit: float
    memory_limit: float | None
    early: float
    """The moment at which gaps are compared. By default the same part of the limit as the paper's 10 s of 300."""

    @classmethod
    def of(cls, time_limit: float | str, memory_limit: float | None = None, at: float | str | None = None) -> Self:
        time_limit = seconds(time_limit, "--time-limit")
        check_positive(memory_limit, "--memory-limit")
        early = float(f"{time_limit / 30:.2g}") if at is None else seconds(at, "--at")
        if early > time_limit:
            raise InputError(f"--at {early:g} is after the time limit of {time_limit:g} s")
        return cls(time_limit, memory_limit, early)


@dataclass(frozen=True)
class RunOptions:
    """How `tune` and `evaluate` get their runs done."""

    solver: SolverOptions
    limits: Limits
    solu: StrPath | None
    workers: int | None
    scheduler: Any
    on_progress: Callable[[Progress], None] | None
    cores: int = 1
    gap: float | str | None = None

    def __post_init__(self) -> None:
        check_cores(self.cores)
        check_positive(self.workers, "--workers")

    def setup(self, solver: Solver) -> Setup:
        limits = self.limits
        return Setup(limits.time_limit, solver.target.version(), limits.memory_limit, solver.sense, solver.identity())

    def by_name(self) -> dict[str, object]:
        """Those that another command needs to make runs like these."""
        limits = {"time_limit": self.limits.time_limit, "memory_limit": self.limits.memory_limit}
        shape = {"cores": self.cores if self.cores > 1 else None, "gap": self.gap}
        return {**limits, "solu": self.solu, "scheduler": self.scheduler, **shape, **vars(self.solver)}


def as_paths(paths: Paths) -> list[Path]:
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    refuse_models(*given)
    return [Path(path) for path in given]


def seconds(duration: float | str, option: str) -> float:
    """From a number, or from text such as `90`, `90s`, `10m` or `1h30m`."""
    if isinstance(duration, str):
        text = duration.strip().lower()
        if not text or _DURATION.sub("", text):
            raise InputError(f"{option} must be a time such as 90, 90s, 10m or 2h, not {duration!r}")
        duration = sum(float(number) * _UNITS[unit] for number, unit in _DURATION.findall(text))
    check_positive(duration, option)
    return float(duration)


def check_positive(number: float | None, option: str) -> None:
    if number is not None and not 0 < number < math.inf:
        raise InputError(f"{option} must be above zero, not {number:g}")


def check_cores(cores: int) -> None:
    if not isinstance(cores, numbers.Integral) or not 1 <= cores <= _MOST_CORES:
        raise InputError(f"--cores must be a whole number from 1 to {_MOST_CORES}, not {cores!r}")


def gap_settings(solver: Solver, gap: float | str | None) -> dict[str, Value]:
    return {} if gap is None else solver.changes(solver.gap_settings(_fraction(gap, "--gap")))


def _fraction(share: float | str, option: str) -> float:
    """From `0.01` or `1%`."""
    text = str(share).strip()
    try:
        number = parse_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"{option} must be a share such as 1% or 0.01, not {text!r}") from None
    if number < 0 or (number >= 1 and not text.endswith("%")):
        raise InputError(f"{option} must be a share such as 1% or 0.01, not {text}. For percent, write the sign")
    return number


def check_seed(seed: int) -> None:
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"--seed must be from 0 to {_LARGEST_SEED}, not {seed}")


def output_folder(out: StrPath | None, command: str) -> Path:
    return Path("runs", f"{command}-{time.strftime('%Y%m%d-%H%M%S')}") if out is None else Path(out)
