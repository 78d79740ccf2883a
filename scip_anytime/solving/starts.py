"""Earlier solutions as starts for this model."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scip_anytime.archive import WarmStart
from scip_anytime.errors import listing
from scip_anytime.kernel.library import Indices, Vector
from scip_anytime.scip.names import FEWEST_MATCHES, difference, places_of, stem_of
from scip_anytime.scip.native import Native
from scip_anytime.solving.sharing.member import Task


class Matched(NamedTuple):
    values: Vector
    """A row for each solution that fits, with a value for each variable. NaN is unknown."""
    labels: list[str]
    """Of all solutions."""
    share: float
    """The largest part of any solution's names that the model has."""


def matched(warm_start: WarmStart | None, native: Native, remark: Callable[[str], None]) -> Matched:
    if warm_start is None or not len(warm_start):
        return Matched(np.empty((0, native.size)), [], 0.0)
    places = places_of(warm_start.names, native.names, native.order_of_making())
    shares = warm_start.shares_matched(places, native.integer_count)
    fits = shares >= FEWEST_MATCHES
    # On a rolling horizon, old files leave by their dates. Their variables are still of the model's kinds.
    stems = set() if fits.all() else set(map(stem_of, native.names))
    strangers = {
        warm_start.labels[row]: name
        for row in np.flatnonzero(~fits).tolist()
        if (name := _a_missing_name(warm_start, row, places)) and not (fits.any() and stem_of(name) in stems)
    }
    if strangers:
        cause = difference(listing(strangers, 3), next(iter(strangers.values())), native.names)
        effect = "The warm start leaves out some solutions" if fits.any() else "The solve goes on without a warm start"
        remark(f"{effect}: {cause}. A variable needs the same name every day.")
    share = float(warm_start.shares_matched(places, integers=0).max())
    return Matched(warm_start.aligned(places, native.size)[fits], list(warm_start.labels), share)


def _a_missing_name(warm_start: WarmStart, row: int, places: Indices) -> str | None:
    missing = np.flatnonzero(warm_start.is_listed[row] & (places < 0))
    return warm_start.names[missing[0]] if len(missing) else None


def offer(task: Task, is_repaired: bool) -> float:
    """A start that holds as it is counts from the first moment. Returns the cost of the best such.

    Unless a member sees to it that a start `is_repaired`, SCIP must complete a partial one.
    """
    original, native, best = task.original, task.original.native, math.inf
    # A start could end an LP's solve before it has its duals.
    if original.model.getStageName() != "PROBLEM" or (len(task.starts) and native.is_pure_lp()):
        return best
    for values in task.starts[: task.params.whole_starts].copy():
        values[: native.integer_count] = values[: native.integer_count].round() + 0.0
        if np.isnan(values).any():
            if not is_repaired:
                native.add_start(values)
        elif (objective := native.objective_if_feasible(values)) is not None:
            native.add_start(values)
            best = min(best, original.direction * objective)
    return best
