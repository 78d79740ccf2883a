"""Everything in an output folder, made from its store alone."""

import dataclasses
import functools
import json
import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scip_anytime.report.analysis import Analysis
from scip_anytime.report.comparison import Comparison, InstanceFacts, Run
from scip_anytime.report.csv_files import profiles_csv, scores_csv
from scip_anytime.report.measures import COLUMN_OF_OBJECTIVE, LEAD
from scip_anytime.report.search_facts import BASELINE, SearchFacts
from scip_anytime.report.verdict import caveats, gains
from scip_anytime.report.verdict.parts import Verdict
from scip_anytime.report.verdict.recommendation import has_failed, recommend
from scip_anytime.report.verdict.table import table_text
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.scoring.solu import write_solu
from scip_anytime.space.schedule import Schedule
from scip_anytime.study import retest
from scip_anytime.study.library import Library
from scip_anytime.study.next_steps import next_steps
from scip_anytime.study.record import Ending, Study
from scip_anytime.study.search_phase import stored_history
from scip_anytime.study.search_review import review_search
from scip_anytime.study.settings_files import best_file, short_file, stored_changes, write_settings_file
from scip_anytime.study.store import Phase
from scip_anytime.textfiles import make_folder, write_atomically


@dataclass(frozen=True)
class Evaluation:
    out: Path | None
    scores: pd.DataFrame
    """A row for each run, as in scores.csv, and its `early_gap`."""
    verdict: list[str]
    table: str
    summary: dict[str, Any]
    """The content of summary.json."""


def publish(study: Study, *, is_final: bool = False) -> Evaluation:
    """`is_final` says that a `tune` has just ended, so that the verdict goes into its settings file too."""
    work, analysis = study.work, Analysis(_comparison(study))
    runs = analysis.comparison.runs
    summary = {"kind": work.kind, **dataclasses.asdict(study.provenance)}
    summary |= {"workers": study.state.workers, "time_limit": work.setup.time_limit}
    tests = _totals(study, "test") | {"failed_runs": sum(run.outcome.failed for run in runs)}
    if work.kind != "tune":
        summary |= tests | {"configurations": len(analysis.comparison.labels), "runs": len(runs)}
        return write_outputs(study.folder, analysis, comparison_verdict(analysis, study), summary)
    search, lead = review_search(study, stored_history(study)), COLUMN_OF_OBJECTIVE[work.setup.objective]
    verdict = recommend(analysis, search, lead, work.split, functools.partial(retest.advice, study))
    is_recommended = verdict.judgement == "better"
    if is_final:
        _conclude(study, verdict, gives_way=has_failed(analysis) or bool(study.state.baseline and not is_recommended))
    summary |= _totals(study, "search") | {"failed_runs": search.failed_runs}
    summary |= {"method": work.setup.method, "objective": work.setup.objective, "seed": work.setup.seed}
    summary |= {"recommended": is_recommended, "changed_parameters": len(search.changed), "ideas": search.ideas}
    summary["test"] = {"kind": work.split, "horizon": analysis.comparison.time_limit, **tests, "stopped_runs": 0}
    summary |= {"horizon": study.state.horizon, "handovers": search.handovers, "cores": work.setup.cores}
    summary["next"] = next_steps(study) if is_recommended else {}
    if search.explanation and search.explanation.ends:
        short = str(short_file(study).relative_to(study.folder)) if search.explanation.short else None
        summary["explanation"] = dataclasses.asdict(search.explanation) | {"short_file": short}
    return write_outputs(study.folder, analysis, verdict, summary, search, lead)


def comparison_verdict(analysis: Analysis, study: Study | None) -> Verdict:
    verdict = gains.verdict(analysis)
    remarks = [*verdict.remarks, *(study.state.origins if study else [])]
    advice = [retest.advice(study)] if gains.is_undecided(analysis, LEAD) else []
    return dataclasses.replace(verdict, remarks=remarks + advice)


def _conclude(study: Study, verdict: Verdict, gives_way: bool) -> None:
    """If the winner `gives_way`, the settings file holds what it had to beat."""
    setup, winner = study.work.setup, study.state.elites[0]
    tuning = f"Tuned for {setup.objective} at a limit of {setup.time_limit:g} s, with {setup.solver}."
    holding = ["This file holds the baseline."] * bool(gives_way and study.state.baseline)
    heading = [*verdict.paragraphs[: 2 + len(verdict.alerts)], *holding, tuning]
    with study.saving() as state:
        state.ending = Ending(winner, gives_way, heading)
    changes = stored_changes(study, state.baseline if gives_way else winner)
    if setup.schedule:
        Library(study).publish(is_wanted=bool(Schedule.of(changes).folders))
    write_settings_file(study, best_file(study), changes, heading)


def _comparison(study: Study) -> Comparison:
    work, state = study.work, study.state
    labels: dict[str, int | None] = dict(state.labels)
    if work.kind == "tune" and [labels.get("tuned")] != state.elites[:1]:
        labels = {
            BASELINE if state.baseline else "default": None,
            "tuned": None,
        }  # the search has gone on since the last test, if there was one
    horizon = state.test_horizon or math.inf
    stored = {
        (run.configuration, work.test_instances[run.instance].name, run.seed): _up_to(horizon, run.outcome)
        for run in study.runs("test")
        if (work.kind == "score" or run.seed < work.seeds)
        and run.outcome.covers(horizon)
        and run.instance in work.test_instances
    }
    runs = [
        Run(label, instance, seed, outcome)
        for label, number in labels.items()
        for (configuration, instance, seed), outcome in stored.items()
        if configuration == number
    ]
    if work.kind != "score":
        # Work that was cut short leaves some blocks half done, and those would compare unlike with unlike.
        counts = Counter((run.instance, run.seed) for run in runs)
        runs = [run for run in runs if counts[run.instance, run.seed] == len(labels)]
    instances = {
        each.name: InstanceFacts(each.sense, each.known, each.constant) for each in work.test_instances.values()
    }
    settings = study.store.configurations()
    handovers = {
        label: Schedule.of(dict(settings[number].settings)).handovers for label, number in labels.items() if number
    }
    time_limit, early = min(work.setup.time_limit, horizon), min(work.early, horizon / 2)
    gap = float(work.setup.base_settings.get("limits/gap", 0)) or None
    return Comparison(runs, list(labels), instances, time_limit, early, state.defaults, handovers, gap)


def _up_to(horizon: float, outcome: Outcome) -> Outcome:
    """A test that follows each run only so far has that as its limit."""
    start = outcome.until(horizon)
    return dataclasses.replace(start, status=Status.TIME_LIMIT) if start.status == Status.STOPPED else start


def _totals(study: Study, phase: Phase) -> dict[str, Any]:
    statuses: Counter[Status] = Counter()
    configurations, solver_seconds, stored = set(), 0.0, study.store.configurations()
    cores = functools.cache(lambda number: len(Schedule.of(dict(stored[number].settings)).lanes))
    for run in study.store.runs(phase):
        statuses[run.outcome.status] += 1
        configurations.add(run.configuration)
        solver_seconds += run.outcome.seconds * cores(run.configuration)
    wall_seconds = study.state.seconds(phase)
    worker_seconds = wall_seconds * study.state.workers
    return {
        "runs": statuses.total(),
        "configurations": len(configurations),
        "stopped_runs": statuses[Status.STOPPED],
        "overruns": statuses[Status.OVERRUN],
        "solver_seconds": round(solver_seconds, 3),
        "wall_seconds": round(wall_seconds, 3),
        "utilisation": round(min(solver_seconds / worker_seconds, 1), 4) if worker_seconds else 0.0,
    }


def write_outputs(
    folder: Path | None,
    analysis: Analysis,
    verdict: Verdict,
    summary: dict[str, Any],
    search: SearchFacts | None = None,
    lead: str = LEAD,
) -> Evaluation:
    comparison = analysis.comparison
    summary = summary | {
        "verdict": verdict.paragraphs,
        "outcome": verdict.judgement,
        "paragraphs_before_the_table": len(verdict.before_the_table),
        "time_spent": {label: dataclasses.asdict(each) for label, each in comparison.time_spent.items()},
        "references": caveats.references(analysis),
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
        pictures = draw_all(analysis, search)
        make_folder(folder / "figures")
        for picture in pictures.values():
            for extension, content in picture.files.items():
                write_atomically(folder / "figures" / f"{picture.name}.{extension}", content)
        write_atomically(folder / "report.html", render_page(analysis, verdict, pictures, summary, search, lead))
    return Evaluation(folder, comparison.scores, verdict.paragraphs, table_text(analysis, lead), summary)
