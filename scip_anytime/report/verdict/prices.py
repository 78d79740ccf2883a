"""What a gain costs: the measures and the proofs that got worse."""

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis, Finding
from scip_anytime.scoring.outcome import AT_OPTIMUM, Status

_FELT = ("early_gap", "final_gap", "mip_gap")
_MUCH_WORSE = 0.01  # in the final gap


def price(analysis: Analysis, label: str) -> str:
    costs = [_price_in_proofs(analysis, label)]
    for finding in (analysis.findings[column] for column in _FELT if column in analysis.findings):
        if (gain := finding.gains[label]).mean < 0:
            costs.append(f"a worse {_figures(analysis, finding, label)}{', though not surely' * (not gain.sure)}")
    return "; ".join(filter(None, costs))


def loss_at_the_limit(analysis: Analysis, label: str) -> str:
    """The end of a sentence, if the final solutions are surely and much worse than the baseline's."""
    finding = analysis.findings["final_gap"]
    if not finding.gains[label].sure or finding.gains[label].mean > -_MUCH_WORSE:
        return ""
    return f", but much worse at the limit in {_figures(analysis, finding, label)}"


def proof_seconds(analysis: Analysis, label: str) -> dict[tuple[str, int], float]:
    runs = analysis.comparison.runs_of(label)
    return {(run.instance, run.seed): run.outcome.seconds for run in runs if run.outcome.status == Status.OPTIMAL}


def _price_in_proofs(analysis: Analysis, label: str) -> str | None:
    if any(run.outcome.detail == AT_OPTIMUM for run in analysis.comparison.runs):
        return None
    ours, theirs = (proof_seconds(analysis, each) for each in (label, analysis.comparison.baseline))
    if len(ours) < len(theirs):
        return f"it proved optimality in {counted(len(ours), 'run')}, against {len(theirs)}"
    if common := ours.keys() & theirs.keys():
        seconds, baseline_seconds = (sum(each[block] for block in common) / len(common) for each in (ours, theirs))
        if seconds > 1.2 * baseline_seconds + 0.05:
            return f"where both prove optimality, it takes {seconds:.3g} s against {baseline_seconds:.3g} s"
    return None


def _figures(analysis: Analysis, finding: Finding, label: str) -> str:
    ours, theirs = (finding.measure.text(finding.means[each]) for each in (label, analysis.comparison.baseline))
    return f"{finding.measure.title} ({ours} against {theirs})"
