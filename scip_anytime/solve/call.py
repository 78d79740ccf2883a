"""The solve that a user calls, in their own process and on the wall's clock."""

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Model

from scip_anytime.files import write_atomically
from scip_anytime.plan import Plan
from scip_anytime.scip.native import INFINITY, Native
from scip_anytime.scip.solution_files import warm_starts_for, write_solution
from scip_anytime.solve.driver import WALL_CLOCK, obstacle_to_helpers, solve
from scip_anytime.solve.main_solve import Caller, Found
from scip_anytime.solve.plugins import has_own_handlers
from scip_anytime.solve.settings import overruled
from scip_anytime.solve.sources import source_of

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
    """`model`, `recall`, `lns`, or the place of a helper's tree search, such as `stage 1` or `core 2`."""


class Solving:
    """All that one call of `solve` has been given, read and checked."""

    def __init__(self, thing: Any, plan: Plan, time_limit: float | None, fork_plugins: bool) -> None:
        self._plan, self._time_limit, self._fork_plugins = plan, time_limit, fork_plugins
        self._warm_starts = warm_starts_for(plan)
        self._source = source_of(thing, plan.main.settings, self._warm_starts)

    def solve(self, on_solution: Callable[[Solution], object] | None) -> Any:
        model = self._source.model
        if model.getStageName() == "SOLVED":
            return self._source.hand_back()
        _start_afresh(model)
        listener = on_solution and functools.partial(_pass_on, on_solution, self._source.named())
        limit = {"limits/time": model.getParam("limits/time")}  # limits/softtime changes it too
        if self._time_limit:
            spent = 0.0 if model.getStageName() == "PROBLEM" else model.getSolvingTime()
            limit = {"limits/time": min(spent + self._time_limit, INFINITY), **WALL_CLOCK}
        with overruled(limit, model, Native(model)):
            solve(model, self._plan, Caller(log.warning, listener, self._warm_starts, self._fork_plugins))
        return self._source.hand_back()

    def write_solution(self, file: Path, solution: Solution) -> None:
        write_atomically(file, write_solution(solution.values, solution.objective, "the best found so far"))

    def result(self) -> dict[str, Any]:
        model = self._source.model
        values = {"objective": model.getPrimalbound(), "bound": model.getDualbound(), "gap": model.getGap()}
        finite = {name: None if model.isInfinity(abs(value)) else value for name, value in values.items()}
        finite["gap"] = None if finite["objective"] is None else finite["gap"]
        sense = model.getObjectiveSense()[:3]
        return {"status": model.getStatus(), "sense": sense, **finite, "seconds": round(model.getSolvingTime(), 6)}


def _pass_on(on_solution: Callable[[Solution], object], named: list[tuple[int, str]], found: Found) -> bool:
    values = found.values().tolist()
    answer = on_solution(
        Solution(found.seconds, found.objective, {name: values[at] for at, name in named}, found.source)
    )
    return isinstance(answer, bool | np.bool_) and bool(answer)  # not the count that a `write` returns


def _start_afresh(model: Model) -> None:
    """A solve that is resumed after a limit can give a false proof, so it is dropped. Its solutions stay.

    But what the user's own code has added to a solve would be lost with it, so that one is resumed.
    """
    native = Native(model)
    if model.getStageName() != "PROBLEM" and not (obstacle_to_helpers(model, native) or has_own_handlers(native)):
        objective_limit = model.getObjlimit()
        model.freeTransform()
        model.setObjlimit(objective_limit)
