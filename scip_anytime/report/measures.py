"""What a report measures of each run, and what that means in plain words."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scip_anytime.scoring import bounds, objectives
from scip_anytime.scoring.objectives import Scale
from scip_anytime.scoring.outcome import TIMER_NOISE, Outcome, Profile, Status, until


@dataclass(frozen=True)
class Measure:
    column: str
    title: str
    score: Callable[[Outcome, Scale], float]
    meaning: str
    larger_is_better: bool = False
    unit: str = ""

    def timer_noise(self, time_limit: float) -> float:
        """By how much the timer alone can change a score."""
        scale = Scale("min", time_limit, 1, 1, 1)
        sooner, later = (
            self.score(Outcome(Status.OPTIMAL, ((at, 1),), at), scale) for at in (0, min(TIMER_NOISE, time_limit))
        )
        return 0.0 if self.unit == "%" else abs(later - sooner)

    def text(self, value: float, signed: bool = False) -> str:
        digits = 4 if self.larger_is_better and not signed else 3
        number = 100 * value if self.unit == "%" else value
        rounded = f"{number:{'+' * signed}.{digits}g}" if abs(number) < 1000 else f"{number:{'+' * signed},.0f}"
        return rounded + {"%": " points" if signed else "%", "s": " s", "": ""}[self.unit]


def primal_measures(early: float) -> list[Measure]:
    def of(score: Callable[[Profile, Scale], float], seconds: float = math.inf) -> Callable[[Outcome, Scale], float]:
        return lambda outcome, scale: score(() if outcome.failed else until(outcome.profile, seconds), scale)

    return [
        Measure(
            "hv",
            "hypervolume",
            of(objectives.hypervolume),
            "The share of all pairs of a time and a quality that a run attains. 1 is the best solution at once.",
            True,
        ),
        Measure(
            "whv_qual",
            "hypervolume weighted by qual",
            of(objectives.quality_weighted_hypervolume),
            "The hypervolume with most of its weight on solutions near the best.",
            True,
        ),
        Measure(
            "whv_xqual",
            "hypervolume weighted by xqual",
            of(objectives.extra_quality_weighted_hypervolume),
            "The hypervolume with most of its weight on the very best solutions, and on the end of the run.",
            True,
        ),
        Measure(
            "primal_integral",
            "primal integral",
            of(objectives.primal_integral),
            "The gap to the best known, summed over time: as if so many seconds had passed without any solution.",
        ),
        Measure(
            "final_gap",
            "final gap to the best known",
            of(objectives.final_gap),
            "The same for the last solution. 0% does not mean that it is optimal.",
            unit="%",
        ),
        Measure(
            "time_to_best",
            "time to the best solution",
            of(objectives.time_to_best),
            "A run that never gets there counts as ten times the limit.",
            unit="s",
        ),
        Measure(
            "early_gap",
            f"gap to the best known at {early:g} s",
            of(objectives.final_gap, early),
            "How far the solution at that moment is from the best that is known. No solution counts as 100%.",
            unit="%",
        ),
        Measure(
            "hv_cut",
            "hypervolume with a cut-off",
            of(objectives.cut_hypervolume),
            "One score for good solutions early and late, from 0 to 1, the best. Very bad ones all count alike.",
            True,
        ),
        Measure(
            "time_to_first",
            "time to the first solution",
            of(objectives.time_to_first),
            "A run without one counts as twice the limit.",
            unit="s",
        ),
    ]


BOUND_MEASURES = [
    Measure(
        "mip_gap",
        "final MIP gap",
        lambda outcome, scale: bounds.mip_gap(outcome, scale.constant),
        "How far the last solution is from the run's own dual bound. 0% means proved optimal.",
        unit="%",
    ),
    Measure(
        "time_to_proof",
        "time to the proof",
        lambda outcome, scale: bounds.time_to_proof(outcome, scale.time_limit, scale.constant),
        "A run without a proof counts as two to three times the limit, by its MIP gap.",
        unit="s",
    ),
    Measure(
        "primal_dual_integral",
        "primal-dual integral",
        lambda outcome, scale: bounds.primal_dual_integral(outcome, scale.time_limit, scale.constant),
        "The MIP gap, summed over time.",
    ),
]
LEAD = "hv_cut"
COLUMN_OF_OBJECTIVE = {
    "hv-cut": "hv_cut",
    "hv": "hv",
    "whv-qual": "whv_qual",
    "whv-xqual": "whv_xqual",
    "primal-integral": "primal_integral",
    "final": "final_gap",
    "time": "time_to_best",
    "first-solution": "time_to_first",
    "proof": "time_to_proof",
    "primal-dual-integral": "primal_dual_integral",
}
