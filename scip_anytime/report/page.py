"""report.html: one file that works offline."""

import base64
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from scip_anytime.errors import counted
from scip_anytime.report.comparison import Analysis, Comparison
from scip_anytime.report.curves import MOST_RUNS_IN_ATTAINMENT
from scip_anytime.report.figures import Picture
from scip_anytime.report.search_facts import Failure, SearchFacts
from scip_anytime.report.verdict.caveats import references
from scip_anytime.report.verdict.gains import Verdict
from scip_anytime.report.verdict.table import shown, table_rows, usual_measures

_MOST_CELLS = 60_000  # in the table by instance; a browser sorts more only slowly
_MOST_FAILURES = 100
_MOST_SIDE_BY_SIDE = 5
_BY_INSTANCE = ("primal_integral", "final_gap", "hv_cut")


def render_page(
    analysis: Analysis,
    verdict: Verdict,
    pictures: Mapping[str, Picture],
    summary: Mapping[str, Any],
    search: SearchFacts | None,
    lead: str,
    chosen: Sequence[str] = (),
) -> str:
    comparison = analysis.comparison
    loader = jinja2.PackageLoader("scip_anytime.report")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    failures = [
        Failure(run.label, run.instance, run.seed, run.outcome.status.value, run.outcome.detail)
        for run in comparison.runs
        if run.outcome.failed
    ] + (search.failures if search else [])
    plain = "primal_integral" if comparison.measures.get(lead, comparison.measures["hv"]).larger_is_better else lead
    measures = chosen or usual_measures(plain)
    has_proofs = any(run.outcome.is_solved for run in comparison.runs)
    columns = [(column, label) for column in _BY_INSTANCE for label in comparison.labels] if analysis.findings else []
    by_instance = analysis.by_instance[columns].head(_MOST_CELLS // max(len(columns), 1))
    return environment.get_template("report.html").render(
        analysis=analysis,
        comparison=comparison,
        # With no proof at all, its time would be nothing but the penalty.
        findings=[f for column, f in analysis.findings.items() if column != "time_to_proof" or has_proofs],
        verdict=verdict,
        has_many=search is None and len(comparison.labels) > 2,
        time_spent=dict(list(comparison.time_spent.items())[:_MOST_SIDE_BY_SIDE]),
        values=_values(comparison, list(by_instance.index)),
        references=references(analysis),
        counted=counted,
        means=table_rows(analysis, measures) if analysis.findings and (search is None or search.is_new) else [],
        explained=[finding.measure for finding in shown(analysis, measures)],
        images={
            name: f"data:image/svg+xml;base64,{base64.b64encode(picture.files['svg']).decode()}"
            for name, picture in pictures.items()
        },
        instance_measures=[comparison.measures[column] for column in _BY_INSTANCE],
        instance_rows=[
            (
                name,
                [
                    f"{value * (100 if column == 'final_gap' else 1):.4g}"
                    for (column, _), value in zip(columns, values, strict=True)
                ],
            )
            for name, *values in by_instance.itertuples()
        ],
        most_runs_in_attainment=MOST_RUNS_IN_ATTAINMENT,
        failures=failures[:_MOST_FAILURES],
        failure_count=len(failures),
        summary=summary,
        search=search,
    )


def _values(comparison: Comparison, instances: Sequence[str]) -> dict[str, dict[str, list[str]]]:
    """By title and instance, in the model's own units: for each configuration, the median of its seeds."""
    tables: dict[str, dict[tuple[str, str], list[float]]] = {"objective": {}, "dual bound": {}}
    for run in comparison.runs:
        for title, points in (
            ("objective", run.profile),
            ("dual bound", not run.outcome.failed and run.outcome.bounds),
        ):
            if points:
                tables[title].setdefault((run.instance, run.label), []).append(points[-1][1])

    def cell(values: list[float] | None) -> str:
        return f"{statistics.median_low(values):.9g}" if values else "none"

    return {
        title: {name: [cell(table.get((name, label))) for label in comparison.labels] for name in instances}
        for title, table in tables.items()
        if table
    }
