"""Rank tests and paired differences. Tables have a row for each block and a column for each configuration."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

ALPHA = 0.05


@dataclass(frozen=True)
class Ranking:
    rank_sums: list[float]
    p_value: float | None
    """None if nothing can be tested: one block, one configuration, or only ties."""
    critical_difference: float
    """Infinite unless the test finds a difference."""

    @property
    def survivors(self) -> list[int]:
        """The columns that cannot be told from the best."""
        best = min(self.rank_sums)
        return [index for index, total in enumerate(self.rank_sums) if total - best <= self.critical_difference]


def critical_difference(rank_sums: ArrayLike, blocks: int, squared_ranks: float | None = None) -> float:
    """Conover's post-test. `squared_ranks` is the sum of all squared ranks; leave it out if there are no ties."""
    sums = np.asarray(rank_sums, dtype=float)
    count = len(sums)
    if squared_ranks is None:
        squared_ranks = blocks * count * (count + 1) * (2 * count + 1) / 6
    freedom = (blocks - 1) * (count - 1)
    spread = max(blocks * squared_ranks - float(sums @ sums), 0.0)
    return float(stats.t.ppf(1 - ALPHA / 2, freedom) * math.sqrt(2 * spread / freedom))


def friedman(costs: ArrayLike) -> Ranking:
    """Friedman's test, corrected for ties, with Conover's post-test. Lower costs rank first."""
    ranks = stats.rankdata(np.asarray(costs, dtype=float), axis=1)
    blocks, count = ranks.shape
    sums = ranks.sum(axis=0)
    squared_ranks = float((ranks**2).sum())
    variation = squared_ranks - blocks * count * (count + 1) ** 2 / 4
    if blocks < 2 or variation <= 0:
        return Ranking(sums.tolist(), None, math.inf)
    statistic = (count - 1) * ((sums - blocks * (count + 1) / 2) ** 2).sum() / variation
    p_value = float(stats.chi2.sf(statistic, count - 1))
    difference = critical_difference(sums, blocks, squared_ranks) if p_value < ALPHA else math.inf
    return Ranking(sums.tolist(), p_value, difference)


def signed_rank_p(differences: NDArray[np.float64]) -> float:
    """Wilcoxon's two-sided p-value for paired differences."""
    unequal = differences[differences != 0]
    if not len(unequal):
        return 1.0
    # With ties SciPy would enumerate every permutation of a small sample, which takes a second.
    return float(stats.wilcoxon(unequal, method="exact" if len(unequal) <= 50 else "auto").pvalue)


def race_survivors(costs: ArrayLike) -> list[int]:
    """The columns that stay in a race: by Friedman's test, or by Wilcoxon's for the last two."""
    table = np.asarray(costs, dtype=float)
    if table.shape[1] != 2:
        return friedman(table).survivors
    differences = table[:, 0] - table[:, 1]
    if signed_rank_p(differences) >= ALPHA:
        return [0, 1]
    return [int(np.sign(differences) @ stats.rankdata(np.abs(differences)) > 0)]


@dataclass(frozen=True)
class Gain:
    """By how much one column's costs are below another's, on average."""

    mean: float
    interval: tuple[float, float] | None
    """Student's 95% interval for the mean; None with one block."""
    wins: int
    losses: int
    sure: bool


def paired_gain(costs: ArrayLike, baseline: ArrayLike) -> Gain:
    gains = np.asarray(baseline, dtype=float) - np.asarray(costs, dtype=float)
    mean, wins, losses = float(gains.mean()), int((gains > 0).sum()), int((gains < 0).sum())
    if len(gains) < 2:
        return Gain(mean, None, wins, losses, sure=False)
    margin = float(stats.t.ppf(1 - ALPHA / 2, len(gains) - 1) * stats.sem(gains))
    # One huge gain widens the interval however many blocks agree, so a strict rank test may also settle it.
    ranks_agree = mean * (wins - losses) > 0 and signed_rank_p(gains) < ALPHA / 5
    return Gain(mean, (mean - margin, mean + margin), wins, losses, abs(mean) > margin or ranks_agree)
