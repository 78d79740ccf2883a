"""The runs that are compared, judged and scored; and for each measure, the ranks and the gain over the baseline."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from scip_anytime.report.measures import BOUND_MEASURES, Measure, primal_measures
from scip_anytime.report.time_spent import TimeSpent
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import Scale
from scip_anytime.scoring.outcome import (
    AT_OPTIMUM,
    NO_OPTIMUM,
    NOTHING_BEATS_THE_LIMIT,
    Outcome,
    Profile,
    Sense,
    Status,
    improving,
    representatives,
    sign,
)
from scip_anytime.scoring.statistics import FEWEST_BLOCKS, Gain, Ranking, exact_friedman, paired_gain

_TIE_DECIMALS = 12  # scores that differ only by rounding must tie


class Run(NamedTuple):
    label: str
    instance: str
    seed: int
    outcome: Outcome

    @property
    def profile(self) -> Profile:
        """What counts of the run: nothing, if it failed."""
        return () if self.outcome.failed else self.outcome.profile


class InstanceFacts(NamedTuple):
    sense: Sense
    known: Known
    constant: float = 0.0


class Comparison:
    def __init__(
        self,
        runs: Iterable[Run],
        labels: Sequence[str],
        instances: Mapping[str, InstanceFacts],
        time_limit: float,
        early: float,
        defaults: str | None,
        gap: float | None = None,
    ) -> None:
        """`defaults` is the label of the solver's defaults, if they are among the configurations. Runs end at `gap`."""
        self.labels, self.time_limit, self.early = list(labels), time_limit, early
        self.defaults, self.gap = defaults, gap
        self.baseline = defaults or self.labels[0]
        by_instance: dict[str, list[Run]] = defaultdict(list)
        for run in runs:
            by_instance[run.instance].append(run)
        self.referees: dict[str, Referee] = {}
        self.scales: dict[str, Scale] = {}
        self.runs: list[Run] = []
        self.solu_doubts: dict[str, str] = {}
        """Where only the .solu file makes the baseline's runs wrong: by instance, the accusation."""
        for name, (sense, known, constant) in instances.items():
            if name in by_instance:
                outcomes = [run.outcome for run in by_instance[name]]
                referee = self.referees[name] = Referee(sense, known, outcomes, constant)
                judged = [run._replace(outcome=referee.judged(run.outcome)) for run in by_instance[name]]
                self.scales[name] = self._scale(name, judged)
                self.runs += judged
                for run, result in zip(by_instance[name], judged, strict=True):
                    if run.label == self.baseline and result.outcome.failed and referee.only_solu_objects(run.outcome):
                        self.solu_doubts[name] = result.outcome.detail
        position = {label: index for index, label in enumerate(self.labels)}
        self.runs.sort(key=lambda run: (position[run.label], run.instance, run.seed))
        self.without_optimum = {
            run.instance: NO_OPTIMUM[run.outcome.status] for run in self.runs if run.outcome.status in NO_OPTIMUM
        } | {name: "infeasible" for name, referee in self.referees.items() if referee.known.infeasible}
        """There is no gap to measure on these instances."""
        self.has_bounds = bool(self.runs) and all(
            run.outcome.bounds is not None and run.outcome.detail != AT_OPTIMUM for run in self.runs
        )
        """Whether every run has its dual bounds, and was let go on to its proof."""
        measures = [*primal_measures(early), *BOUND_MEASURES] if self.has_bounds else primal_measures(early)
        self.measures = {each.column: each for each in measures}
        self.scores = self._scored(self.runs, self.scales)
        self.faulty = sorted({run.instance for run in self.runs if run.label == defaults and run.outcome.failed})
        """The defaults fail on these instances."""
        self.incomplete = sorted(n for n, runs in by_instance.items() if len({run.label for run in runs}) < len(labels))
        """Some configuration has no run on these."""
        usable = self.scales.keys() - set(self.incomplete) - self.without_optimum.keys()
        self.compared = usable - set(self.faulty) or usable

    def _scale(self, instance: str, runs: Sequence[Run]) -> Scale:
        referee = self.referees[instance]
        best = referee.best if any(run.outcome.is_loose for run in runs) else None
        profiles = (run.profile for run in runs)
        return Scale.of(profiles, referee.sense, self.time_limit, referee.reference, referee.constant, best)

    def _scored(self, runs: Iterable[Run], scales: Mapping[str, Scale]) -> pd.DataFrame:
        def row(run: Run) -> tuple[object, ...]:
            has_gap = run.outcome.failed or run.instance not in self.without_optimum
            scale = scales[run.instance]
            scores = (each.score(run.outcome, scale) if has_gap else math.nan for each in self.measures.values())
            return run.label, run.instance, run.seed, run.outcome.status.value, *scores

        return pd.DataFrame(map(row, runs), columns=["config", "instance", "seed", "status", *self.measures])

    def scores_without_noise(self) -> pd.DataFrame:
        """The scores if values that are the same were equal. Wins and losses are counted on these."""
        by_instance: dict[str, list[Run]] = defaultdict(list)
        for run in self.runs:
            by_instance[run.instance].append(run)
        changed, scales = [], {}
        for name, runs in by_instance.items():
            scale = self.scales[name]
            direction = sign(scale.sense)
            values = (direction * value for run in runs for _, value in run.profile)
            stands_for = representatives(values, direction * scale.constant)
            if any(value != other for value, other in stands_for.items()):
                for index, run in enumerate(runs):
                    points = ((seconds, direction * stands_for[direction * value]) for seconds, value in run.profile)
                    runs[index] = run._replace(outcome=replace(run.outcome, profile=improving(points, scale.sense)))
                changed += runs
                scales[name] = self._scale(name, runs)
        kept = self.scores[~self.scores["instance"].isin(scales)]
        return pd.concat([kept, self._scored(changed, scales)]) if changed else kept

    @cached_property
    def time_spent(self) -> dict[str, TimeSpent]:
        spent = {label: TimeSpent.of(run.outcome for run in self.runs_of(label)) for label in self.labels}
        return {label: each for label, each in spent.items() if each}

    def runs_of(self, label: str) -> list[Run]:
        """Those that enter the statistics and the figures."""
        return [run for run in self.runs if run.label == label and run.instance in self.compared]

    def best_known(self) -> dict[str, Known]:
        """What was known, and what the checked runs add to it."""
        proofs = {
            (run.instance, run.outcome.status)
            for run in self.runs
            if not (run.outcome.is_loose or run.outcome.detail == NOTHING_BEATS_THE_LIMIT)
        }
        table = {}
        for name, referee in self.referees.items():
            known, value = referee.known, referee.best_known
            is_optimal = referee.is_proved or known.optimum is not None
            table[name] = replace(
                known,
                value=value,
                bound=value if is_optimal else known.bound,
                rounding=known.rounding if value == known.value and value != referee.best_found else 0.0,
                infeasible=known.infeasible or (name, Status.INFEASIBLE) in proofs,
                unbounded=known.unbounded or (name, Status.UNBOUNDED) in proofs,
            )
        return table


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
