"""Everything in an output folder, made from its store alone."""

import dataclasses
import functools
import json
import math
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scip_anytime.errors import InputError, check_choice
from scip_anytime.files import make_folder, write_file
from scip_anytime.report.comparison import Analysis, Comparison, InstanceFacts, Run
from scip_anytime.report.csv_files import profiles_csv, scores_csv
from scip_anytime.report.measures import COLUMN_OF_OBJECTIVE, LEAD
from scip_anytime.report.search_facts import BASELINE, SearchFacts
from scip_anytime.report.verdict import caveats, gains
from scip_anytime.report.verdict.gains import Verdict
from scip_anytime.report.verdict.ranks import ranks_latex, ranks_text
from scip_anytime.report.verdict.recommendation import has_failed, recommend
from scip_anytime.report.verdict.table import table_latex, table_text
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.scoring.solu import write_solu
from scip_anytime.scoring.statistics import FEWEST_BLOCKS
from scip_anytime.study.archive import Archive
from scip_anytime.study.exporting import best_file, gives_way, short_file, write_best
from scip_anytime.study.record import Conclusion, Study, Work
from scip_anytime.study.search_phase import stored_history
from scip_anytime.study.search_review import review_search
from scip_anytime.study.store import Phase

_UNTUNED = "The schedule file holds the untuned plan of solve."
_OPTIONS_TO_REPEAT = ("solu", "scheduler", "cores", "gap", "target", "target_pattern", "sense", "model", "space")


@dataclass(frozen=True)
class Evaluation:
    out: Path | None
    scores: pd.DataFrame
    """A row for each run, as in scores.csv, and its `early_gap`."""
    verdict: list[str]
    table: str
    summary: dict[str, Any]
    """The content of summary.json."""
    ranks: str = ""
    """The configurations by their rank sums, with the critical differences."""


def publish(
    study: Study, *, is_final: bool = False, measures: Sequence[str] = (), at: float | None = None
) -> Evaluation:
    """`is_final` says that a `tune` has just ended, so that the verdict goes into its settings file too.

    The tables and the box plots show these `measures`, or the usual ones. `at` is the moment of the early gap.
    """
    work, analysis = study.work, Analysis(_comparison(study, at))
    for name in measures:
        check_choice("measure", name, analysis.comparison.measures)
    runs = analysis.comparison.runs
    summary = {"kind": work.kind, **dataclasses.asdict(study.provenance)}
    summary |= {"workers": study.state.workers, "time_limit": work.setup.time_limit}
    tests = _totals(study, "test") | {"failed_runs": sum(run.outcome.failed for run in runs)}
    if work.kind != "tune":
        summary |= tests | {"configurations": len(analysis.comparison.labels), "runs": len(runs)}
        return write_outputs(study.folder, analysis, comparison_verdict(analysis, study), summary, measures=measures)
    search, lead = review_search(study, stored_history(study)), COLUMN_OF_OBJECTIVE[work.setup.objective]
    retest = functools.partial(advice, study), _seconds_to_retest(study, analysis.comparison)
    verdict = recommend(analysis, search, lead, work.split, *retest)
    is_recommended = verdict.judgement == "better"
    is_untuned = work.setup.schedule and not study.state.has_baseline and verdict.judgement == "no gain"
    if is_untuned and study.state.budget_spent:
        verdict = dataclasses.replace(verdict, remarks=[_UNTUNED, *verdict.remarks])
    if is_final:
        _conclude(
            study, verdict, has_failed(analysis) or is_untuned or (study.state.has_baseline and not is_recommended)
        )
    summary |= _totals(study, "search") | {"failed_runs": search.failed_runs}
    summary |= {"method": work.setup.method, "objective": work.setup.objective, "seed": work.setup.seed}
    summary |= {"recommended": is_recommended, "changed_parameters": len(search.changed), "ideas": search.ideas}
    summary["test"] = {"kind": work.split, "horizon": analysis.comparison.time_limit, **tests, "stopped_runs": 0}
    summary |= {"horizon": study.state.horizon, "cores": work.setup.cores}
    summary["next"] = next_steps(study) if is_recommended else {}
    if search.explanation and search.explanation.ends:
        short = str(short_file(study).relative_to(study.folder)) if search.explanation.short else None
        summary["explanation"] = dataclasses.asdict(search.explanation) | {"short_file": short}
    return write_outputs(study.folder, analysis, verdict, summary, search, lead, measures)


def comparison_verdict(analysis: Analysis, study: Study | None) -> Verdict:
    verdict = gains.verdict(analysis)
    remarks = [
        *verdict.remarks,
        *([*study.state.origins, *caveats.staleness(analysis, study.state.shares_when_tuned)] if study else []),
    ]
    command = [advice(study)] if gains.is_undecided(analysis, LEAD) else []
    return dataclasses.replace(verdict, remarks=remarks + command)


def share_when_tuned(folder: Path) -> float | None:
    with Study.open(folder) as study:
        return caveats.share_of_the_defaults(Analysis(_comparison(study)), "tuned") if not gives_way(study) else None


def _conclude(study: Study, verdict: Verdict, is_rejected: bool) -> None:
    """If the winner `is_rejected`, the settings file holds what it had to beat."""
    setup, winner = study.work.setup, study.state.elites[0]
    tuning = f"Tuned for {setup.objective} at a limit of {setup.time_limit:g} s, with {setup.solver}."
    holding = []
    if is_rejected and (study.state.has_baseline or setup.schedule):
        holding = ["This file holds the baseline." if study.state.has_baseline else _UNTUNED]
    heading = list(dict.fromkeys([*verdict.paragraphs[: 2 + len(verdict.alerts)], *holding, tuning]))
    with study.saving() as state:
        state.ending = Conclusion(winner, is_rejected, heading)
    write_best(study, Archive(study), heading)


def _comparison(study: Study, at: float | None = None) -> Comparison:
    work, state = study.work, study.state
    labels: dict[str, int | None] = dict(state.labels)
    if work.kind == "tune" and [labels.get("tuned")] != state.elites[:1]:
        # The search has gone on since the last test, if there was one.
        labels = {BASELINE if state.baseline else "default": None, "tuned": None}
    cutoff_time = state.test_horizon or math.inf
    stored = {
        (run.configuration, work.test_instances[run.instance].name, run.seed): _up_to(cutoff_time, run.outcome)
        for run in study.runs("test")
        if (work.kind == "score" or run.seed < work.seeds)
        and run.outcome.covers(cutoff_time)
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
    time_limit, early = min(work.setup.time_limit, cutoff_time), min(work.early, cutoff_time / 2)
    if at is not None and at > time_limit:
        raise InputError(f"--at {at:g} is after the {time_limit:g} s for which the runs were followed")
    gap = float(work.setup.base_settings.get("limits/gap", 0)) or None
    return Comparison(runs, list(labels), instances, time_limit, at or early, state.defaults, gap)


def _up_to(cutoff_time: float, outcome: Outcome) -> Outcome:
    """A test that follows each run only so far has that as its limit."""
    start = outcome.until(cutoff_time)
    return dataclasses.replace(start, status=Status.TIME_LIMIT) if start.status == Status.STOPPED else start


def _totals(study: Study, phase: Phase) -> dict[str, Any]:
    statuses: Counter[Status] = Counter()
    configurations, solver_seconds, stored = set(), 0.0, study.store.configurations()
    cores = functools.cache(lambda number: len(stored[number].plan.cores))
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
    measures: Sequence[str] = (),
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

        write_file(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        write_file(folder / "profiles.csv", profiles_csv(comparison))
        write_file(folder / "scores.csv", scores_csv(comparison))
        write_file(folder / "table.tex", table_latex(analysis, lead, measures))
        write_file(folder / "ranks.tex", ranks_latex(analysis, measures))
        write_file(folder / "best-known.solu", write_solu(comparison.best_known()))
        pictures = draw_all(analysis, search, measures)
        make_folder(folder / "figures")
        for picture in pictures.values():
            for extension, content in picture.files.items():
                write_file(folder / "figures" / f"{picture.name}.{extension}", content)
        write_file(folder / "report.html", render_page(analysis, verdict, pictures, summary, search, lead, measures))
    table = (
        table_text(analysis, lead, measures) if search is None or search.is_new else ""
    )  # else both columns are the same runs
    return Evaluation(folder, comparison.scores, verdict.paragraphs, table, summary, ranks_text(analysis, measures))


def next_steps(study: Study) -> dict[str, str]:
    """By where they are typed."""
    file, export = str(best_file(study)), f"scip-anytime export {shlex.quote(str(study.folder))}"
    if "set" not in study.vocabulary.formats:
        return {"As JSON": export}
    if study.work.setup.schedule:
        limit, cores = f"{study.work.setup.time_limit:g}", study.work.setup.cores
        # Models from the user's code were forked in every run, so the result holds only if `solve` may fork them too.
        records = study.work.training_instances.values()
        forks = bool(study.work.setup.identity) and any(each.has_own_handlers is not False for each in records)
        options = (f", cores={cores}" if cores > 1 else "") + (", fork_plugins=True" if forks else "")
        command = f"scip-anytime solve model.mps --config {shlex.quote(file)} --time-limit {limit}"
        return {
            "In PySCIPOpt": f"scip_anytime.solve(model, {file!r}, time_limit={limit}{options})",
            "In a shell": command + (f" --cores {cores}" if cores > 1 else ""),
            "In SCIP": f"{export} --format scip-batch",
        }
    return {
        "In PySCIPOpt": f"model.readParams({file!r})",
        "In SCIP": f"scip -s {shlex.quote(file)} -f model.mps",
        "In Pyomo": f"{export} --format pyomo  # or pulp, ortools, cvxpy, linopy, jump",
    }


def _evaluate_options(work: Work) -> Iterator[str]:
    launch, setup = work.launch, work.setup
    options = [
        *(("config", each) for each in launch.configs),
        ("time-limit", f"{setup.time_limit:.10g}"),
        ("memory-limit", setup.memory_limit and f"{setup.memory_limit:.10g}"),
        *((name.replace("_", "-"), getattr(launch, name)) for name in _OPTIONS_TO_REPEAT),
    ]
    for name, value in options:
        yield from (f"--{name}", value) if value else ()


def more_seeds(work: Work) -> int:
    return max(3 * work.seeds, math.ceil(2 * FEWEST_BLOCKS / len(work.test_instances)))


def _seconds_to_retest(study: Study, comparison: Comparison) -> float:
    """On the wall, with the workers that the study had."""
    lengths = [run.outcome.seconds for run in comparison.runs] or [comparison.time_limit]
    runs = more_seeds(study.work) * len(study.work.test_instances) * len(comparison.labels) - len(comparison.runs)
    return runs * sum(lengths) / len(lengths) / max(study.state.workers, 1)


def advice(study: Study | None) -> str:
    if study is None or study.work.kind == "score":
        return "To decide it, add runs on more instances, or with more seeds."
    folder, seeds, is_tune = study.folder, more_seeds(study.work), study.work.kind == "tune"
    if not study.work.launch.is_complete and (not is_tune or study.work.setup.identity):
        way = "call scip_anytime.retest on this folder" if is_tune else "run evaluate on more instances, or"
        return f"To decide it, {way} with {seeds} seeds."
    if is_tune:
        words = ["retest", str(folder), "--seeds", str(seeds)]
    else:
        paths = "".join(f"{record.path}\n" for record in study.work.test_instances.values())
        write_file(test_list := folder / "test-instances.test", paths)
        words = [
            "evaluate",
            str(test_list),
            *_evaluate_options(study.work),
            "--seeds",
            str(seeds),
            "--out",
            str(folder),
        ]
    return f"To decide it, test with more seeds (or on more instances): {shlex.join(['scip-anytime', *words])}"
