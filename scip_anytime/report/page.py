"""report.html: one file that works offline."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.curves import MOST_RUNS_IN_ATTAINMENT
from scip_anytime.report.figures import Picture
from scip_anytime.report.search_facts import Failure, SearchFacts
from scip_anytime.report.verdict.caveats import references
from scip_anytime.report.verdict.order import split_at_the_table
from scip_anytime.report.verdict.table import shown, table_rows

_MOST_CELLS = 60_000  # in the table by instance; a browser sorts more only slowly
_MOST_FAILURES = 100
_BY_INSTANCE = ("hv_cut", "primal_integral", "final_gap")


def render_page(
    analysis: Analysis,
    verdict: Sequence[str],
    pictures: Mapping[str, Picture],
    summary: Mapping[str, Any],
    search: SearchFacts | None,
    lead: str,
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
    has_proofs = any(run.outcome.is_solved for run in comparison.runs)
    columns = [(column, label) for column in _BY_INSTANCE for label in comparison.labels] if analysis.findings else []
    by_instance = analysis.by_instance[columns].head(_MOST_CELLS // max(len(columns), 1))
    return environment.get_template("report.html").render(
        analysis=analysis,
        comparison=comparison,
        # With no proof at all, its time would be nothing but the penalty.
        findings=[f for column, f in analysis.findings.items() if column != "time_to_proof" or has_proofs],
        verdict=split_at_the_table(verdict),
        references=references(analysis),
        counted=counted,
        means=table_rows(analysis, lead) if analysis.findings else [],
        explained=[finding.measure for finding in shown(analysis, lead)],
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
