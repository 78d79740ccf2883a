"""A comparison in plain words and in one table: what got better, by how much, how surely, and what got worse."""

import statistics
from collections import Counter

from scip_anytime.report.analysis import Analysis, Finding
from scip_anytime.report.comparison import Comparison
from scip_anytime.scoring.outcome import AT_OPTIMUM, CLAIMS, Outcome, Status
from scip_anytime.scoring.statistics import FEWEST_BLOCKS

LEAD = "hv_cut"
_BESIDE_THE_LEAD = ("primal_integral", "early_gap", "final_gap")
_TOO_FAST = 0.25  # seconds
_MUCH_WORSE = 0.01  # in the final gap


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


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


def nothing_to_compare(comparison: Comparison) -> str | None:
    if comparison.runs and comparison.scales.keys() == comparison.without_optimum.keys():
        kinds = " or ".join(sorted(set(comparison.without_optimum.values())))
        return f"Every instance is {kinds}, so no settings can do better. Check the models."
    if comparison.runs and not any(run.profile for run in comparison.runs):
        if all(run.outcome.failed for run in comparison.runs):
            return f"Every run failed. The first: {comparison.runs[0].outcome.detail}"
        cause = likely_cause([run.outcome for run in comparison.runs])
        return f"No run found a solution within {comparison.time_limit:g} s. {cause}"
    return None


def likely_cause(outcomes: list[Outcome]) -> str:
    """Of runs that have no solution."""
    notes = [outcome.notes for outcome in outcomes if "output" in outcome.notes]
    if not notes:
        return "Raise --time-limit."
    output = next((each["output"] for each in reversed(notes) if each["output"]), "")
    quote = f" Its last output: {' / '.join(output.splitlines()[-3:])!r}." if output else ""
    if any(each["late"] for each in notes):
        return (
            "The target gave solutions, but all with times past the limit. Are the columns swapped? A line must be "
            f"SECONDS OBJECTIVE; for another order, give --target-pattern.{quote}"
        )
    if output:
        return (
            "No line of the target's output matched. A program must print SECONDS OBJECTIVE, or else you must give "
            f"--target-pattern; a function must call `report`.{quote}"
        )
    return "The target printed and reported nothing. Check that it does, or raise --time-limit."


def too_fast(comparison: Comparison) -> str | None:
    outcomes = [run.outcome for run in comparison.runs if run.label == comparison.defaults]
    if outcomes and all(outcome.status in CLAIMS and outcome.seconds < _TOO_FAST for outcome in outcomes):
        return f"The defaults solve these instances in under {_TOO_FAST:g} s: too fast for tuning to matter."
    return None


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
        means = (f"{f.measure.title} {f.measure.text(f.means[comparison.baseline])}" for f in _shown(analysis, column))
        paragraphs = [f"There is nothing to compare {comparison.baseline} with. Its means: {', '.join(means)}."]
    if len(comparison.labels) > 2 and lead.ranking.p_value is not None:
        best, *others = sorted(lead.like_the_best, key=lead.means.__getitem__, reverse=lead.measure.larger_is_better)
        standing = f"though no other is surely better than {', '.join(others)}" if others else "and none matches it"
        price = loss_at_the_limit(analysis, best) if best in lead.gains else ""
        paragraphs.insert(0, f"{best} has the best mean {lead.measure.title}, {standing}{price}.")
    return paragraphs + caveats(analysis)


def _shown(analysis: Analysis, column: str) -> list[Finding]:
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
        f for f in _shown(analysis, lead.measure.column)[1:] if not is_within_noise(analysis, label, f.measure.column)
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


def _seconds_to_the_best(comparison: Comparison, label: str) -> list[float]:
    """For the runs that got there."""
    scores = comparison.scores
    seconds = scores["time_to_best"][(scores["config"] == label) & scores["instance"].isin(comparison.compared)]
    return list(seconds[seconds <= comparison.time_limit])


def _reaching(comparison: Comparison, label: str) -> str:
    seconds = _seconds_to_the_best(comparison, label)
    when = f" (after {statistics.fmean(seconds):.3g} s{' on average' * (len(seconds) > 1)})" if seconds else ""
    return f"{len(seconds)} of {counted(len(comparison.runs_of(label)), 'run')}{when}"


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


def caveats(analysis: Analysis) -> list[str]:
    comparison = analysis.comparison
    caveats = list(filter(None, [too_fast(comparison)]))
    if loose := sorted({run.label for run in comparison.runs if run.outcome.is_loose}):
        caveats.append(
            f"Looser tolerances than SCIP's own accepted the solutions of {', '.join(loose)}. They are no evidence "
            "against other runs, and are not in best-known.solu."
        )
    if analysis.blocks_are_seeds:
        scope = "this instance" if analysis.instances == 1 else f"these {analysis.instances} instances"
        caveats.append(f"The statistics are over seeds, so they speak of {scope} only.")
    elif analysis.blocks == 1 and len(comparison.labels) > 1:
        caveats.append("One instance allows no test of significance. More instances or seeds would.")
    if 1 < analysis.blocks < FEWEST_BLOCKS and len(comparison.labels) > 1:
        caveats.append(f"With fewer than {FEWEST_BLOCKS} pairs of runs, even a win in each could be chance.")
    if failures := Counter(run.label for run in comparison.runs if run.outcome.failed):
        each = ", ".join(f"{count} of {label}" for label, count in failures.items())
        caveats.append(f"Failed runs get the worst scores: {each}.")
    for names, cause in (
        ([name for name in comparison.faulty if name not in comparison.compared], "the defaults fail there"),
        (sorted(comparison.without_optimum), "there is no optimum (infeasible or unbounded)"),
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
    if sources:
        return f"Gaps are measured from {', and from '.join(sources)}."
    return "No run found a solution." if analysis.comparison.runs else ""


def table_rows(analysis: Analysis, column: str = LEAD) -> list[list[str]]:
    """The means, with a star on the best where others are surely worse. The first row is the heading."""
    comparison, findings = analysis.comparison, _shown(analysis, column) if analysis.findings else []
    titles = (f.measure.column.replace("_", "-") if f.measure.larger_is_better else f.measure.title for f in findings)
    rows = [["config", *titles, "reached best", "optimal", "failed"]]
    for label in comparison.labels if findings else ():
        means = [
            f.measure.text(f.means[label]) + "*" * (label in f.like_the_best != comparison.labels) for f in findings
        ]
        reached = f"{len(_seconds_to_the_best(comparison, label))} of {len(comparison.runs_of(label))}"
        failed = sum(run.outcome.failed for run in comparison.runs if run.label == label)
        rows.append([label, *means, reached, str(len(_proof_seconds(analysis, label))), str(failed)])
    return rows


def table_text(analysis: Analysis, column: str = LEAD) -> str:
    if not analysis.findings:
        return ""
    rows = [[" ".join(cell.split()) for cell in row] for row in table_rows(analysis, column)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    has_stars = any(cell.endswith("*") for row in rows for cell in row[1:])
    return "\n".join([*lines, "Means." + " * No other is surely better (paired test, 95%)." * has_stars])
