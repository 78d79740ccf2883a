"""What a user would notice of a configuration: its gain in one plain sentence, and what that costs."""

import math
import statistics

import numpy as np

from scip_anytime.errors import counted
from scip_anytime.report.comparison import Analysis, Comparison, Finding
from scip_anytime.report.curves import gap_curve
from scip_anytime.scoring.bounds import relative_gap
from scip_anytime.scoring.outcome import AT_OPTIMUM, Profile, same_value, sign

# What is worth a headline: a point of the final gap, or a wait that is shorter both in itself and beside the limit.
_POINT, _TIMES_SOONER, _SHARE_SOONER = 0.01, 1.5, 0.1
_MUCH_WORSE = 0.01  # in the final gap
_MUCH_WEAKER = 1 / 3  # the gap between two dual bounds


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


def price(analysis: Analysis, label: str) -> str:
    comparison, runs = analysis.comparison, analysis.comparison.runs_of(label)
    costs = [_price_in_proofs(analysis, label), _price_in_the_bound(analysis, label)]
    unbounded, theirs = (
        sum(not run.outcome.bounds for run in own) for own in (runs, comparison.runs_of(comparison.baseline))
    )
    if lacks_bounds := comparison.has_bounds and unbounded > theirs:
        costs.append(f"no dual bound in {unbounded} of {counted(len(runs), 'run')}")
    felt = {"early_gap": _stays_behind(comparison, label), "final_gap": True, "mip_gap": not lacks_bounds}
    for finding in (analysis.findings[column] for column in felt if felt[column] and column in analysis.findings):
        texts = {finding.measure.text(round(finding.means[each], 5)) for each in (label, comparison.baseline)}
        if (gain := finding.gains[label]).mean < 0 and len(texts) > 1:
            doubt = "" if gain.sure else ", which may be chance"
            costs.append(f"a worse {_figures(analysis, finding, label)}{doubt}")
    return "; ".join(filter(None, costs))


def _stays_behind(comparison: Comparison, label: str) -> bool:
    """From the early moment until twice that, or since half of it. A brief crossing of two curves is no price."""
    times = comparison.early * np.array([0.5, 0.7, 1, 1.4, 2])
    ours, theirs = (gap_curve(comparison, each, times)[0] for each in (label, comparison.baseline))
    return bool(np.all((ours > theirs)[:3]) or np.all((ours > theirs)[2:]))


def dissent(analysis: Analysis, label: str) -> str:
    """A sentence, if another configuration than the baseline ends with much better solutions."""
    finding = analysis.findings["final_gap"]
    best = min(finding.means, key=finding.means.__getitem__)
    if best == analysis.comparison.baseline or finding.means[label] - finding.means[best] < _MUCH_WORSE:
        return ""
    figures = " against ".join(finding.measure.text(finding.means[each]) for each in (best, label))
    return f" But the measures disagree: {best} has the better {finding.measure.title}, {figures}."


def loss_at_the_limit(analysis: Analysis, label: str) -> str:
    """The end of a sentence, if the final solutions are surely and much worse than the baseline's."""
    finding = analysis.findings["final_gap"]
    if not finding.gains[label].sure or finding.gains[label].mean > -_MUCH_WORSE:
        return ""
    return f", but with a much worse {_figures(analysis, finding, label)}"


def proof_seconds(analysis: Analysis, label: str) -> dict[tuple[str, int], float]:
    runs = analysis.comparison.runs_of(label)
    return {(run.instance, run.seed): run.outcome.seconds for run in runs if run.outcome.is_solved}


def _price_in_proofs(analysis: Analysis, label: str) -> str | None:
    if any(run.outcome.detail == AT_OPTIMUM for run in analysis.comparison.runs):
        return None
    ours, theirs = (proof_seconds(analysis, each) for each in (label, analysis.comparison.baseline))
    verb, verbs = (
        ("reached the gap", "reach the gap") if analysis.comparison.gap else ("proved optimality", "prove optimality")
    )
    if len(ours) < len(theirs):
        return f"it {verb} in {counted(len(ours), 'run')}, against {len(theirs)}"
    if common := ours.keys() & theirs.keys():
        seconds, baseline_seconds = (sum(each[block] for block in common) / len(common) for each in (ours, theirs))
        if seconds > 1.2 * baseline_seconds + 0.05:
            return f"where both {verbs}, it takes {seconds:.3g} s against {baseline_seconds:.3g} s"
    return None


def _price_in_the_bound(analysis: Analysis, label: str) -> str | None:
    """Near 100%, the MIP gap hides even a bound that falls tenfold."""
    comparison, pairs = analysis.comparison, []
    ours = {(run.instance, run.seed): run.outcome.bounds for run in comparison.runs_of(label)}
    for run in comparison.runs_of(comparison.baseline) if comparison.has_bounds else ():
        if (own := ours.get((run.instance, run.seed))) and (other := run.outcome.bounds):
            scale, (bound, theirs) = comparison.scales[run.instance], (own[-1][1], other[-1][1])
            is_weaker = sign(scale.sense) * (theirs - bound) > 0
            pairs.append((is_weaker * relative_gap(bound - scale.constant, theirs - scale.constant), bound, theirs))
    distance, bound, theirs = sorted(pairs)[len(pairs) // 2] if pairs else (0, 0, 0)
    return (
        f"a weaker dual bound ({bound:.4g} against {theirs:.4g} in a typical run)" if distance > _MUCH_WEAKER else None
    )


def _figures(analysis: Analysis, finding: Finding, label: str) -> str:
    ours, theirs = (finding.measure.text(finding.means[each]) for each in (label, analysis.comparison.baseline))
    return f"{finding.measure.title} ({ours} against {theirs})"
