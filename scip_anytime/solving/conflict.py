"""Why a model is infeasible: rows and bounds that cannot all hold, from SCIP's search for an irreducible set."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pyscipopt import Model, Variable

from scip_anytime.errors import Error
from scip_anytime.scip.native import INFINITY
from scip_anytime.solving.hooks import has_own_handlers
from scip_anytime.solving.mip import Original
from scip_anytime.solving.sub_mip import copy_of

log = logging.getLogger(__name__)

_NODES_FOR_A_BATCH = 1000  # without its bounds, an integer can keep a tree busy for ever


class Conflict(list[str]):
    """The names of rows, and then bounds, written like `x <= 3`."""

    def __init__(self, names: Iterable[str], is_irreducible: bool) -> None:
        super().__init__(names)
        self.is_irreducible = is_irreducible
        """False if the search ran out of time. The set may then be larger than need be."""


class _Bound(NamedTuple):
    variable: Variable
    is_lower: bool
    value: float

    def __str__(self) -> str:
        return f"{self.variable.name} {'>=' if self.is_lower else '<='} {self.value:.10g}"

    def impose(self, model: Model, holds: bool) -> None:
        least, most = _range_of(self.variable)
        if self.is_lower:
            model.chgVarLb(self.variable, self.value if holds else least)
        else:
            model.chgVarUb(self.variable, self.value if holds else most)


def _range_of(variable: Variable) -> tuple[float, float]:
    """The bounds that are a part of its type."""
    return (0, 1) if variable.vtype() == "BINARY" else (-INFINITY, INFINITY)


def settled_status(model: Model) -> str:
    """Where SCIP says "infeasible or unbounded", this tells which, if as much time again is enough."""
    if model.getStatus() != "inforunbd" or has_own_handlers((original := Original(model)).native):
        return str(model.getStatus())
    copy = _without_a_goal(original)
    copy.setParam("limits/time", max(model.getSolvingTime(), 1))
    copy.optimize()
    return {"optimal": "unbounded", "infeasible": "infeasible"}.get(copy.getStatus(), "inforunbd")


def conflict_of(model: Model, row_name: Callable[[str], str], time_limit: float | None) -> Conflict:
    """`row_name` gives the user's name for one of the Model's."""
    original, deadline = Original(model), time.monotonic() + (INFINITY if time_limit is None else time_limit)
    if has_own_handlers(original.native) or not model.isInfinity(abs(model.getObjlimit())):
        raise Error("SCIP cannot search for a conflict that may lie in an objective limit or in your own handlers")
    whole = _without_a_goal(original)
    whole.setParams({"iis/removebounds": False, "iis/silent": True, "iis/time": max(deadline - time.monotonic(), 0)})
    found = whole.generateIIS()
    part = _without_a_goal(Original(found.getSubscip())) if found.isSubscipInfeasible() else whole
    bounds, are_all_needed = _needed_bounds(part, deadline)
    names = [*(row_name(each.name) for each in part.getConss(transformed=False)), *map(str, bounds)]
    conflict = Conflict(dict.fromkeys(names), found.isSubscipIrreducible() and are_all_needed)
    if not conflict.is_irreducible:
        log.warning("The search for a conflict ran out of time, so the set may be larger than need be.")
    return conflict


def _without_a_goal(original: Original) -> Model:
    """A copy with no objective and no limits."""
    copy = copy_of(original)
    for name in (name for name in copy.model.getParams() if name.startswith(("limits/", "iis/"))):
        copy.native.fix(name, False)
        copy.model.resetParam(name)
    copy.model.setObjective(0, copy.model.getObjectiveSense())
    return copy.model


def _needed_bounds(part: Model, deadline: float) -> tuple[list[_Bound], bool]:
    """SCIP's search keeps them all. So this drops ever smaller batches, wherever the rest stays infeasible."""
    batches, needed, is_decided = [list(_bounds(part))], list[_Bound](), True
    while batches and (seconds_left := deadline - time.monotonic()) > 0:
        for bound in (batch := batches.pop()):
            bound.impose(part, holds=False)
        part.setParams({"limits/time": seconds_left, "limits/nodes": _NODES_FOR_A_BATCH})
        part.optimize()
        status = part.getStatus()
        part.freeTransform()
        if status == "infeasible":
            continue
        for bound in batch:
            bound.impose(part, holds=True)
        if len(batch) > 1:
            batches += batch[len(batch) // 2 :], batch[: len(batch) // 2]
        else:
            needed, is_decided = needed + batch, is_decided and status == "optimal"
    untried = [bound for batch in reversed(batches) for bound in batch]
    return needed + untried, is_decided and not untried


def _bounds(part: Model) -> Iterator[_Bound]:
    """Of the variables in its constraints."""
    used = {each.name for row in part.getConss(transformed=False) for each in part.getConsVars(row) or ()}
    for each in part.getVars():
        lower, upper = each.getLbOriginal(), each.getUbOriginal()
        if each.name not in used and lower <= upper:
            continue
        least, most = _range_of(each)
        if lower > least:
            yield _Bound(each, True, lower)
        if upper < most:
            yield _Bound(each, False, upper)
