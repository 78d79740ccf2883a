"""The gain in one sentence that needs no theory."""

import math
import statistics

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.comparison import Comparison
from scip_anytime.scoring.outcome import Profile, sign
from scip_anytime.scoring.sameness import same_value

# What is worth a headline: a point of the final gap, or a wait that is shorter both in itself and beside the limit.
_POINT, _TIMES_SOONER, _SHARE_SOONER = 0.01, 1.5, 0.1


def plain_gain(analysis: Analysis, label: str, column: str, baseline: str) -> str:
    """`baseline` is its name in the sentence."""
    comparison = analysis.comparison
    if column == "time_to_proof" and (sentence := _of_proofs(comparison, label)):
        return sentence
    if column == "time_to_first":
        ours, theirs = (_round(analysis.findings[column].means[each]) for each in (label, comparison.baseline))
        return f"Its first solution takes {ours} s on average, against {theirs} s."
    is_dual = column in ("time_to_proof", "primal_dual_integral")
    if not is_dual and analysis.findings[column].gains[label].mean > 0:
        sentences = (_of_the_final_gap(analysis, label), _of_the_wait(comparison, label, baseline))
        if text := " ".join(filter(None, sentences)):
            return text
    means = analysis.findings["primal_dual_integral" if is_dual else "primal_integral"].means
    our_gap, their_gap = (f"{100 * means[each] / comparison.time_limit:.3g}%" for each in (label, comparison.baseline))
    subject = "its MIP gap is" if is_dual else "its gap to the best known solution is"
    return f"Averaged over the length of a run, {subject} {our_gap}, against {their_gap}."


def _of_the_final_gap(analysis: Analysis, label: str) -> str | None:
    finding = analysis.findings["final_gap"]
    ours, theirs = (finding.measure.text(finding.means[each]) for each in (label, analysis.comparison.baseline))
    is_felt = finding.gains[label].mean >= _POINT
    return f"On average its last solution is {ours} from the best known, against {theirs}." if is_felt else None


def _of_the_wait(comparison: Comparison, label: str, baseline: str) -> str | None:
    ours, theirs = _seconds_to_the_baselines_result(comparison, label)
    if not (theirs > _TIMES_SOONER * ours > 0 and theirs - ours > _SHARE_SOONER * comparison.time_limit):
        return None
    return (
        f"In a typical run it needs {_round(ours)} s for a solution as good as the last one of {baseline}, which "
        f"comes after {_round(theirs)} s: {_round(theirs / ours)} times sooner."
    )


def _round(number: float) -> str:
    return f"{number:.2g}" if number < 10 else f"{number:,.0f}"


def _of_proofs(comparison: Comparison, label: str) -> str | None:
    runs = [comparison.runs_of(each) for each in (label, comparison.baseline)]
    ours, theirs = (
        statistics.median(run.outcome.seconds if run.outcome.is_solved else math.inf for run in own) for own in runs
    )
    if math.isfinite(ours + theirs):
        return f"A typical run has its proof after {_round(ours)} s, against {_round(theirs)} s."
    solved = [sum(run.outcome.is_solved for run in own) for own in runs]
    return (
        f"It ends with a proof in {solved[0]} of {counted(len(runs[0]), 'run')}, against {solved[1]}."
        if any(solved)
        else None
    )


def _seconds_to_the_baselines_result(comparison: Comparison, label: str) -> tuple[float, float]:
    """The medians for both, over the blocks on which the baseline has a solution."""
    ours = {(run.instance, run.seed): run.profile for run in comparison.runs_of(label)}
    pairs = [
        [
            _seconds_to(run.profile[-1][1], each, comparison, run.instance)
            for each in (ours[run.instance, run.seed], run.profile)
        ]
        for run in comparison.runs_of(comparison.baseline)
        if run.profile and (run.instance, run.seed) in ours
    ]
    if not pairs:
        return math.inf, math.inf
    return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs)


def _seconds_to(goal: float, profile: Profile, comparison: Comparison, instance: str) -> float:
    scale = comparison.scales[instance]
    good = (
        at for at, value in profile if sign(scale.sense) * (value - goal) < 0 or same_value(value, goal, scale.constant)
    )
    return next(good, math.inf)
