"""SCIP's .sol files, and folders of them."""

import contextlib
import logging
import math
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from scip_anytime.archive import MOST_IN_A_WARM_START, ArchivedSolution, Solution, WarmStart
from scip_anytime.errors import InputError, quoted
from scip_anytime.files import COMPRESSION_SUFFIXES, MAX_TABLE_BYTES, numbered_lines, parse_number, read_text
from scip_anytime.plan import Plan
from scip_anytime.scoring.solu import solu_name

log = logging.getLogger(__name__)

# The lines that SCIP's reader skips, and the comments of other solvers.
_HEADING = re.compile(r"#|solution status\s*:|log started|variable name\b|all other variables|endata$", re.IGNORECASE)
_OBJECTIVE = re.compile(r"objective value\s*:|=obj=", re.IGNORECASE)
_COST = re.compile(r"\s*\(obj:[^()]*\)$", re.IGNORECASE)
_UNKNOWN = re.compile(r"unknown|inv(alid)?|[-+]?inf(inity)?", re.IGNORECASE)
_INSTANCE = re.compile(rb"solution status:.*\binstance ([0-9a-f]{24})\b")


def write_solution(values: Solution, objective: float, status: str) -> str:
    lines = (f"{name} {value:.17g}\n" for name, value in values.items() if not math.isnan(value))
    stated = "" if math.isnan(objective) else f"objective value: {objective:.17g}\n"
    return f"solution status: {status}\n{stated}{''.join(lines)}"


def read_solution(file: Path) -> tuple[dict[str, float], float]:
    """Its values, and its objective. That is NaN if the file does not say."""
    values, objective = {}, math.nan
    for number, line in numbered_lines(read_text(file, MAX_TABLE_BYTES)):
        if line.endswith((" 0", " 1")) and line[0] not in "#=" and ":" not in line:  # nearly all, and a folder has many
            values[line[:-2].rstrip()] = float(line[-1])
            continue
        try:
            if stated := _OBJECTIVE.match(line):
                objective = _entry(f"objective {line[stated.end() :]}")[1]
            elif not _HEADING.match(line):
                name, value = _entry(_COST.sub("", line) if line.endswith(")") else line)
                values[name] = value
        except ValueError:
            raise InputError(f"expected a variable and its value, not {quoted(line)}", file, number) from None
    if not values and math.isnan(objective):
        raise InputError("it holds no solution", file)
    return values, objective


def _entry(line: str) -> tuple[str, float]:
    name, text = line.rsplit(maxsplit=1)
    return name, math.nan if _UNKNOWN.fullmatch(text) else parse_number(text)


def _files_in(folder: Path) -> list[tuple[float, Path]]:
    """With their times, the latest first. A fresh checkout gives all one time, or nearly, so then the names decide."""
    suffixes = tuple(f".sol{each}" for each in ("", *COMPRESSION_SUFFIXES))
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
        folder: WarmStart.of([each.values for each in islice(solutions_in(Path(folder)), MOST_IN_A_WARM_START)])
        for folder in plan.folders
    }
