"""Checks on the arguments that several public functions take."""

import math
import re
import time
from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.textfiles import StrPath

Paths = StrPath | Iterable[StrPath]

_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)\s*(s|sec|min|m|h|d|)\s*", re.ASCII)
_UNITS = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LARGEST_SEED = 2**31 - 1


def as_paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]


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


def check_seed(seed: int) -> None:
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"--seed must be from 0 to {_LARGEST_SEED}, not {seed}")


def check_choice(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"{unknown_name(kind, name, known)} (one of {', '.join(known)})")


def early_moment(at: float | str | None, time_limit: float) -> float:
    """By default the same part of the limit as the paper's 10 s of 300."""
    moment = float(f"{time_limit / 30:.2g}") if at is None else seconds(at, "--at")
    if moment > time_limit:
        raise InputError(f"--at {moment:g} is after the time limit of {time_limit:g} s")
    return moment


def output_folder(out: StrPath | None, command: str) -> Path:
    return Path("runs", f"{command}-{time.strftime('%Y%m%d-%H%M%S')}") if out is None else Path(out)
