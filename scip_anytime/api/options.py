"""The options that several public functions take, checked and typed."""

import math
import numbers
import re
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

from scip_anytime.errors import InputError
from scip_anytime.files import STORE_FILE, StrPath, parse_number
from scip_anytime.plan import Plan, Value

if TYPE_CHECKING:
    from scip_anytime.targets.protocol import Solver

Paths = StrPath | Iterable[StrPath]

_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)\s*(s|sec|min|m|h|d|)\s*", re.ASCII)
_UNITS = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LARGEST_SEED = 2**31 - 1
_MOST_CORES = 256

Config = StrPath | Mapping[str, Any]
"""`default`, `anytime`, `emphasis:NAME`, a settings or schedule file, a `tune` folder, or the settings themselves."""


class PlanReader(Protocol):
    def read_plan(self, source: str | Path) -> Plan: ...

    def checked(self, settings: Mapping[str, Any], source: str, /) -> Plan: ...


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


def check_cores(cores: int, target: object = None) -> None:
    if not isinstance(cores, numbers.Integral) or not 1 <= cores <= _MOST_CORES:
        raise InputError(f"--cores must be a whole number from 1 to {_MOST_CORES}, not {cores!r}")
    if cores > 1 and target is not None:
        raise InputError("--schedule and --cores are for SCIP, and do not go with --target")


def gap_settings(solver: "Solver", gap: float | str | None) -> dict[str, Value]:
    if gap is not None and not solver.gives_bounds:
        raise InputError("--gap needs dual bounds, and a --target gives none")
    return {} if gap is None else solver.changes({"limits/gap": fraction(gap, "--gap")})


def fraction(share: float | str, option: str) -> float:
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


def is_defaults(config: Config) -> bool:
    return config.lower() in ("default", "defaults") if isinstance(config, str) else config == {}


def path_of(config: Config) -> Path | None:
    """None for settings, and for a word such as `anytime`, whatever the working folder holds under that name."""
    is_word = isinstance(config, str) and (config.lower() == "anytime" or config.lower().startswith("emphasis:"))
    return None if isinstance(config, Mapping) or is_word or is_defaults(config) else Path(config)


def plan_of(config: Config, reader: PlanReader) -> Plan:
    if isinstance(config, Mapping):
        return reader.checked(config, "the settings")
    if is_defaults(config):
        return Plan()
    if not (path := path_of(config)) or not path.is_dir():
        return reader.read_plan(path or str(config))
    if not (path / STORE_FILE).exists() and (path / "schedule.toml").is_file():  # shipped without its store
        return reader.read_plan(path / "schedule.toml")
    from scip_anytime.study.exporting import elite_plan  # `solve` should not wait for the tuner's imports
    from scip_anytime.study.record import Study

    with Study.open(path) as study:
        return reader.checked(elite_plan(study).flat(), str(path))
