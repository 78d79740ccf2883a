"""Recall: fix the integer variables on which earlier solutions agree, and solve for the others."""

import math
from collections.abc import Iterator

import numpy as np

from scip_anytime.archive import WarmStart
from scip_anytime.scip.dialects.mender import alias
from scip_anytime.scip.native import Native, Vector
from scip_anytime.solve.pool import Source
from scip_anytime.solve.sub_mip import SubMips

_WHOLE_SOLUTIONS = 3
_AGREEMENTS = (0.6, 0.75, 0.9, 1.0)
_PATIENCE = 0.3  # seconds without a gain, once there is a solution
_SHARE_OF_A_STEP = 0.2  # of the stage's time. The last step may take the rest
_SECONDS_WITHOUT_AN_END = 10.0
_FEWEST_MATCHES = 0.5


def aligned(warm_starts: WarmStart, native: Native) -> Vector:
    """A row for each solution, and a column for each integer variable. NaN where it is not known."""
    return warm_starts.values[:, warm_starts.places(native.names, alias)[native.integers]].round()


def mismatch(warm_starts: WarmStart, native: Native) -> str | None:
    if not len(warm_starts):
        return "its folder holds no solution."
    matches = int(np.sum(warm_starts.places(native.names, alias) >= 0))
    if matches >= _FEWEST_MATCHES * min(len(warm_starts.names), len(native.integers)):
        return None
    return (
        "few of the variables in its solutions have a name of this model's. Tune "
        "on files that have the model's own names (in Pyomo, write them with symbolic_solver_labels)."
    )


def recall(restricted: SubMips, earlier: Vector, agreement: float | None) -> None:
    """Each step fixes less than the one before, until one stalls: those after it would be harder still."""
    *tight, loosest = _fixings(earlier, agreement)
    seconds = restricted.seconds or _SECONDS_WITHOUT_AN_END
    for fixings in tight:
        step = restricted.solve(fixings, Source.RECALL, _SHARE_OF_A_STEP * seconds, _PATIENCE)
        if restricted.has_solution and not (step.is_finished or step.gain):
            return
    restricted.solve(loosest, Source.RECALL, seconds, _PATIENCE)
    # Today's data contradict them all. That is often so in one part of the model only.
    for half in np.array_split(np.arange(len(loosest)), 2):
        if not restricted.has_solution:
            (fixings := loosest.copy())[half] = np.nan
            restricted.solve(fixings, Source.RECALL, _SHARE_OF_A_STEP * seconds, _PATIENCE)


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
