"""A comparison in plain words: what got better, by how much, how surely, and what got worse."""

import statistics

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis, Finding
from scip_anytime.report.comparison import LEAD, Comparison
from scip_anytime.report.verdict.caveats import caveats, nothing_to_compare
from scip_anytime.scoring.outcome import AT_OPTIMUM, Status

_BESIDE_THE_LEAD = ("primal_integral", "early_gap", "final_gap")
_MUCH_WORSE = 0.01  # in the final gap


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


def loss_at_the_limit(analysis: Analysis, label: str) -> str:
    """The end of a sentence, if the final solutions are surely and much worse than the baseline's."""
    finding = analysis.findings["final_gap"]
    if not finding.gains[label].sure or finding.gains[label].mean > -_MUCH_WORSE:
        return ""
    return f", but much worse at the limit in {_figures(finding, label, analysis.comparison.baseline)}"


def verdict(analysis: Analysis, column: str = LEAD) -> list[str]:
    """A paragraph for each configuration against the baseline, led by the measure `column`; then the caveats."""
    comparison = analysis.comparison
    if cause := nothing_to_compare(comparison):
        return [cause]
    if not analysis.findings:
        return ["Nothing can be compared: no instance has a finished run of every configuration."]
    lead = analysis.findings[column]
    if lead.gains:
        paragraphs = [_against_baseline(analysis, label, lead) for label in lead.rank_sums if label in lead.gains]
    else:
        means = (f"{f.measure.title} {f.measure.text(f.means[comparison.baseline])}" for f in shown(analysis, column))
        paragraphs = [f"There is nothing to compare {comparison.baseline} with. Its means: {', '.join(means)}."]
    if len(comparison.labels) > 2 and lead.ranking.p_value is not None:
        best, *others = sorted(lead.like_the_best, key=lead.means.__getitem__, reverse=lead.measure.larger_is_better)
        standing = f"though no other is surely better than {', '.join(others)}" if others else "and none matches it"
        price = loss_at_the_limit(analysis, best) if best in lead.gains else ""
        paragraphs.insert(0, f"{best} has the best mean {lead.measure.title}, {standing}{price}.")
    return paragraphs + caveats(analysis)


def shown(analysis: Analysis, column: str) -> list[Finding]:
    return [analysis.findings[each] for each in dict.fromkeys((column, *_BESIDE_THE_LEAD))]


def _against_baseline(analysis: Analysis, label: str, lead: Finding) -> str:
    comparison, gain = analysis.comparison, lead.gains[label]
    baseline = "the defaults" if comparison.defaults else comparison.baseline
    if gain.sure:
        standing = f"is {'better' if gain.mean > 0 else 'worse'} than"
    else:
        standing = "cannot be told from" if gain.wins or gain.losses else "ties with"
    blocks = counted(analysis.blocks, "paired run" if analysis.blocks_are_seeds else "instance")
    price = loss_at_the_limit(analysis, label) if gain.mean > 0 else ""
    opening = f"{label} {standing} {baseline} in {_figures(lead, label, comparison.baseline)}"
    sentences = [f"{opening}, and ahead on {gain.wins} of {blocks}{price}."]
    if (gain.wins or gain.losses) and is_within_noise(analysis, label, lead.measure.column):
        sentences.append("The difference is within the timer's noise.")
    elif gain.interval and gain.sure == (gain.interval[0] * gain.interval[1] > 0):  # else Student's model is unfit
        low, high = (lead.measure.text(end + 0.0, signed=True) for end in gain.interval)
        sentences.append(f"With 95% confidence, the gain is between {low} and {high}.")
    others = [
        f for f in shown(analysis, lead.measure.column)[1:] if not is_within_noise(analysis, label, f.measure.column)
    ]
    for heading, findings in (
        ("Better", [f for f in others if f.gains[label].sure and f.gains[label].mean > 0]),
        ("Worse", [f for f in others if f.gains[label].sure and f.gains[label].mean < 0]),
        (
            "Worse on average, but not surely",
            [f for f in others if not f.gains[label].sure and f.gains[label].mean < 0],
        ),
    ):
        if findings:
            sentences.append(f"{heading}: {', '.join(_figures(f, label, comparison.baseline) for f in findings)}.")
    reached = (_reaching(comparison, each) for each in (label, comparison.baseline))
    sentences.append("It reached the best known value in {}, against {}.".format(*reached))
    return " ".join(filter(None, [*sentences, _price_in_proofs(analysis, label)]))


def seconds_to_the_best(comparison: Comparison, label: str) -> list[float]:
    """For the runs that got there."""
    scores = comparison.scores
    seconds = scores["time_to_best"][(scores["config"] == label) & scores["instance"].isin(comparison.compared)]
    return list(seconds[seconds <= comparison.time_limit])


def _reaching(comparison: Comparison, label: str) -> str:
    seconds = seconds_to_the_best(comparison, label)
    when = f" (after {statistics.fmean(seconds):.3g} s{' on average' * (len(seconds) > 1)})" if seconds else ""
    return f"{len(seconds)} of {counted(len(comparison.runs_of(label)), 'run')}{when}"


def _price_in_proofs(analysis: Analysis, label: str) -> str | None:
    if any(run.outcome.detail == AT_OPTIMUM for run in analysis.comparison.runs):
        return None
    ours, theirs = (proof_seconds(analysis, each) for each in (label, analysis.comparison.baseline))
    if len(ours) < len(theirs):
        return f"The price: it proved optimality in {counted(len(ours), 'run')}, against {len(theirs)}."
    if common := ours.keys() & theirs.keys():
        seconds, baseline_seconds = (sum(each[block] for block in common) / len(common) for each in (ours, theirs))
        if seconds > 1.2 * baseline_seconds + 0.05:
            return f"The price: where both prove optimality, it takes {seconds:.3g} s against {baseline_seconds:.3g} s."
    return None


def _figures(finding: Finding, label: str, baseline: str) -> str:
    measure, gain, means = finding.measure, finding.gains[label], finding.means
    numbers = f"{measure.text(means[label])} against {measure.text(means[baseline])}"
    has_share = not measure.larger_is_better and means[baseline] > 0
    if has_share and (percent := round(100 * abs(gain.mean) / means[baseline])):
        numbers += f", {percent:,}% {'lower' if gain.mean > 0 else 'higher'}"
    return f"{measure.title} ({numbers})"


def proof_seconds(analysis: Analysis, label: str) -> dict[tuple[str, int], float]:
    runs = analysis.comparison.runs_of(label)
    return {(run.instance, run.seed): run.outcome.seconds for run in runs if run.outcome.status == Status.OPTIMAL}
