"""The means in one small table."""

import statistics

from scip_anytime.report.analysis import Analysis, Finding
from scip_anytime.report.measures import LEAD
from scip_anytime.report.verdict.prices import proof_seconds

_ALWAYS = ("early_gap", "final_gap", "mip_gap", "primal_integral", "primal_dual_integral")
_MOST_SIDE_BY_SIDE = 5


def shown(analysis: Analysis, column: str) -> list[Finding]:
    """The plainest first. The time to the proof has a line of its own."""
    columns = dict.fromkeys((*_ALWAYS, column))
    return [analysis.findings[each] for each in columns if each in analysis.findings and each != "time_to_proof"]


def table_rows(analysis: Analysis, column: str = LEAD) -> list[list[str]]:
    """A heading and a row for each measure, with a star on the best where others are surely worse."""
    labels = analysis.comparison.labels
    rows = [["", *labels]]
    for each in shown(analysis, column):
        means = (
            each.measure.text(each.means[label]) + "*" * (label in each.like_the_best != labels) for label in labels
        )
        rows.append([each.measure.title, *means])
    proofs = [list(proof_seconds(analysis, label).values()) for label in labels]
    if analysis.comparison.has_bounds or any(proofs):
        runs = (len(analysis.comparison.runs_of(label)) for label in labels)
        rows.append(["proved optimal", *(f"{len(own)} of {count}" for own, count in zip(proofs, runs, strict=True))])
    if any(proofs):
        rows.append(
            ["time to the proof, where proved", *(f"{statistics.fmean(own):.3g} s" if own else "-" for own in proofs)]
        )
    if any(
        failed := [sum(run.outcome.failed for run in analysis.comparison.runs if run.label == each) for each in labels]
    ):
        rows.append(["failed runs", *map(str, failed)])
    return rows


def table_text(analysis: Analysis, column: str = LEAD) -> str:
    if not analysis.findings:
        return ""
    rows = [[" ".join(cell.split()) for cell in row] for row in table_rows(analysis, column)]
    blocks = []
    for start in range(1, len(rows[0]), _MOST_SIDE_BY_SIDE):
        part = [[row[0], *row[start : start + _MOST_SIDE_BY_SIDE]] for row in rows]
        widths = [max(map(len, cells)) for cells in zip(*part, strict=True)]
        blocks.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in part))
    has_stars = any(cell.endswith("*") for row in rows[1:] for cell in row[1:])
    note = (
        "Means. Lower is better, but for the hypervolume (0 to 1: good solutions, early)."
        if analysis.findings[column].measure.larger_is_better
        else "Means. Lower is better."
    )
    return "\n\n".join(blocks) + f"\n{note}" + "\n* No other is surely better (paired test, 95%)." * has_stars
