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
from scip_anytime.scip.native import Native
from scip_anytime.scip.solution_files import warm_starts_for, write_solution
from scip_anytime.solve.driver import obstacle_to_scouts, solve
from scip_anytime.solve.main_solve import Caller, Found
from scip_anytime.solve.sources import source_of

log = logging.getLogger(__name__)

_NO_LIMIT = 1e20
_LIMIT_IF_NONE = 30.0  # the one at which the built-in schedule was learned


@dataclass(frozen=True)
class Solution:
    """What `on_solution` gets."""

    seconds: float
    """On the wall, since solving began."""
    objective: float
    values: dict[str, float]
    """By variable name."""
    source: str
    """`model`, `recall`, `lns`, or the place of a scout with other settings, such as `stage 1` or `core 2`."""


class Solving:
    """All that one call of `solve` has been given, read and checked."""

    def __init__(self, thing: Any, read_plan: Callable[[float], Plan], time_limit: float | None) -> None:
        own_limit = thing.getParam("limits/time") if isinstance(thing, Model) else _NO_LIMIT
        plan = read_plan(time_limit or (own_limit if own_limit < _NO_LIMIT else _LIMIT_IF_NONE))
        self._schedule, self._warm_starts, self._time_limit = plan, warm_starts_for(plan), time_limit
        self._source = source_of(thing, plan.main.settings, self._warm_starts)

    def solve(self, on_solution: Callable[[Solution], object] | None) -> Any:
        model = self._source.model
        if model.getStageName() == "SOLVED":
            return self._source.hand_back()
        _start_afresh(model)
        listener = on_solution and functools.partial(_pass_on, on_solution, self._source.named())
        own_limit = model.getParam("limits/time")
        try:
            _limit_time(model, min(self._time_limit or own_limit, _NO_LIMIT))
            solve(model, self._schedule, Caller(log.warning, listener, self._warm_starts))
        finally:
            _limit_time(model, own_limit)  # limits/softtime changes it too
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


def _limit_time(model: Model, seconds: float) -> None:
    if model.getParam("limits/time") != seconds:
        Native(model).overrule({"limits/time": seconds})


def _start_afresh(model: Model) -> None:
    """A solve that is resumed after a limit can give a false proof, so it is dropped. Its solutions stay."""
    if model.getStageName() != "PROBLEM" and not obstacle_to_scouts(model, Native(model)):
        objective_limit = model.getObjlimit()
        model.freeTransform()
        model.setObjlimit(objective_limit)
