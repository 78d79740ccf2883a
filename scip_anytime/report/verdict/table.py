"""The means in one small table."""

import statistics

from scip_anytime.report.comparison import Analysis, Finding
from scip_anytime.report.measures import LEAD
from scip_anytime.scoring.outcome import NO_OPTIMUM, Outcome, Status

_ALWAYS = ("early_gap", "final_gap", "mip_gap", "primal_integral", "primal_dual_integral")
_MOST_SIDE_BY_SIDE = 5
_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"} | {sign: f"\\text{word}{{}}" for sign, word in _WORDS.items()}
)


def shown(analysis: Analysis, column: str) -> list[Finding]:
    """The plainest first. The time to the proof has a line of its own."""
    columns = dict.fromkeys((*_ALWAYS, column))
    return [analysis.findings[each] for each in columns if each in analysis.findings and each != "time_to_proof"]


def _is_done(outcome: Outcome) -> bool:
    return outcome.is_solved and outcome.status not in NO_OPTIMUM


def table_rows(analysis: Analysis, column: str = LEAD) -> list[list[str]]:
    """A heading and a row for each measure, with a star on the best where others are surely worse."""
    labels = analysis.comparison.labels
    rows = [["", *labels]]
    for each in shown(analysis, column):
        means = (
            "no dual bound"
            if each.measure.column == "mip_gap"
            and not any(run.outcome.bounds for run in analysis.comparison.runs_of(label))
            else each.measure.text(each.means[label]) + "*" * (label in each.like_the_best != labels)
            for label in labels
        )
        rows.append([each.measure.title, *means])
    comparison = analysis.comparison
    solved = [[run.outcome for run in comparison.runs_of(label) if _is_done(run.outcome)] for label in labels]
    at_a_gap = comparison.gap or any(each.status != Status.OPTIMAL for own in solved for each in own)
    gap = f"a gap of {100 * comparison.gap:g}%" if comparison.gap else "the gap limit"
    if comparison.has_bounds or any(solved):
        counts = (f"{len(own)} of {len(comparison.runs_of(label))}" for own, label in zip(solved, labels, strict=True))
        rows.append([f"reached {gap}" if at_a_gap else "proved optimal", *counts])
    if any(solved):
        times = (f"{statistics.fmean(each.seconds for each in own):.3g} s" if own else "-" for own in solved)
        rows.append(["time to that gap, where reached" if at_a_gap else "time to the proof, where proved", *times])
    if any(
        failed := [sum(run.outcome.failed for run in analysis.comparison.runs if run.label == each) for each in labels]
    ):
        rows.append(["failed runs", *map(str, failed)])
    return rows


def table_latex(analysis: Analysis, column: str = LEAD) -> str:
    """It needs the package booktabs."""
    heading, *rows = table_rows(analysis, column) if analysis.findings else [["", *analysis.comparison.labels]]
    lines = [" & ".join(" ".join(cell.split()).translate(_LATEX) for cell in row) + r" \\" for row in (heading, *rows)]
    top = rf"\begin{{tabular}}{{l{'r' * (len(heading) - 1)}}}"
    return "\n".join([top, r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule", r"\end{tabular}", ""])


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
