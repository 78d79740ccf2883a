"""The means in one table."""

from scip_anytime.report.analysis import Analysis
from scip_anytime.report.comparison import LEAD
from scip_anytime.report.verdict.gains import proof_seconds, seconds_to_the_best, shown


def table_rows(analysis: Analysis, column: str = LEAD) -> list[list[str]]:
    """The means, with a star on the best where others are surely worse. The first row is the heading."""
    comparison, findings = analysis.comparison, shown(analysis, column) if analysis.findings else []
    titles = (f.measure.column.replace("_", "-") if f.measure.larger_is_better else f.measure.title for f in findings)
    rows = [["config", *titles, "reached best", "optimal", "failed"]]
    for label in comparison.labels if findings else ():
        means = [
            f.measure.text(f.means[label]) + "*" * (label in f.like_the_best != comparison.labels) for f in findings
        ]
        reached = f"{len(seconds_to_the_best(comparison, label))} of {len(comparison.runs_of(label))}"
        failed = sum(run.outcome.failed for run in comparison.runs if run.label == label)
        rows.append([label, *means, reached, str(len(proof_seconds(analysis, label))), str(failed)])
    return rows


def table_text(analysis: Analysis, column: str = LEAD) -> str:
    if not analysis.findings:
        return ""
    rows = [[" ".join(cell.split()) for cell in row] for row in table_rows(analysis, column)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    has_stars = any(cell.endswith("*") for row in rows for cell in row[1:])
    return "\n".join([*lines, "Means." + " * No other is surely better (paired test, 95%)." * has_stars])
