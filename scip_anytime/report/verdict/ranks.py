"""Configurations in the order of their rank sums, as in Table 9 of López-Ibáñez and Stützle (2014)."""

import math
from collections.abc import Callable, Iterator, Sequence

from scip_anytime.report.comparison import Analysis
from scip_anytime.report.verdict.table import escaped, tabular

PAPERS_MEASURES = ("hv", "time_to_best", "early_gap", "final_gap")


def _rows(analysis: Analysis, columns: Sequence[str], cell: Callable[[str, bool], str]) -> Iterator[list[str]]:
    """`cell` writes a configuration, given whether it is within the critical difference of the best."""
    for finding in (analysis.findings[each] for each in columns or PAPERS_MEASURES):
        sums, critical = finding.rank_sums, finding.ranking.critical_difference
        best = min(sums.values())
        ranked = (
            cell(f"{name} ({total - best:.10g})", name in finding.ranked_with_the_best) for name, total in sums.items()
        )
        yield [finding.measure.title, f"{critical:.4g}" if math.isfinite(critical) else "inf", ", ".join(ranked)]


def has_ranks(analysis: Analysis) -> bool:
    return bool(analysis.findings) and len(analysis.comparison.labels) > 1


def ranks_text(analysis: Analysis, columns: Sequence[str] = ()) -> str:
    if not has_ranks(analysis):
        return ""
    rows = _rows(analysis, columns, lambda text, is_best: " ".join(text.split()) + ("*" if is_best else ""))
    table = [["", "critical", "rank sum above the best"], *rows]
    widths = [max(len(row[place]) for row in table) for place in (0, 1)]
    lines = [f"{title:{widths[0]}}  {critical:>{widths[1]}}  {ranked}" for title, critical, ranked in table]
    return "\n".join(
        [*lines, "* Within the critical difference of the best (Friedman's test with Conover's post-test, 95%)."]
    )


def ranks_latex(analysis: Analysis, columns: Sequence[str] = ()) -> str:
    """Bold is within the critical difference of the best."""

    def cell(text: str, is_best: bool) -> str:
        return rf"\textbf{{{escaped(text)}}}" if is_best else escaped(text)

    rows = [
        [escaped(title), critical.replace("inf", r"$\infty$"), ranked]
        for title, critical, ranked in (_rows(analysis, columns, cell) if has_ranks(analysis) else ())
    ]
    return tabular("lrl", ["Measure", r"$\Delta R_\alpha$", r"Configurations ($\Delta R$)"], rows)
