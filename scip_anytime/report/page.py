"""report.html: one file that works offline."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from scip_anytime.report import verdict as words
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.curves import MOST_RUNS_IN_ATTAINMENT
from scip_anytime.report.figures import Picture
from scip_anytime.report.search_story import Failure, SearchStory

_MOST_CELLS = 60_000  # in the table by instance; a browser sorts more only slowly
_MOST_FAILURES = 100
_BY_INSTANCE = ("hv_cut", "primal_integral", "final_gap")


def render_page(
    analysis: Analysis,
    verdict: Sequence[str],
    pictures: Mapping[str, Picture],
    summary: Mapping[str, Any],
    story: SearchStory | None,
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
    ] + (story.failures if story else [])
    columns = [(column, label) for column in _BY_INSTANCE for label in comparison.labels] if analysis.findings else []
    by_instance = analysis.by_instance[columns].head(_MOST_CELLS // max(len(columns), 1))
    return environment.get_template("report.html").render(
        analysis=analysis,
        comparison=comparison,
        verdict=verdict,
        references=words.references(analysis),
        counted=words.counted,
        means=words.table_rows(analysis, lead),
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
        story=story,
    )
