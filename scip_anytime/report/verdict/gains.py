"""A comparison in plain words: what got better, by how much, how surely, and what got worse."""

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.measures import LEAD
from scip_anytime.report.verdict.caveats import caveats, nothing_to_compare
from scip_anytime.report.verdict.plain_gain import plain_gain
from scip_anytime.report.verdict.prices import loss_at_the_limit, price


def is_better(analysis: Analysis, label: str, column: str) -> bool:
    """Surely better than the baseline, and without a failure of its own."""
    if not analysis.findings or any(run.outcome.failed for run in analysis.comparison.runs_of(label)):
        return False
    gain = analysis.findings[column].gains[label]
    return gain.sure and gain.mean > 0


def is_within_noise(analysis: Analysis, label: str, column: str) -> bool:
    finding = analysis.findings[column]
    return abs(finding.gains[label].mean) <= finding.measure.timer_noise(analysis.comparison.time_limit)


def is_undecided(analysis: Analysis, column: str) -> bool:
    """Whether more runs could turn some difference from the baseline into a sure one."""
    gains = analysis.findings[column].gains if analysis.findings else {}
    return any(not gain.sure and not is_within_noise(analysis, label, column) for label, gain in gains.items())


def what_to_do(analysis: Analysis, column: str = LEAD) -> list[str]:
    """The first line of a comparison, if there is anything to choose."""
    comparison = analysis.comparison
    if nothing_to_compare(comparison) or not analysis.findings or len(comparison.labels) < 2:
        return []
    lead = analysis.findings[column]
    ranked = sorted(lead.means, key=lead.means.__getitem__, reverse=lead.measure.larger_is_better)
    best = next((each for each in ranked if each in lead.gains and is_better(analysis, each, column)), None)
    if best is None:
        return [f"Keep {_baseline(analysis)}{' for now' * is_undecided(analysis, column)}: nothing is surely better."]
    rivals = [each for each in ranked if each in lead.like_the_best and each != best]
    standing = f"; {', '.join(rivals)} may be as good" if rivals else ""
    much_worse = loss_at_the_limit(analysis, best)
    advice = f"Use {best}{' only if you stop early' * bool(much_worse)}"
    return [f"{advice}: it beats {_baseline(analysis)}{much_worse}{standing}."]


def verdict(analysis: Analysis, column: str = LEAD) -> list[str]:
    """For each configuration, its gain over the baseline by the measure `column`; then the prices, and the caveats."""
    comparison = analysis.comparison
    if cause := nothing_to_compare(comparison):
        return [cause]
    if not analysis.findings:
        return ["Nothing can be compared: no instance has a finished run of every configuration."]
    lead = analysis.findings[column]
    if not lead.gains:
        return [f"There is nothing to compare {comparison.baseline} with.", *caveats(analysis)]
    labels = sorted(lead.gains, key=lambda label: -lead.gains[label].mean)
    prices = [
        f"The price{f' of {label}' * (len(labels) > 1)}: {price(analysis, label) or 'none that these runs show'}."
        for label in labels
        if lead.gains[label].mean > 0
    ]
    return [*(_against_baseline(analysis, label, column) for label in labels), *prices, *caveats(analysis)]


def _baseline(analysis: Analysis) -> str:
    return "the defaults" if analysis.comparison.defaults else analysis.comparison.baseline


def _against_baseline(analysis: Analysis, label: str, column: str) -> str:
    gain = analysis.findings[column].gains[label]
    if gain.sure:
        standing = f"is {'better' if gain.mean > 0 else 'worse'} than"
    else:
        standing = "cannot be told from" if gain.wins or gain.losses else "ties with"
    blocks = counted(analysis.blocks, "paired run" if analysis.blocks_are_seeds else "instance")
    opening = f"{label} {standing} {_baseline(analysis)}{', with 95% confidence' * gain.sure}"
    opening += f": it is ahead on {gain.wins} of {blocks}."
    if (gain.wins or gain.losses) and is_within_noise(analysis, label, column):
        return f"{opening} The difference is within the timer's noise."
    return f"{opening} {plain_gain(analysis, label, column, _baseline(analysis))}"
