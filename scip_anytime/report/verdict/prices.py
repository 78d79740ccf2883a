"""What a gain costs: the measures and the proofs that got worse."""

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis, Finding
from scip_anytime.scoring.bounds import relative_gap
from scip_anytime.scoring.outcome import AT_OPTIMUM, sign

_FELT = ("early_gap", "final_gap", "mip_gap")
_MUCH_WORSE = 0.01  # in the final gap
_MUCH_WEAKER = 1 / 3  # the gap between two dual bounds


def price(analysis: Analysis, label: str) -> str:
    costs = [_price_in_proofs(analysis, label), _price_in_the_bound(analysis, label)]
    for finding in (analysis.findings[column] for column in _FELT if column in analysis.findings):
        texts = {finding.measure.text(round(finding.means[each], 5)) for each in (label, analysis.comparison.baseline)}
        if (gain := finding.gains[label]).mean < 0 and len(texts) > 1:
            costs.append(f"a worse {_figures(analysis, finding, label)}{', which may be chance' * (not gain.sure)}")
    return "; ".join(filter(None, costs))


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
