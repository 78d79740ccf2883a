"""Rank tests and paired differences. Tables have a row for each block and a column for each configuration."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy  # loads scipy.stats at its first use, which takes a second
from numpy.typing import ArrayLike, NDArray

ALPHA = 0.05
FEWEST_BLOCKS = 6
"""With fewer, even a win on every block could be chance."""
_DRAWS = 1 << 14  # permutations are all counted up to this many, and sampled beyond
_LARGE_SAMPLE = 100  # blocks, from which the limiting distributions are used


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
    return float(scipy.stats.t.ppf(1 - ALPHA / 2, freedom) * math.sqrt(2 * spread / freedom))


def friedman(costs: ArrayLike) -> Ranking:
    """Friedman's test, corrected for ties, with Conover's post-test. Lower costs rank first."""
    ranks = scipy.stats.rankdata(np.asarray(costs, dtype=float), axis=1)
    blocks, count = ranks.shape
    sums = ranks.sum(axis=0)
    squared_ranks = float((ranks**2).sum())
    variation = squared_ranks - blocks * count * (count + 1) ** 2 / 4
    if blocks < 2 or variation <= 0:
        return Ranking(sums.tolist(), None, math.inf)
    statistic = (count - 1) * ((sums - blocks * (count + 1) / 2) ** 2).sum() / variation
    p_value = float(scipy.stats.chi2.sf(statistic, count - 1))
    difference = critical_difference(sums, blocks, squared_ranks) if p_value < ALPHA else math.inf
    return Ranking(sums.tolist(), p_value, difference)


def exact_friedman(costs: ArrayLike) -> Ranking:
    """As `friedman`, but with the p-value from permuting the ranks. The chi-square one is too bold on few blocks."""
    ranks = scipy.stats.rankdata(np.asarray(costs, dtype=float), axis=1)
    blocks, count = ranks.shape
    approximate = friedman(ranks)
    if approximate.p_value is None or blocks * count > _LARGE_SAMPLE:
        return approximate
    rows = sorted(map(sorted, ranks.tolist()))
    sums = np.array(rows[:1])  # renaming the columns changes nothing, so one block may stay as it is
    rng = np.random.default_rng(0)
    for row in rows[1:]:
        if len(sums) * math.factorial(count) <= _DRAWS:
            sums = (sums[:, None] + np.array(list(itertools.permutations(row)))).reshape(-1, count)
        else:
            sums = np.resize(sums, (_DRAWS, count)) + rng.permuted(np.tile(row, (_DRAWS, 1)), axis=1)
    p_value = float(np.mean((sums**2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum()))
    difference = critical_difference(approximate.rank_sums, blocks, float((ranks**2).sum()))
    return Ranking(approximate.rank_sums, max(p_value, 1 / len(sums)), difference if p_value < ALPHA else math.inf)


def signed_rank_p(differences: NDArray[np.float64]) -> float:
    """Wilcoxon's two-sided p-value for paired differences."""
    unequal = differences[differences != 0]
    if not len(unequal):
        return 1.0
    # With ties SciPy would enumerate every permutation of a small sample, which takes a second.
    return float(scipy.stats.wilcoxon(unequal, method="exact" if len(unequal) <= 50 else "auto").pvalue)


def race_survivors(costs: ArrayLike) -> list[int]:
    """The columns that stay in a race: by Friedman's test, or by Wilcoxon's for the last two."""
    table = np.asarray(costs, dtype=float)
    if table.shape[1] != 2:
        return friedman(table).survivors
    differences = table[:, 0] - table[:, 1]
    if signed_rank_p(differences) >= ALPHA:
        return [0, 1]
    return [int(np.sign(differences) @ scipy.stats.rankdata(np.abs(differences)) > 0)]


@dataclass(frozen=True)
class Gain:
    """By how much one column's costs are below another's, on average."""

    mean: float
    interval: tuple[float, float] | None
    """Student's 95% interval for the mean; None with one block."""
    wins: int
    losses: int
    sure: bool
    p_value: float = 1.0

    @property
    def is_a_tie(self) -> bool:
        return not (self.wins or self.losses)


def paired_gain(costs: ArrayLike, baseline: ArrayLike, noise: float = 0.0) -> Gain:
    """A mean gain of at most `noise` is never sure."""
    gains = np.asarray(baseline, dtype=float) - np.asarray(costs, dtype=float)
    mean, wins, losses = math.fsum(gains) / len(gains), int((gains > 0).sum()), int((gains < 0).sum())
    if len(gains) < 2:
        return Gain(mean, None, wins, losses, sure=False)
    margin = _student(len(gains) - 1) * float(gains.std(ddof=1)) / math.sqrt(len(gains))
    p_value = _sign_flip_p(gains)
    return Gain(mean, (mean - margin, mean + margin), wins, losses, p_value < ALPHA and abs(mean) > noise, p_value)


@functools.cache
def _student(freedom: int) -> float:
    return float(scipy.stats.t.ppf(1 - ALPHA / 2, freedom))


def _sign_flip_p(gains: NDArray[np.float64]) -> float:
    """Fisher's permutation test, two-sided: how often random signs give a sum as large."""
    sizes, total = np.sort(np.abs(gains[gains != 0])), abs(math.fsum(gains))
    if len(sizes) > _LARGE_SAMPLE:
        return float(2 * scipy.stats.norm.sf(total / math.sqrt(sizes @ sizes)))
    signs = _signs(len(sizes))
    return max(float(np.mean(np.abs(signs @ sizes) >= total * (1 - 1e-9))), 1 / len(signs))


@functools.lru_cache(maxsize=4)
def _signs(count: int) -> NDArray[np.int8]:
    if 2**count <= _DRAWS:
        return np.array(list(itertools.product((1, -1), repeat=count)), dtype=np.int8)
    return np.random.default_rng(0).choice(np.array([1, -1], dtype=np.int8), (_DRAWS, count))
