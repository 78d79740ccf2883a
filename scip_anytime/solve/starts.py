"""The user's own start for one solve, and the file that always holds its best solution."""

import itertools
import math
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from scip_anytime.archive import MOST_IN_A_WARM_START, UNLISTED, ArchivedSolution, Solution, by_position
from scip_anytime.errors import InputError, quoted
from scip_anytime.files import StrPath, make_folder, write_atomically
from scip_anytime.plan import Plan, Stage
from scip_anytime.scip.native import Native
from scip_anytime.scip.portfolio import sub_mip_settings
from scip_anytime.scip.solution_files import read_solution, solutions_in, write_solution

Start = StrPath | Mapping[str, float]
START = "start"
"""In a plan, the folder that stands for it."""
_LIMIT_IF_NONE = 600.0  # seconds. A warm start gives way as soon as it stalls, so this seldom counts


def read_start(start: Start | None, solution: StrPath | None) -> list[ArchivedSolution]:
    """The latest first. A place that is also where the `solution` goes need not exist yet."""
    if start is None:
        return []
    if isinstance(start, Mapping):
        return [ArchivedSolution("the start", {**_numbers(start), UNLISTED: math.nan})] if start else []
    if not (path := Path(start)).exists() and is_same_place(path, solution):
        return []
    if path.is_dir():
        found = list(itertools.islice(solutions_in(path), MOST_IN_A_WARM_START))
        if not (found or is_same_place(path, solution)):
            raise InputError("the folder holds no .sol or .mst file that can be read", path)
        return found
    return [ArchivedSolution(path.name, read_solution(path)[0])]


def _numbers(start: Mapping[str, float]) -> dict[str, float]:
    numbers = {}
    for name, value in start.items():
        try:
            numbers[str(name)] = math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f"the start gives {name} the value {quoted(str(value))}, which is no number") from None
    return numbers


def is_same_place(one: object, other: object) -> bool:
    if not (isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike)):
        return False
    return Path(one).resolve() == Path(other).resolve()


def with_names(solution: Solution, native: Native) -> Solution:
    """If it comes from a file that has only positions."""
    if by_position(0) not in solution:
        return solution
    names = {by_position(place): native.names[at] for place, at in enumerate(native.order_of_making())}
    return {names.get(name, name): value for name, value in solution.items()}


def with_a_warm_start(plan: Plan, time_limit: float | None) -> Plan:
    """From START, unless it has one already."""
    if plan.folders:
        return plan
    if plan.stages[0].turns:
        return replace(plan, stages=(replace(plan.stages[0], recall=START), plan.main))
    first = Stage(sub_mip_settings(), (time_limit or _LIMIT_IF_NONE) / 2, START)
    return Plan(
        (first, *plan.stages),
        tuple((first, *each) if not at and not each[0].turns else each for at, each in enumerate(plan.further_cores)),
    )


class SolutionFile:
    """In a folder, it is a new one."""

    def __init__(self, place: StrPath, start: Start | None, instance: object) -> None:
        path, self._is_the_start = Path(place), is_same_place(place, start)
        if path.is_dir() or (
            not path.exists() and (os.fspath(place).endswith("/") or (self._is_the_start and not path.suffix))
        ):
            stamp = f"solution-{time.strftime('%Y%m%d-%H%M%S')}"
            names = (path / f"{stamp}{f'-{number}' * (number > 1)}.sol" for number in itertools.count(1))
            path = next(each for each in names if not each.exists())
        elif path.exists() and not path.is_file():
            raise InputError("--solution must be a regular file, or a folder", path)
        elif is_same_place(path, instance):
            raise InputError("--solution would overwrite the model", path)
        make_folder(path.parent)
        self.path = path

    def begin(self) -> None:
        """An earlier solve's file must not pass for this one's, unless this one starts from it."""
        if not self._is_the_start:
            self.path.unlink(missing_ok=True)

    def write(self, values: Solution, objective: float) -> None:
        write_atomically(self.path, write_solution(values, objective, "the best found so far"))
