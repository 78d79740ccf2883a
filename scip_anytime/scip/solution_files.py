"""Folders of solution files, and the files that we write."""

import contextlib
import logging
import math
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from scip_anytime.archive import MOST_IN_A_WARM_START, ArchivedSolution, Solution, WarmStart
from scip_anytime.errors import InputError
from scip_anytime.files import COMPRESSION_SUFFIXES
from scip_anytime.plan import Plan
from scip_anytime.scip.solution_formats import read_solution
from scip_anytime.scoring.solu import solu_name

log = logging.getLogger(__name__)

_INSTANCE = re.compile(rb"solution status:.*\binstance ([0-9a-f]{24})\b")


def write_solution(values: Solution, objective: float, status: str) -> str:
    lines = (f"{name} {value:.17g}\n" for name, value in values.items() if not math.isnan(value))
    stated = "" if math.isnan(objective) else f"objective value: {objective:.17g}\n"
    return f"solution status: {status}\n{stated}{''.join(lines)}"


def _files_in(folder: Path) -> list[tuple[float, Path]]:
    """With their times, the latest first. A fresh checkout gives all one time, or nearly, so then the names decide."""
    suffixes = tuple(f"{kind}{each}" for kind in (".sol", ".mst") for each in ("", *COMPRESSION_SUFFIXES))
    try:
        entries = [each for each in os.scandir(folder) if each.name.lower().endswith(suffixes) and each.name[0] != "."]
    except OSError as error:
        raise InputError(f"the folder of solutions cannot be read ({error.strerror})", folder) from None
    dated = []
    for entry in entries:
        with contextlib.suppress(OSError):  # removed meanwhile
            dated.append((entry.stat().st_mtime, entry.name))
    return [(time, folder / name) for time, name in sorted(dated, reverse=True)]


def solutions_in(folder: Path) -> Iterator[ArchivedSolution]:
    for dated, file in _files_in(folder):
        try:
            values, objective = read_solution(file)
            yield ArchivedSolution(solu_name(file.name), values, _instance_key_in(file), objective, dated)
        except InputError as error:
            log.warning("Skipped %s", error)


def labels_in(folder: Path) -> list[ArchivedSolution]:
    """Whose solutions the files hold, without their values."""
    return [ArchivedSolution(solu_name(file.name), {}, _instance_key_in(file)) for _, file in _files_in(folder)]


def write_archived(kept: ArchivedSolution) -> str:
    origin = f" for instance {kept.key[:24]}" if kept.key else ""
    return write_solution(kept.values, kept.objective, f"the best found{origin}")


def _instance_key_in(file: Path) -> str | None:
    """Only `tune`'s files have one."""
    with contextlib.suppress(OSError), file.open("rb") as content:
        if match := _INSTANCE.match(content.read(200)):
            return match[1].decode()
    return None


def warm_starts_for(plan: Plan) -> dict[str, WarmStart]:
    """The latest solutions in each folder that the plan names."""
    return {
        folder: WarmStart.of(list(islice(solutions_in(Path(folder)), MOST_IN_A_WARM_START))) for folder in plan.folders
    }
