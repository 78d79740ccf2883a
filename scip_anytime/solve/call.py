"""The solve that a user calls, in their own process and on the wall's clock."""

import contextlib
import functools
import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Model

from scip_anytime.archive import MOST_IN_A_WARM_START, ArchivedSolution, WarmStart
from scip_anytime.errors import InputError
from scip_anytime.files import StrPath, make_folder, write_atomically
from scip_anytime.plan import Plan, Settings, Value
from scip_anytime.scip.native import INFINITY, Native, Vector
from scip_anytime.scip.solution_files import solutions_in
from scip_anytime.solve.driver import WALL_CLOCK, obstacle_to_helpers, solve
from scip_anytime.solve.main_solve import Caller, Found
from scip_anytime.solve.plans import on_cores
from scip_anytime.solve.plugins import has_own_handlers
from scip_anytime.solve.settings import overruled
from scip_anytime.solve.sources import Source, source_of
from scip_anytime.solve.starts import (
    START,
    SolutionFile,
    Start,
    is_same_place,
    read_start,
    with_a_warm_start,
    with_names,
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Solution:
    """What `on_solution` gets."""

    seconds: float
    """On the wall, since solving began."""
    objective: float
    values: dict[str, float]
    """By variable name."""
    source: str
    """`model`, `recall` (a warm start), `improver` (LNS), or a helper's tree search, such as `stage 1` or `core 2`."""
    file: Path | None = None
    """Which holds it now, if `solve` was given `solution`."""


@dataclass(frozen=True)
class Options:
    """Those of `scip_anytime.solve`."""

    time_limit: float | None
    cores: int
    on_solution: Callable[[Solution], object] | None
    gap: float | None
    start: Start | None
    solution: StrPath | None
    log: StrPath | bool | None
    fork_plugins: bool


def solve_for_user(thing: Any, plan: Plan, options: Options) -> Any:
    """All input is read and checked before any file is changed."""
    if any(is_same_place(options.log, each) for each in (thing, options.start, options.solution)):
        raise InputError("--log would overwrite the model, the start or the solution", str(options.log))
    start = read_start(options.start, options.solution)
    source = source_of(thing, plan.main.settings)
    file = None if options.solution is None else SolutionFile(options.solution, options.start, thing)
    model, native = source.model, Native(source.model)
    start = [ArchivedSolution("the model's own values", source.held)] * bool(source.held) + start
    if start and (options.start is not None or plan.stages[0].turns):
        plan = with_a_warm_start(plan, options.time_limit)

    def warm_start_of(solutions: Sequence[ArchivedSolution]) -> WarmStart:
        return WarmStart.of(
            [replace(each, values=source.renamed(with_names(each.values, native))) for each in solutions]
        )

    own = warm_start_of(start)
    warm_starts = {
        folder: own
        if folder == START
        else warm_start_of([*start, *itertools.islice(solutions_in(Path(folder)), MOST_IN_A_WARM_START)])
        for folder in plan.folders
    }
    listener = _listener(source, options.on_solution, file)
    caller = Caller(log.warning, listener, warm_starts, options.fork_plugins, start=own if start else None)
    if model.getStageName() != "SOLVED":
        _start_afresh(model, native)
        with _logging(model, native, options.log), overruled(_limits(model, options), model, native):
            if file:
                file.begin()
            solve(model, on_cores(plan, options.cores), caller)
    elif file and model.getNSols():
        file.write(_by_name(source, native.best_values()), model.getPrimalbound())
    return source.hand_back()


def _limits(model: Model, options: Options) -> Settings:
    # It is always put back, because limits/softtime would change it for good.
    limits: dict[str, Value] = {"limits/time": model.getParam("limits/time")}
    if options.time_limit:
        spent = 0.0 if model.getStageName() == "PROBLEM" else model.getSolvingTime()
        limits |= {"limits/time": min(spent + options.time_limit, INFINITY), **WALL_CLOCK}
    return limits if options.gap is None else limits | {"limits/gap": options.gap}


def _by_name(source: Source, values: Vector, names: Sequence[str] = ()) -> dict[str, float]:
    named = dict(zip(names or Native(source.model).names, values.tolist(), strict=True))
    for name in source.hidden:
        named.pop(name, None)
    return named


def _listener(
    source: Source, on_solution: Callable[[Solution], object] | None, file: SolutionFile | None
) -> Callable[[Found], bool] | None:
    names = functools.cache(lambda: Native(source.model).names)

    def listen(found: Found) -> bool:
        values = _by_name(source, found.values(), names())
        if file:
            file.write(values, found.objective)
        solution = Solution(found.seconds, found.objective, values, found.source, file.path if file else None)
        answer = on_solution and on_solution(solution)
        return isinstance(answer, bool | np.bool_) and bool(answer)  # not the count that a `write` returns

    return listen if on_solution or file else None


@contextlib.contextmanager
def _logging(model: Model, native: Native, place: StrPath | bool | None) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if place:
            stack.enter_context(
                overruled({"display/verblevel": model.getParam("display/verblevel") or 4}, model, native)
            )
        if place is True:
            stack.callback(model.hideOutput, native.is_quiet())
            model.hideOutput(False)
        elif place:
            make_folder(Path(place).parent)
            write_atomically(Path(place), "")  # SCIP only appends, and says nothing if it cannot
            stack.callback(model.setLogfile, None)
            model.setLogfile(str(Path(place).absolute()))
        yield


def _start_afresh(model: Model, native: Native) -> None:
    """A solve that is resumed after a limit can give a false proof, so it is dropped. Its solutions stay.

    But what the user's own code has added to a solve would be lost with it, so such a one is resumed.
    """
    if model.getStageName() != "PROBLEM" and not (obstacle_to_helpers(model, native) or has_own_handlers(native)):
        objective_limit = model.getObjlimit()
        model.freeTransform()
        model.setObjlimit(objective_limit)
