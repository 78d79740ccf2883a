"""`solve` and `report_of`. They import nothing of the tuner's, so that a process's first call is quick."""

import functools
import itertools
import os
import time
import weakref
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, overload

import pyscipopt

from scip_anytime.api.options import Config, check_cores, fraction, plan_of, seconds
from scip_anytime.archive import STAMPED
from scip_anytime.errors import InputError
from scip_anytime.files import StrPath
from scip_anytime.front_ends.translation import translated
from scip_anytime.output import LOG, SOLUTION, Output, is_same_place
from scip_anytime.plan import Plan
from scip_anytime.scip.solution_files import latest_in, read_starts
from scip_anytime.solving import plans
from scip_anytime.solving.call import Options, Solution, Translation, solve_for_user
from scip_anytime.solving.conflict import conflict_of
from scip_anytime.solving.report import SolveReport

Start = StrPath | Mapping[str, float]
Model = TypeVar("Model")
OnSolution = Callable[[Solution], object]

_REPORTS: weakref.WeakKeyDictionary[Any, tuple[SolveReport, bool]] = weakref.WeakKeyDictionary()
"""Each with whether its model is infeasible."""


@overload
def solve(
    model: StrPath,
    config: Config = ...,
    time_limit: float | str | None = ...,
    *,
    cores: int = ...,
    on_solution: OnSolution | None = ...,
    gap: float | str | None = ...,
    start: Start | None = ...,
    solution: StrPath | None = ...,
    log: StrPath | bool | None = ...,
    fork_plugins: bool = ...,
) -> Any: ...


@overload
def solve(
    model: Model,
    config: Config = ...,
    time_limit: float | str | None = ...,
    *,
    cores: int = ...,
    on_solution: OnSolution | None = ...,
    gap: float | str | None = ...,
    start: Start | None = ...,
    solution: StrPath | None = ...,
    log: StrPath | bool | None = ...,
    fork_plugins: bool = ...,
) -> Model: ...


def solve(
    model: Any,
    config: Config = "anytime",
    time_limit: float | str | None = None,
    *,
    cores: int = 1,
    on_solution: OnSolution | None = None,
    gap: float | str | None = None,
    start: Start | None = None,
    solution: StrPath | None = None,
    log: StrPath | bool | None = None,
    fork_plugins: bool = False,
) -> Any:
    """Solve a `pyscipopt.Model`, a Pyomo model or a PuLP problem, and return it; or a file, and return its Model.

    `config` is a schedule or any other configuration. What is set on the model holds, as for its `optimize()`.
    `time_limit` is in wall seconds; without it, the model's own `limits/time` is. `on_solution` gets each improvement
    at once, and ends the solve if it returns True. The solve also ends at the MIP `gap`, such as 0.01 or "1%".

    `start` is a solution file, a folder of them, or a dict by name; it may be partial or infeasible. `solution` is a
    file that always holds the best so far, or a folder for a new one. `log` is a file for SCIP's log, or True for
    standard output. With `fork_plugins`, the model's own constraint handlers may run in forked copies of this process.
    """
    plan, options = prepared(
        model, config, time_limit, cores, on_solution, gap, start, solution, log, fork_plugins=fork_plugins
    )
    return solve_translated(model, translated(model, plan.settings), plan, options)


def prepared(
    model: object,
    config: Config = "anytime",
    time_limit: float | str | None = None,
    cores: int = 1,
    on_solution: OnSolution | None = None,
    gap: float | str | None = None,
    start: Start | None = None,
    solution: StrPath | None = None,
    log: StrPath | bool | None = None,
    fork_plugins: bool = False,
) -> tuple[Plan, Options]:
    """All input is read and checked before any file is changed."""
    limit = None if time_limit is None else seconds(time_limit, "the time limit")
    check_cores(cores)
    share = None if gap is None else fraction(gap, "--gap")
    plan, is_a_loop = plans.on_cores(plan_of(config, plans), cores), is_same_place(start, solution)
    file = None
    if solution is not None:
        inputs = [model, config, log, None if is_a_loop else start]
        file = Output(_file_for(solution), SOLUTION, "--solution", inputs, stays=is_a_loop)
    log_file = None if isinstance(log, bool | None) else Output(log, LOG, "--log", [model, config, start, solution])
    starts = None
    if start is not None or plan.folders:
        starts = [*([] if start is None else read_starts(start, is_a_loop)), *latest_in(plan.folders)]
    return plan, Options(limit, on_solution, share, starts, file, log_file, log is True, fork_plugins)


def _file_for(solution: StrPath) -> Path:
    """In a folder, it is a new one. A name that does not exist yet is a folder's if it has no suffix."""
    path = Path(solution)
    if not (path.is_dir() or (not os.path.lexists(path) and (os.fspath(solution).endswith("/") or not path.suffix))):
        return path
    stamp = time.strftime(f"{STAMPED}%Y%m%d-%H%M%S")
    names = itertools.chain([f"{stamp}.sol"], (f"{stamp}-{number}.sol" for number in itertools.count(2)))
    return next(path / name for name in names if not (path / name).exists())


def solve_translated(model: object, translation: Translation, plan: Plan, options: Options) -> Any:
    key = translation.model if isinstance(model, str | os.PathLike) else model
    if report := solve_for_user(translation, plan, options):
        scip = translation.model
        is_infeasible = translation.status(scip) == "infeasible"
        if is_infeasible and key is not scip:
            # Only the names, since what is kept here must not keep the user's model alive.
            names = {row.name: translation.row_name(row.name) for row in scip.getConss(transformed=False)}
            report = replace(report, find_conflict=functools.partial(conflict_of, scip, names.__getitem__))
        _REPORTS[key] = report, is_infeasible
    return translation.hand_back()


def report_of(model: Any) -> SolveReport:
    """What the last `solve` of this Model, Pyomo model or PuLP problem did: its members, its start, any conflict."""
    if isinstance(model, str | os.PathLike) or model not in _REPORTS:
        raise InputError("report_of takes a model that solve has returned, or that one of our solvers has solved")
    report, is_infeasible = _REPORTS[model]
    if is_infeasible and isinstance(model, pyscipopt.Model):
        return replace(report, find_conflict=functools.partial(conflict_of, model, str))
    return report
