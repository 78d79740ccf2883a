"""The warm start: fix the integer variables on which earlier solutions agree, and solve for the others."""

import math
from collections.abc import Iterator

import numpy as np

from scip_anytime.archive import WarmStart
from scip_anytime.errors import listing
from scip_anytime.scip.dialects.mender import alias
from scip_anytime.scip.native import Native, Vector
from scip_anytime.solve.lns import Lns
from scip_anytime.solve.pool import Source

_WHOLE_SOLUTIONS = 3
_AGREEMENTS = (0.6, 0.75, 0.9, 1.0)
_SHARE_OF_A_STEP = 0.2  # of a stage that has seconds. The last step may take the rest
_FEWEST_MATCHES = 0.5


def aligned(warm_start: WarmStart, native: Native) -> Vector:
    """A row for each solution, and a column for each integer variable. NaN where it is not known."""
    return warm_start.values[:, warm_start.places(native.names[: native.integer_count], alias)].round()


def shares_matched(warm_start: WarmStart, native: Native) -> Vector:
    return warm_start.shares_matched(warm_start.places(native.names, alias), native.integer_count)


def matching(warm_start: WarmStart, native: Native) -> tuple[WarmStart | None, str | None]:
    """Those of its solutions that have this model's names, if any; and a remark on the others."""
    if not len(warm_start):
        return None, "The solve goes on without a warm start: its folder holds no solution."
    fits = shares_matched(warm_start, native) >= _FEWEST_MATCHES
    if fits.all():
        return warm_start, None
    strangers = listing((label for label, fit in zip(warm_start.labels, fits, strict=True) if not fit), 3)
    cause = f"few of the variables in {strangers} have a name of this model's"
    if fits.any():
        return warm_start.only(np.flatnonzero(fits)), f"The warm start leaves out some solutions: {cause}."
    return None, f"The solve goes on without a warm start: {cause}. A variable needs the same name every day."


def offer(start: WarmStart, native: Native, has_helpers: bool) -> None:
    """A solution that is whole counts from the first moment. Without helpers, SCIP must complete a partial one."""
    latest = start.values[:_WHOLE_SOLUTIONS, start.places(native.names, alias)]
    latest[:, : native.integer_count] = latest[:, : native.integer_count].round()
    for values in latest:
        if not (has_helpers and np.isnan(values).any()):
            native.add_start(values)


def start_from(earlier: Vector, agreement: float | None, lns: Lns) -> None:
    """Each step fixes less than the one before, until one stalls: those after it would be harder still."""
    *tight, loosest = _fixings(earlier, agreement)
    seconds = lns.seconds or math.inf
    for fixings in tight:
        step = lns.solve(fixings, Source.WARM_START, _SHARE_OF_A_STEP * seconds)
        if lns.has_solution and not (step.is_finished or step.gain):
            return
    lns.solve(loosest, Source.WARM_START, seconds)
    # Today's data contradict them all. That is often so in one part of the model only, or in what they did not choose.
    for freed in (*np.array_split(lns.integers, 2), loosest == 0):
        if not lns.has_solution:
            (fixings := loosest.copy())[freed] = np.nan
            lns.solve(fixings, Source.WARM_START, _SHARE_OF_A_STEP * seconds)


def _fixings(earlier: Vector, agreement: float | None) -> Iterator[Vector]:
    """Without an `agreement`, the latest solutions are first tried as they are."""
    is_known = ~np.isnan(earlier)
    voters = is_known.sum(axis=0)
    usual = np.take_along_axis(np.sort(earlier, axis=0), (voters // 2).clip(max=len(earlier) - 1)[None], axis=0)[0]
    support = (earlier == usual).sum(axis=0) / np.maximum(voters, 1)
    shares = [agreement, *(each for each in _AGREEMENTS if each > agreement)] if agreement else _AGREEMENTS
    whole = [] if agreement else list(earlier[:_WHOLE_SOLUTIONS])
    steps = [*whole, *(np.where(support >= share, usual, math.nan) for share in shares)]
    yield from {each.tobytes(): each for each in steps}.values()
