"""Why a model is infeasible: rows and bounds that cannot all hold, from SCIP's search for an irreducible set."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator

from pyscipopt import Model

from scip_anytime.errors import Error
from scip_anytime.scip.native import INFINITY
from scip_anytime.solving.hooks import has_own_handlers
from scip_anytime.solving.mip import Original
from scip_anytime.solving.sub_mip import copy_of

log = logging.getLogger(__name__)


class Conflict(list[str]):
    """The names of rows, and then bounds, written like `x <= 3`."""

    def __init__(self, names: Iterable[str], is_irreducible: bool) -> None:
        super().__init__(names)
        self.is_irreducible = is_irreducible
        """False if the search ran out of time. The set may then be larger than need be."""


def conflict_of(model: Model, row_name: Callable[[str], str], time_limit: float | None) -> Conflict:
    """`row_name` gives the user's name for one of the Model's."""
    original, start = Original(model), time.monotonic()
    if has_own_handlers(original.native) or not model.isInfinity(abs(model.getObjlimit())):
        raise Error("SCIP cannot search for a conflict that may lie in an objective limit or in your own handlers")
    copy = copy_of(original)
    for name in (name for name in copy.model.getParams() if name.startswith("limits/")):
        copy.native.fix(name, False)
        copy.model.resetParam(name)
    seconds = INFINITY if time_limit is None else max(time_limit - (time.monotonic() - start), 0)
    copy.native.overrule({"iis/removebounds": True, "iis/silent": True, "iis/time": seconds})
    found = copy.model.generateIIS()
    part = found.getSubscip() if found.isSubscipInfeasible() else copy.model
    rows = [each.name for each in part.getConss(transformed=False)]
    conflict = Conflict(dict.fromkeys([*map(row_name, rows), *_bounds(part)]), found.isSubscipIrreducible())
    if not conflict.is_irreducible:
        log.warning("The search for a conflict ran out of time, so the set may be larger than need be.")
    return conflict


def _bounds(part: Model) -> Iterator[str]:
    """Of the variables in its constraints. Those of a binary are a part of its type."""
    used = {each.name for row in part.getConss(transformed=False) for each in part.getConsVars(row) or ()}
    for each in part.getVars():
        lower, upper = each.getLbOriginal(), each.getUbOriginal()
        if (each.name in used or lower > upper) and (each.vtype(), lower, upper) != ("BINARY", 0, 1):
            yield from [f"{each.name} >= {lower:.10g}"] if lower > -INFINITY else []
            yield from [f"{each.name} <= {upper:.10g}"] if upper < INFINITY else []
