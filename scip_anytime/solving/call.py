"""The solve that a user calls, in their own process and on the wall's clock."""

import contextlib
import functools
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Model

from scip_anytime.archive import ArchivedSolution, Values, WarmStart
from scip_anytime.kernel.library import Vector
from scip_anytime.output import Output
from scip_anytime.plan import Plan, Settings, Value
from scip_anytime.scip.native import INFINITY, Native
from scip_anytime.scip.solution_files import write_solution
from scip_anytime.solving import driver
from scip_anytime.solving.conflict import settled_status
from scip_anytime.solving.hooks import has_own_handlers
from scip_anytime.solving.lineup import obstacle_to_helpers
from scip_anytime.solving.log import SolveLog
from scip_anytime.solving.mip import Original
from scip_anytime.solving.own_solve import Caller, Found
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.report import SolveReport
from scip_anytime.solving.settings import overruled, start_afresh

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
    """The member that found it: `warm start`, `local search`, `tree`, `model`, or a part of LNS such as `lns/rins`."""
    file: Path | None = None
    """Which holds it now, if `solve` was given `solution`."""


@dataclass(frozen=True)
class Translation:
    """The user's model as a Model whose variables have the user's own names, and the way back."""

    model: Model
    hand_back: Callable[[], Any]
    """After the solve: puts the result where the user expects it, and returns that."""
    held: Values = field(default_factory=dict)
    """The values that the user's model has already."""
    renamed: Callable[[Values], Values] = lambda values: values
    """A solution under those names, even if it has the labels by position of a file that the tool has written."""
    hidden: frozenset[str] = frozenset()
    """The variables that are none of the user's."""
    row_name: Callable[[str], str] = str
    """The user's name for one of the Model's constraints."""
    status: Callable[[Model], str] = settled_status
    """After the solve. It may take another, so a front end that needs it too keeps it."""


@dataclass(frozen=True)
class Options:
    """Those of `scip_anytime.solve`, read and checked."""

    time_limit: float | None = None
    on_solution: Callable[[Solution], object] | None = None
    gap: float | None = None
    starts: Sequence[ArchivedSolution] | None = None
    solution: Output | None = None
    log: Output | None = None
    prints_log: bool = False
    fork_plugins: bool = False
    params: SolveParams = field(default_factory=SolveParams)


def solve_for_user(translation: Translation, plan: Plan, options: Options) -> SolveReport | None:
    """None if the model was solved already."""
    model, original = translation.model, Original(translation.model)
    with _Teller(translation, options) as teller:
        if model.getStageName() == "SOLVED":
            if model.getNSols():
                teller.keep(teller.by_name(original.best_values()), model.getPrimalbound())
            return None
        # A solve that is resumed after a limit can give a false proof. But the user's code may have added to it.
        is_fresh = model.getStageName() == "PROBLEM"
        if not (is_fresh or obstacle_to_helpers(original) or has_own_handlers(original.native)):
            start_afresh(model, original.native, keeps_solutions=True)
        warm_start = _warm_start(translation, options)
        if warm_start and (options.starts or plan.is_schedule):
            plan = plan.with_warm_start()
        caller = Caller(log.warning, teller, warm_start, options.fork_plugins, params=options.params)
        with _logging(model, original.native, options), overruled(_limits(model, options), model, original.native):
            report = driver.solve(model, plan, caller)
            if start := report.start:
                rows = list(dict.fromkeys(map(translation.row_name, start.broken_rows)))
                report = replace(report, start=replace(start, broken_rows=rows))
            SolveLog(model, original.native).table(report)
    return report


def _warm_start(translation: Translation, options: Options) -> WarmStart | None:
    held = [ArchivedSolution("the model's own values", translation.held)] if translation.held else []
    if options.starts is None and not held:
        return None
    starts = [*held, *(options.starts or ())]
    return WarmStart.of([replace(each, values=translation.renamed(each.values)) for each in starts])


def _limits(model: Model, options: Options) -> Settings:
    # It is always put back, because limits/softtime would change it for good.
    limits: dict[str, Value] = {"limits/time": model.getParam("limits/time")}
    if options.time_limit:
        limits |= {"limits/time": min(model.getSolvingTime() + options.time_limit, INFINITY), **driver.WALL_CLOCK}
    return limits if options.gap is None else limits | {"limits/gap": options.gap}


class _Teller:
    """It passes each solution on to the user's file and function."""

    def __init__(self, translation: Translation, options: Options) -> None:
        self._translation, self._file, self._on_solution = translation, options.solution, options.on_solution
        self._unwritten: str | None = None

    def __enter__(self) -> "_Teller":
        if self._file:
            self._file.begin()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._file and self._unwritten is not None:
            self._file.write(self._unwritten)

    @functools.cached_property
    def _names(self) -> list[str]:
        return Native(self._translation.model).names

    def by_name(self, values: Vector) -> dict[str, float]:
        named = dict(zip(self._names, values.tolist(), strict=True))
        for name in self._translation.hidden:
            named.pop(name, None)
        return named

    def keep(self, values: Values, objective: float) -> None:
        """A pipe or a device cannot take one solution back for the next, so it gets only the last."""
        if self._file:
            self._unwritten = write_solution(values, objective, "the best found so far")
            if not self._file.is_stream:
                text, self._unwritten = self._unwritten, None
                self._file.write(text)

    def __call__(self, found: Found) -> bool:
        if not (self._file or self._on_solution):
            return False
        self.keep(values := self.by_name(found.values), found.objective)
        file = self._file.path if self._file else None
        solution = Solution(found.seconds, found.objective, values, found.source, file)
        answer = self._on_solution and self._on_solution(solution)
        return isinstance(answer, bool | np.bool_) and bool(answer)  # not the count that a `write` returns


@contextlib.contextmanager
def _logging(model: Model, native: Native, options: Options) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if options.log or options.prints_log:
            verbosity = model.getParam("display/verblevel") or 4
            stack.enter_context(overruled({"display/verblevel": verbosity}, model, native))
        if options.prints_log:
            stack.callback(model.hideOutput, native.is_quiet())
            model.hideOutput(False)
        if options.log:
            file, own_file = stack.enter_context(options.log.to_append_to()), None
            if (descriptor := native.log_descriptor()) is not None:  # SCIP closes the user's own, and forgets its name
                stack.callback(os.close, descriptor := os.dup(descriptor))
                own_file = f"/dev/fd/{descriptor}"
            stack.callback(model.setLogfile, own_file)
            model.setLogfile(str(file))
        yield
