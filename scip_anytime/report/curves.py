"""The numbers behind the figures: gaps over time, and differences of attainment functions."""

import math
from collections import Counter
from collections.abc import Sequence

import moocore
import numpy as np
from numpy.typing import NDArray

from scip_anytime.report.comparison import Comparison, Run
from scip_anytime.scoring.bounds import mip_gaps

Floats = NDArray[np.float64]

MOST_RUNS_IN_ATTAINMENT = 400  # its cost grows with the square of the runs
_CELLS = 72


def time_grid(comparison: Comparison, points: int) -> Floats:
    """Logarithmic, from just before the first solution to the limit."""
    first = min((run.profile[0][0] for run in comparison.runs if run.profile), default=0.0)
    limit = comparison.time_limit
    return np.geomspace(min(max(first / 1.5, limit / 1e5), limit / 10), limit, points)


def gap_curve(comparison: Comparison, label: str, times: Floats) -> tuple[Floats, Floats]:
    """At each time: the mean gap, with 1 for a run that has no solution yet, and the share of such runs."""
    runs = comparison.runs_of(label)
    seeds = Counter(run.instance for run in runs)
    gap, empty = np.zeros(len(times)), np.zeros(len(times))
    for run in runs:
        scale, weight = comparison.scales[run.instance], 1 / seeds[run.instance] / len(seeds)
        found = np.searchsorted([seconds for seconds, _ in run.profile], times, side="right")
        gap += weight * np.array([1.0, *(scale.gap(value) for _, value in run.profile)])[found]
        empty += weight * (found == 0)
    return gap, empty


def mip_gap_curve(comparison: Comparison, label: str, times: Floats) -> Floats:
    runs = comparison.runs_of(label)
    seeds = Counter(run.instance for run in runs)
    mean = np.zeros(len(times))
    for run in runs:
        moments, gaps = zip(*mip_gaps(run.outcome, comparison.scales[run.instance].constant), strict=True)
        mean += np.array(gaps)[np.searchsorted(moments, times, side="right") - 1] / seeds[run.instance] / len(seeds)
    return mean


def attainment_difference(comparison: Comparison, label: str, other: str) -> tuple[Floats, Floats, Floats]:
    """Times, gaps, and for each (gap, time) the share of `label`'s runs that reach it less that of `other`'s."""
    times = time_grid(comparison, _CELLS)
    finals = [gap for gap in comparison.scores["final_gap"] if gap > 0]
    lowest = float(np.quantile(finals, 0.05)) if finals else 1e-3
    gaps = np.geomspace(10 ** math.floor(math.log10(min(max(lowest, 1e-6), 1e-2))), 1, _CELLS)
    ours, theirs = (_attainment(comparison, comparison.runs_of(each), times, gaps) for each in (label, other))
    return times, gaps, ours - theirs


def _attainment(comparison: Comparison, runs: Sequence[Run], times: Floats, gaps: Floats) -> Floats:
    runs = runs[:: math.ceil(len(runs) / MOST_RUNS_IN_ATTAINMENT)]
    cells, owners = [], []
    for number, run in enumerate(runs):
        scale = comparison.scales[run.instance]
        columns = np.searchsorted(times, [seconds for seconds, _ in run.profile])
        rows = np.searchsorted(gaps, [scale.gap(value) for _, value in run.profile])
        # The point outside the grid keeps a run without a solution in the count.
        points = sorted({(_CELLS, _CELLS), *zip(columns.tolist(), rows.tolist(), strict=True)})
        cells += points
        owners += [number] * len(points)
    surfaces = moocore.eaf(np.array(cells, dtype=float), np.array(owners))
    shares = np.zeros((_CELLS + 1, _CELLS + 1))
    np.maximum.at(shares, (surfaces[:, 1].astype(int), surfaces[:, 0].astype(int)), surfaces[:, 2] / 100)
    return np.maximum.accumulate(np.maximum.accumulate(shares, axis=0), axis=1)[:_CELLS, :_CELLS]
