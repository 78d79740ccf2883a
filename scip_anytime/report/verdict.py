"""A comparison in plain words and in one table: what got better, by how much, how surely, and what got worse."""

from collections import Counter

from scip_anytime.report.analysis import Analysis, Finding
from scip_anytime.scoring.outcome import AT_OPTIMUM, Status

_SHOWN = ("hv", "primal_integral", "early_gap", "final_gap", "time_to_best")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def is_better(analysis: Analysis, label: str, column: str) -> bool:
    """Surely better than the baseline, and without a failure of its own."""
    if not analysis.findings or any(run.outcome.failed for run in analysis.comparison.runs_of(label)):
        return False
    gain = analysis.findings[column].gains[label]
    return gain.sure and gain.mean > 0


def verdict(analysis: Analysis, column: str = "hv") -> list[str]:
    """A paragraph for each configuration against the baseline, led by the measure `column`; then the caveats."""
    comparison = analysis.comparison
    if not analysis.findings:
        return ["Nothing can be compared: no instance has a finished run of every configuration."]
    lead = analysis.findings[column]
    if lead.gains:
        paragraphs = [_against_baseline(analysis, label, lead) for label in lead.rank_sums if label in lead.gains]
    else:
        means = (f"{f.measure.title} {f.measure.text(f.means[comparison.baseline])}" for f in _shown(analysis, column))
        paragraphs = [f"There is nothing to compare {comparison.baseline} with. Its means: {', '.join(means)}."]
    if len(comparison.labels) > 2 and lead.ranking.p_value is not None:
        best, *others = (label for label in lead.rank_sums if label in lead.like_the_best)
        standing = f"but cannot be told from {', '.join(others)}" if others else "significantly ahead of all others"
        paragraphs.insert(0, f"{best} ranks first in {lead.measure.title}, {standing}.")
    return paragraphs + _caveats(analysis)


def _shown(analysis: Analysis, column: str) -> list[Finding]:
    return [analysis.findings[each] for each in dict.fromkeys((column, *_SHOWN))]


def _against_baseline(analysis: Analysis, label: str, lead: Finding) -> str:
    comparison, gain = analysis.comparison, lead.gains[label]
    baseline = "the defaults" if comparison.defaults else comparison.baseline
    if gain.sure:
        standing = f"is {'better' if gain.mean > 0 else 'worse'} than"
    else:
        standing = "cannot be told from" if gain.wins or gain.losses else "ties with"
    blocks = counted(analysis.blocks, "paired run" if analysis.blocks_are_seeds else "instance")
    opening = f"{label} {standing} {baseline} in {_figures(lead, label, comparison.baseline)}"
    sentences = [f"{opening}, and ahead on {gain.wins} of {blocks}."]
    if gain.interval:
        low, high = (lead.measure.text(end + 0.0, signed=True) for end in gain.interval)
        sentences.append(f"With 95% confidence, the gain is between {low} and {high}.")
    others = _shown(analysis, lead.measure.column)[1:]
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
    if all(finding.gains[label].mean >= 0 for finding in _shown(analysis, lead.measure.column)):
        sentences.append("None of these means got worse.")
    return " ".join(filter(None, [*sentences, _price_in_proofs(analysis, label)]))


def _price_in_proofs(analysis: Analysis, label: str) -> str | None:
    if any(run.outcome.detail == AT_OPTIMUM for run in analysis.comparison.runs):
        return None
    ours, theirs = (_proof_seconds(analysis, each) for each in (label, analysis.comparison.baseline))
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


def _proof_seconds(analysis: Analysis, label: str) -> dict[tuple[str, int], float]:
    runs = analysis.comparison.runs_of(label)
    return {(run.instance, run.seed): run.outcome.seconds for run in runs if run.outcome.status == Status.OPTIMAL}


def _caveats(analysis: Analysis) -> list[str]:
    comparison = analysis.comparison
    caveats = []
    if max(analysis.findings["time_to_best"].means.values()) > comparison.time_limit:
        caveats.append("Where a run never reaches the best solution, its time to it counts as ten times the limit.")
    if analysis.blocks_are_seeds:
        scope = "this instance" if analysis.instances == 1 else f"these {analysis.instances} instances"
        caveats.append(f"The statistics are over seeds, so they speak of {scope} only.")
    elif analysis.blocks == 1 and len(comparison.labels) > 1:
        caveats.append("One instance allows no test of significance. More instances or seeds would.")
    if failures := Counter(run.label for run in comparison.runs if run.outcome.failed):
        each = ", ".join(f"{count} of {label}" for label, count in failures.items())
        caveats.append(f"Failed runs get the worst scores: {each}.")
    for names, cause in (
        ([name for name in comparison.faulty if name not in comparison.compared], "the defaults fail there"),
        (comparison.incomplete, "some configuration has no run there"),
    ):
        if names:
            shown = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
            caveats.append(f"{counted(len(names), 'instance')} left out of the statistics, as {cause}: {shown}.")
    return caveats


def references(analysis: Analysis) -> str:
    referees = [referee for referee in analysis.comparison.referees.values() if referee.reference is not None]
    published = sum(referee.reference_is_published for referee in referees)
    sources = [f"the .solu file's value on {counted(published, 'instance')}"] * bool(published)
    if found := len(referees) - published:
        sources.append(f"the best solution that any run found on {counted(found, 'instance')}")
    return f"Gaps are measured from {', and from '.join(sources)}." if sources else "No run found a solution."


def table_rows(analysis: Analysis, mark: str = "*") -> list[list[str]]:
    """The means, with `mark` on those that cannot be told from the best. The first row is the heading."""
    findings = [analysis.findings[column] for column in _SHOWN if analysis.findings]
    short = {"hypervolume": "hv", "time to the best solution": "time to best"}
    rows = [["config", *(short.get(f.measure.title, f.measure.title) for f in findings), "optimal", "failed"]]
    for label in analysis.comparison.labels:
        means = [
            f.measure.text(f.means[label]) + mark * (f.ranking.p_value is not None and label in f.like_the_best)
            for f in findings
        ]
        failed = sum(run.outcome.failed for run in analysis.comparison.runs if run.label == label)
        rows.append([label, *means, str(len(_proof_seconds(analysis, label))), str(failed)])
    return rows


def table_text(analysis: Analysis) -> str:
    rows = [[" ".join(cell.split()) for cell in row] for row in table_rows(analysis)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    legend = "Means. * ranks best, or cannot be told from the best (Friedman and Conover, 95%)."
    return "\n".join([*lines, legend if any("*" in line for line in lines) else "Means."])
