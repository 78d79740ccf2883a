"""The means in one small table."""

import statistics
from collections.abc import Sequence

from scip_anytime.report.comparison import Analysis, Finding
from scip_anytime.report.measures import LEAD
from scip_anytime.scoring.outcome import NO_OPTIMUM, Outcome, Status

_ALWAYS = ("early_gap", "final_gap", "mip_gap", "primal_integral", "primal_dual_integral")
_IN_LATEX_TOO = ("hv", "time_to_best")
_MOST_SIDE_BY_SIDE = 5
_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"} | {sign: f"\\text{word}{{}}" for sign, word in _WORDS.items()}
)


def usual_measures(lead: str) -> list[str]:
    """The plainest first. The time to the proof has a line of its own."""
    return [each for each in dict.fromkeys((*_ALWAYS, lead)) if each != "time_to_proof"]


def shown(analysis: Analysis, columns: Sequence[str]) -> list[Finding]:
    return [analysis.findings[each] for each in dict.fromkeys(columns) if each in analysis.findings]


def _is_done(outcome: Outcome) -> bool:
    return outcome.is_solved and outcome.status not in NO_OPTIMUM


def table_rows(analysis: Analysis, columns: Sequence[str]) -> list[list[str]]:
    """A heading and a row for each measure, with a star on the best where others are surely worse."""
    labels = analysis.comparison.labels
    rows = [["", *labels]]
    for each in shown(analysis, columns):
        means = (
            "no dual bound"
            if each.measure.column == "mip_gap"
            and not any(run.outcome.bounds for run in analysis.comparison.runs_of(label))
            else each.measure.text(each.means[label]) + ("*" if label in each.like_the_best != labels else "")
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


def escaped(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX)


def tabular(alignment: str, heading: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """It needs the package booktabs."""
    first, *lines = (" & ".join(row) + r" \\" for row in (heading, *rows))
    top = rf"\begin{{tabular}}{{{alignment}}}"
    return "\n".join([top, r"\toprule", first, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}", ""])


def table_latex(analysis: Analysis, lead: str = LEAD, chosen: Sequence[str] = ()) -> str:
    columns = chosen or [*usual_measures(lead), *_IN_LATEX_TOO]
    cells = table_rows(analysis, columns) if analysis.findings else [["", *analysis.comparison.labels]]
    heading, *rows = ([escaped(cell) for cell in row] for row in cells)
    return tabular("l" + "r" * (len(heading) - 1), heading, rows)


def table_text(analysis: Analysis, lead: str = LEAD, chosen: Sequence[str] = ()) -> str:
    if not analysis.findings:
        return ""
    columns = chosen or usual_measures(lead)
    rows = [[" ".join(cell.split()) for cell in row] for row in table_rows(analysis, columns)]
    blocks = []
    for start in range(1, len(rows[0]), _MOST_SIDE_BY_SIDE):
        part = [[row[0], *row[start : start + _MOST_SIDE_BY_SIDE]] for row in rows]
        widths = [max(map(len, cells)) for cells in zip(*part, strict=True)]
        blocks.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in part))
    has_stars = any(cell.endswith("*") for row in rows[1:] for cell in row[1:])
    note = (
        "Means. Lower is better, but for the hypervolume (0 to 1: good solutions, early)."
        if any(each.measure.larger_is_better for each in shown(analysis, columns))
        else "Means. Lower is better."
    )
    stars = "\n* No other is surely better (paired test, 95%)." if has_stars else ""
    return "\n\n".join(blocks) + f"\n{note}{stars}"
