"""`report`: everything in an output folder, made from its store alone."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scip_anytime.errors import InputError
from scip_anytime.report import verdict as words
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.comparison import COLUMN_OF_OBJECTIVE, Comparison, InstanceFacts, Run
from scip_anytime.report.csv_files import profiles_csv, scores_csv
from scip_anytime.report.search_story import SearchStory
from scip_anytime.runs.store import Phase, Store
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.outcome import Status
from scip_anytime.scoring.solu import write_solu
from scip_anytime.textfiles import StrPath, make_folder, write_atomically
from scip_anytime.workflow import retest
from scip_anytime.workflow.ending import conclude
from scip_anytime.workflow.searching import stored_history
from scip_anytime.workflow.story import search_story


@dataclass(frozen=True)
class Evaluation:
    out: Path | None
    scores: pd.DataFrame
    """A row for each run, as in scores.csv, and its `early_gap`."""
    verdict: list[str]
    table: str
    summary: dict[str, Any]
    """The content of summary.json."""


def rebuild_report(folder: StrPath) -> Evaluation:
    """Write a folder's report and tables again from its store. The work may still be running."""
    with Store(Path(folder)) as store:
        return publish(store)


def publish(store: Store, *, is_final: bool = False) -> Evaluation:
    """`is_final` says that a `tune` has just ended, so that the verdict goes into its settings file too."""
    facts = store.facts()
    if not facts:
        raise InputError("holds no runs yet", store.folder)
    comparison = _comparison(store, facts)
    summary = {name: facts.get(name) for name in ("kind", "command", "machine", "versions")}
    summary |= {"workers": facts.get("workers", 0), "time_limit": comparison.time_limit}
    failed_tests = sum(run.outcome.failed for run in comparison.runs)
    analysis = Analysis(comparison)
    if facts["kind"] != "tune":
        verdict = [*words.verdict(analysis), *facts.get("origins", [])]
        verdict += [retest.advice(store.folder, facts)] if words.is_undecided(analysis, words.LEAD) else []
        summary |= _totals(store, facts, "test") | {"configurations": len(comparison.labels)}
        summary |= {"runs": len(comparison.runs), "failed_runs": failed_tests}
        return write_outputs(store.folder, analysis, verdict, summary)
    history = stored_history(store, facts)
    story = search_story(store, facts, history)
    lead = COLUMN_OF_OBJECTIVE[facts["setup"]["objective"]]
    ending = conclude(store, facts, analysis, story, lead, is_final)
    summary |= _totals(store, facts, "search") | {"failed_runs": history.failure_count}
    summary |= {name: facts["setup"][name] for name in ("method", "objective", "seed")}
    summary |= {"recommended": ending.recommended, "changed_parameters": len(story.changed)}
    summary["test"] = {"kind": facts["split"], **_totals(store, facts, "test"), "failed_runs": failed_tests}
    return write_outputs(store.folder, analysis, ending.verdict, summary, story, lead)


def _comparison(store: Store, facts: Mapping[str, Any]) -> Comparison:
    records, setup = facts["test_instances"], facts["setup"]
    labels: dict[str, int | None] = facts.get("labels", {})
    if facts["kind"] == "tune" and labels.get("tuned") != facts.get("elites", [0])[0]:
        labels = {"default": None, "tuned": None}  # the search has gone on since the last test, if there was one
    stored = [run for run in store.runs("test") if facts["kind"] == "score" or run.seed < facts["seeds"]]
    runs = [
        Run(label, records[run.instance]["name"], run.seed, run.outcome)
        for label, number in labels.items()
        for run in stored
        if run.configuration == number
    ]
    if facts["kind"] != "score":
        # Work that was cut short leaves some blocks half done, and those would compare unlike with unlike.
        counts = Counter((run.instance, run.seed) for run in runs)
        runs = [run for run in runs if counts[run.instance, run.seed] == len(labels)]
    instances = {
        record["name"]: InstanceFacts(record["sense"], Known(**record["known"]), record.get("constant", 0.0))
        for record in records.values()
    }
    return Comparison(runs, list(labels), instances, setup["time limit"], facts["early"], facts.get("defaults"))


def _totals(store: Store, facts: Mapping[str, Any], phase: Phase) -> dict[str, Any]:
    statuses: Counter[Status] = Counter()
    configurations, solver_seconds = set(), 0.0
    for run in store.runs(phase):
        statuses[run.outcome.status] += 1
        configurations.add(run.configuration)
        solver_seconds += run.outcome.seconds
    wall_seconds = facts.get(f"{phase}_seconds", 0.0)
    worker_seconds = wall_seconds * facts.get("workers", 0)
    return {
        "runs": statuses.total(),
        "configurations": len(configurations),
        "stopped_runs": statuses[Status.STOPPED],
        "overruns": statuses[Status.OVERRUN],
        "solver_seconds": round(solver_seconds, 3),
        "wall_seconds": round(wall_seconds, 3),
        "utilisation": round(solver_seconds / worker_seconds, 4) if worker_seconds else 0.0,
    }


def write_outputs(
    folder: Path | None,
    analysis: Analysis,
    verdict: list[str],
    summary: dict[str, Any],
    story: SearchStory | None = None,
    lead: str = words.LEAD,
) -> Evaluation:
    comparison = analysis.comparison
    summary = summary | {
        "verdict": verdict,
        "references": words.references(analysis),
        "baseline": comparison.baseline,
        "instances": analysis.instances,
        "statistics": {column: finding.as_dict() for column, finding in analysis.findings.items()},
    }
    if folder is not None:
        from scip_anytime.report.figures import draw_all
        from scip_anytime.report.page import render_page

        write_atomically(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        write_atomically(folder / "profiles.csv", profiles_csv(comparison))
        write_atomically(folder / "scores.csv", scores_csv(comparison))
        write_atomically(folder / "best-known.solu", write_solu(comparison.best_known()))
        pictures = draw_all(analysis, story)
        make_folder(folder / "figures")
        for picture in pictures.values():
            for extension, content in picture.files.items():
                write_atomically(folder / "figures" / f"{picture.name}.{extension}", content)
        write_atomically(folder / "report.html", render_page(analysis, verdict, pictures, summary, story, lead))
    return Evaluation(folder, comparison.scores, verdict, words.table_text(analysis, lead), summary)
