"""The functions that work on the output folder of an earlier command."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scip_anytime.api.configs import as_paths
from scip_anytime.api.options import Paths, check_positive, seconds
from scip_anytime.errors import InputError, check_choice
from scip_anytime.files import StrPath
from scip_anytime.output import Output, export_kind
from scip_anytime.study.explaining import explain_winner, short_heading
from scip_anytime.study.exporting import best_file, elite_plan, for_use, gives_way, stored_plan
from scip_anytime.study.opening import Workers, reopened
from scip_anytime.study.outputs import Evaluation, more_seeds, publish
from scip_anytime.study.record import Study
from scip_anytime.study.run_loop import Progress
from scip_anytime.study.train_test_split import Split
from scip_anytime.study.trial import run_the_test
from scip_anytime.targets.kinds import OutsideTarget, OwnModel, SolverOptions


def retest(
    folder: StrPath,
    *,
    seeds: int | None = None,
    instances: Paths = (),
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    workers: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    scheduler: Any = None,
) -> Evaluation:
    """Extend the test of a `tune` folder to more seeds, and write its verdict and its settings file again.

    `instances` are needed only if they have moved, and `model` or `target` only if `tune` got it as a function.
    `scheduler` is that of `tune` unless another is given, or "local".
    """
    check_positive(seeds, "--seeds")
    running, given = Workers(workers, scheduler, on_progress), SolverOptions(target, model=model)
    with reopened(Path(folder), "test", running, given, as_paths(instances)) as (runner, found):
        work = runner.study.work
        work = replace(work, seeds=max(seeds or more_seeds(work), work.seeds))
        runner.study = study = Study.begin(runner.study.store, work, runner.study.provenance)
        run_the_test(runner, Split((), found, "given", work.seeds), deadline=math.inf)
        return publish(study, is_final=True)


def explain(
    folder: StrPath,
    max_time: float | str = "100s",
    *,
    instances: Paths = (),
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    workers: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    scheduler: Any = None,
) -> Evaluation:
    """Price each idea of a `tune` folder's winner, and write its report again. Calling it again adds runs.

    `instances` are needed only if they have moved, and `model` or `target` only if `tune` got it as a function.
    `scheduler` is that of `tune` unless another is given, or "local".
    """
    budget = seconds(max_time, "--max-time")
    running, given = Workers(workers, scheduler, on_progress), SolverOptions(target, model=model)
    with reopened(Path(folder), "training", running, given, as_paths(instances)) as (runner, found):
        explain_winner(runner, found, budget)
        return publish(runner.study)


def export(
    folder: StrPath, *, rank: int = 1, format: str | None = None, output: StrPath | None = None, short: bool = False
) -> str:
    """The `rank`-th best settings of a `tune` folder in a format of `scip-anytime export`. Also written to `output`.

    `short` takes the shorter settings that `explain` has found instead.
    """
    with Study.open(Path(folder)) as study:
        plan, vocabulary = elite_plan(study, rank), study.vocabulary
        explanation = study.state.explanation
        if short and not (explanation and explanation.short and explanation.winner == study.state.elites[0]):
            raise InputError("holds no shorter settings. Run explain on it first", folder)
        plan = for_use(study, stored_plan(study, explanation.short)) if short and explanation else plan
    format = format or ("python" if plan.is_schedule else vocabulary.formats[0])
    check_choice("format", format, vocabulary.formats)
    file = (
        None
        if output is None
        else Output(output, export_kind(format), "--output", [study.store.path, best_file(study)])
    )
    ending, heading = study.state.ending, [f"Elite {rank}, not tested against the defaults."]
    if gives_way(study, rank):
        heading = ["What the search had to beat, since no test has shown that it did."]
    if rank == 1 and ending and ending.winner == study.state.elites[0]:
        heading = ending.heading
    heading = short_heading(explanation) if short and explanation else heading
    text = vocabulary.write(plan, format, heading, study.work.setup.time_limit)
    if file:
        file.write(text)
    return text


def rebuild_report(folder: StrPath, *, measures: str | Sequence[str] = (), at: float | str | None = None) -> Evaluation:
    """Write a folder's report and tables again from its store. The work may still be running.

    `measures` are columns of `Evaluation.scores`, for the tables and the box plots. `at` is the moment of `early_gap`.
    """
    chosen = [each.replace("-", "_") for each in ([measures] if isinstance(measures, str) else measures)]
    with Study.open(Path(folder)) as study:
        return publish(study, measures=chosen, at=None if at is None else seconds(at, "--at"))
