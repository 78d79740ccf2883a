"""The statistics of a comparison: for each measure, the ranks, and the gain over the baseline."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scip_anytime.report.comparison import Comparison, Measure
from scip_anytime.scoring.statistics import Gain, Ranking, friedman, paired_gain

_TIE_DECIMALS = 12  # scores that differ only by rounding must tie


@dataclass(frozen=True)
class Finding:
    measure: Measure
    table: pd.DataFrame
    """A row for each block, a column for each configuration."""
    ranking: Ranking
    gains: dict[str, Gain]

    @property
    def means(self) -> dict[str, float]:
        return {label: float(self.table[label].mean()) for label in self.table.columns}

    @property
    def rank_sums(self) -> dict[str, float]:
        """The best first."""
        return dict(sorted(zip(self.table.columns, self.ranking.rank_sums, strict=True), key=lambda pair: pair[1]))

    @property
    def like_the_best(self) -> list[str]:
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
    def __init__(self, comparison: Comparison, fewest_instances: int = 2) -> None:
        """Seeds are averaged first. With under `fewest_instances`, each seed that all have run is a block instead."""
        self.comparison = comparison
        scores = comparison.scores[comparison.scores["instance"].isin(comparison.compared)]
        self.instances = len(comparison.compared)
        self.by_instance = self._table(scores, ["instance"])
        by_seed = self._table(scores, ["instance", "seed"]).dropna() if self.instances < fewest_instances else None
        table = by_seed if by_seed is not None and len(by_seed) > self.instances else self.by_instance
        self.blocks = len(table)
        self.blocks_are_seeds = table is by_seed
        self.findings = {
            column: self._finding(measure, table[[(column, label) for label in comparison.labels]])
            for column, measure in (comparison.measures.items() if self.blocks else ())
        }

    def _table(self, scores: pd.DataFrame, block: list[str]) -> pd.DataFrame:
        means = scores.groupby([*block, "config"])[list(self.comparison.measures)].mean()
        return pd.DataFrame(means.unstack("config")).round(_TIE_DECIMALS)

    def _finding(self, measure: Measure, columns: pd.DataFrame) -> Finding:
        table = columns.droplevel(0, axis=1)
        costs = -table if measure.larger_is_better else table
        baseline = self.comparison.baseline
        gains = {label: paired_gain(costs[label], costs[baseline]) for label in table.columns if label != baseline}
        return Finding(measure, table, friedman(costs), gains)
