"""The statistics of a comparison: for each measure, the ranks, and the gain over the baseline."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from scip_anytime.report.comparison import Comparison
from scip_anytime.report.measures import Measure
from scip_anytime.scoring.statistics import FEWEST_BLOCKS, Gain, Ranking, exact_friedman, paired_gain

_TIE_DECIMALS = 12  # scores that differ only by rounding must tie


@dataclass(frozen=True)
class Finding:
    measure: Measure
    table: pd.DataFrame
    """A row for each block, a column for each configuration."""
    means: dict[str, float]
    """Over the instances, each counted once."""
    ranking: Ranking
    gains: dict[str, Gain]
    like_the_best: list[str]
    """Those that no other surely beats, by the same test as `gains`."""

    @property
    def rank_sums(self) -> dict[str, float]:
        """The best first."""
        return dict(sorted(zip(self.table.columns, self.ranking.rank_sums, strict=True), key=lambda pair: pair[1]))

    @property
    def ranked_with_the_best(self) -> list[str]:
        return [self.table.columns[index] for index in self.ranking.survivors]

    def as_dict(self) -> dict[str, Any]:
        critical = self.ranking.critical_difference
        return {
            "means": self.means,
            "rank_sums": self.rank_sums,
            "p_value": self.ranking.p_value,
            "critical_difference": critical if math.isfinite(critical) else None,
            "like_the_best": self.like_the_best,
            "gains": {
                label: {"mean": gain.mean, "interval": gain.interval and list(gain.interval), "significant": gain.sure}
                for label, gain in self.gains.items()
            },
        }


class Analysis:
    def __init__(self, comparison: Comparison) -> None:
        """Seeds are averaged first. With too few instances for any test, each seed that all have run is a block."""
        self.comparison = comparison
        self.instances = len(comparison.compared)
        self.by_instance = self._table(comparison.scores, ["instance"])
        by_seed = self._table(comparison.scores, ["instance", "seed"]) if self.instances < FEWEST_BLOCKS else None
        self.blocks_are_seeds = by_seed is not None and len(by_seed) > self.instances
        block = ["instance", "seed"] if self.blocks_are_seeds else ["instance"]
        table, settled = (self._table(each, block) for each in (comparison.scores, comparison.scores_without_noise()))
        self.blocks = len(table)
        self.findings = {
            column: self._finding(measure, table[column], settled[column])
            for column, measure in (comparison.measures.items() if self.blocks else ())
        }

    def _table(self, scores: pd.DataFrame, block: list[str]) -> Any:
        compared = scores[scores["instance"].isin(self.comparison.compared)]
        means = compared.groupby([*block, "config"])[list(self.comparison.measures)].mean()
        return pd.DataFrame(means.unstack("config")).dropna().round(_TIE_DECIMALS)

    def _finding(self, measure: Measure, table: pd.DataFrame, settled: pd.DataFrame) -> Finding:
        labels, baseline = self.comparison.labels, self.comparison.baseline
        # An instance with more seeds than another must not count for more.
        seeds = settled.groupby("instance")[baseline].transform("size")
        weights = self.blocks / (seeds * (1 / seeds).sum())
        costs = settled[labels].mul(-weights if measure.larger_is_better else weights, axis=0)
        noise = measure.timer_noise(self.comparison.time_limit)
        pairs = {(a, b): paired_gain(costs[a], costs[b], noise) for a, b in itertools.permutations(labels, 2)}
        beaten = {loser for (_, loser), gain in pairs.items() if gain.sure and gain.mean > 0}
        gains = {label: pairs[label, baseline] for label in labels if label != baseline}
        ranking = exact_friedman(costs)
        if len(labels) == 2 and ranking.p_value is not None:
            (gain,) = gains.values()
            difference = ranking.critical_difference if gain.sure else math.inf
            ranking = replace(ranking, p_value=gain.p_value, critical_difference=difference)
        means = {label: float(self.by_instance[measure.column][label].mean()) for label in labels}
        return Finding(measure, table[labels], means, ranking, gains, [each for each in labels if each not in beaten])
