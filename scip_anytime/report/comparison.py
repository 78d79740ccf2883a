"""The runs that are compared, judged and scored."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from scip_anytime.scoring import objectives
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import Scale
from scip_anytime.scoring.outcome import Outcome, Profile, Sense, Status, until


class Run(NamedTuple):
    label: str
    instance: str
    seed: int
    outcome: Outcome

    @property
    def profile(self) -> Profile:
        """What counts of the run: nothing, if it failed."""
        return () if self.outcome.failed else self.outcome.profile


@dataclass(frozen=True)
class Measure:
    column: str
    title: str
    score: Callable[[Profile, Scale], float]
    larger_is_better: bool = False
    unit: str = ""

    def text(self, value: float, signed: bool = False) -> str:
        digits = 4 if self.larger_is_better and not signed else 3
        number = 100 * value if self.unit == "%" else value
        rounded = f"{number:{'+' * signed}.{digits}g}" if abs(number) < 1000 else f"{number:{'+' * signed},.0f}"
        return rounded + {"%": " points" if signed else "%", "s": " s", "": ""}[self.unit]


def measures(early: float) -> list[Measure]:
    def early_gap(profile: Profile, scale: Scale) -> float:
        return objectives.final_gap(until(profile, early), scale)

    return [
        Measure("hv", "hypervolume", objectives.hypervolume, True),
        Measure("whv_qual", "hypervolume weighted by qual", objectives.quality_weighted_hypervolume, True),
        Measure("whv_xqual", "hypervolume weighted by xqual", objectives.extra_quality_weighted_hypervolume, True),
        Measure("primal_integral", "primal integral", objectives.primal_integral),
        Measure("final_gap", "final gap", objectives.final_gap, unit="%"),
        Measure("time_to_best", "time to the best solution", objectives.time_to_best, unit="s"),
        Measure("early_gap", f"gap at {early:g} s", early_gap, unit="%"),
    ]


COLUMN_OF_OBJECTIVE = {
    "hv": "hv",
    "whv-qual": "whv_qual",
    "whv-xqual": "whv_xqual",
    "primal-integral": "primal_integral",
    "final": "final_gap",
    "time": "time_to_best",
}


class Comparison:
    def __init__(
        self,
        runs: Iterable[Run],
        labels: Sequence[str],
        instances: Mapping[str, tuple[Sense, Known]],
        time_limit: float,
        early: float,
        defaults: str | None,
    ) -> None:
        """`defaults` is the label of the solver's defaults, if they are among the configurations."""
        self.labels, self.time_limit, self.early = list(labels), time_limit, early
        self.defaults = defaults
        self.baseline = defaults or self.labels[0]
        self.measures = {measure.column: measure for measure in measures(early)}
        by_instance: dict[str, list[Run]] = defaultdict(list)
        for run in runs:
            by_instance[run.instance].append(run)
        self.referees: dict[str, Referee] = {}
        self.scales: dict[str, Scale] = {}
        self.runs: list[Run] = []
        for name, (sense, known) in instances.items():
            if name in by_instance:
                referee = self.referees[name] = Referee(sense, known, (run.outcome for run in by_instance[name]))
                judged = [run._replace(outcome=referee.judged(run.outcome)) for run in by_instance[name]]
                self.scales[name] = Scale.of((run.profile for run in judged), sense, time_limit, referee.reference)
                self.runs += judged
        position = {label: index for index, label in enumerate(self.labels)}
        self.runs.sort(key=lambda run: (position[run.label], run.instance, run.seed))
        self.scores = pd.DataFrame(
            map(self._row, self.runs), columns=["config", "instance", "seed", "status", *self.measures]
        )
        self.faulty = sorted({run.instance for run in self.runs if run.label == defaults and run.outcome.failed})
        """The defaults fail on these instances."""
        self.incomplete = sorted(n for n, runs in by_instance.items() if len({run.label for run in runs}) < len(labels))
        """Some configuration has no run on these."""
        usable = self.scales.keys() - set(self.incomplete)
        self.compared = usable - set(self.faulty) or usable

    def _row(self, run: Run) -> tuple[object, ...]:
        scores = (measure.score(run.profile, self.scales[run.instance]) for measure in self.measures.values())
        return run.label, run.instance, run.seed, run.outcome.status.value, *scores

    def runs_of(self, label: str) -> list[Run]:
        """Those that enter the statistics and the figures."""
        return [run for run in self.runs if run.label == label and run.instance in self.compared]

    def best_known(self) -> dict[str, Known]:
        """What was known, and what the checked runs add to it."""
        proofs = {(run.instance, run.outcome.status) for run in self.runs}
        table = {}
        for name, referee in self.referees.items():
            known, value = referee.known, referee.reference
            is_optimal = (name, Status.OPTIMAL) in proofs or (known.bound is not None and known.bound == known.value)
            table[name] = replace(
                known,
                value=value,
                bound=value if is_optimal else known.bound,
                infeasible=known.infeasible or (name, Status.INFEASIBLE) in proofs,
                unbounded=known.unbounded or (name, Status.UNBOUNDED) in proofs,
            )
        return table
