import contextlib
import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scip_anytime.api.configs import as_paths, launch_of, setup_of
from scip_anytime.api.options import (
    Config,
    Limits,
    Paths,
    check_cores,
    output_folder,
)
from scip_anytime.api.tune_preparation import (
    SearchInputs,
    SearchOptions,
    allowance_of,
    remark_on_budget,
    search_setup,
    set_baseline,
    starts_of,
)
from scip_anytime.errors import counted
from scip_anytime.files import StrPath
from scip_anytime.plan import Value
from scip_anytime.scoring.outcome import Sense
from scip_anytime.scratch import scratch_folder
from scip_anytime.space.space import Selection, Space
from scip_anytime.space.toml_format import write_toml
from scip_anytime.study.diagnostics import remarks_held_back
from scip_anytime.study.exporting import best_file, elite_plan
from scip_anytime.study.instances import checked_in, instance_records, known_values
from scip_anytime.study.opening import Workers, open_pool, opened
from scip_anytime.study.outputs import publish
from scip_anytime.study.record import Launch, Setup, StoredSpace, Study, Work
from scip_anytime.study.run_loop import Progress
from scip_anytime.study.search_phase import search
from scip_anytime.study.train_test_split import Past, Split, content_of, load_split, past_of
from scip_anytime.study.trial import put_to_the_test
from scip_anytime.targets.kinds import OutsideTarget, OwnModel, SolverOptions
from scip_anytime.targets.protocol import Solver

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TuneResult:
    out: Path
    settings_file: Path
    settings: dict[str, Value]
    recommended: bool
    """Whether the settings beat the defaults, or the baseline, in the test."""
    verdict: list[str]
    summary: dict[str, Any]
    """The content of summary.json."""
    table: str = ""


def tune(
    instances: Paths,
    *,
    test: Paths = (),
    time_limit: float | str = 300,
    max_time: float | str | None = None,
    max_runs: int | None = None,
    objective: str | None = None,
    method: str = "fast",
    schedule: bool = False,
    space: StrPath | None = None,
    keep: str | Sequence[str] = (),
    drop: str | Sequence[str] = (),
    base_settings: Config | None = None,
    initial: Sequence[Config] = (),
    solu: StrPath | None = None,
    at: float | str | None = None,
    memory_limit: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    target_pattern: str | None = None,
    sense: Sense | None = None,
    seed: int = 0,
    out: StrPath | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cores: int = 1,
    gap: float | str | None = None,
    recall: bool = True,
    baseline: Config | None = None,
    test_latest: int | None = None,
) -> TuneResult:
    """Tune SCIP, or `target`, on `instances`. The same call on the same `out` carries on where it stopped.

    The arguments are the options of `scip-anytime tune`. `scheduler` may also be a Dask client.
    """
    choice, limits = SolverOptions(target, target_pattern, sense, model), Limits.of(time_limit, memory_limit, at)
    check_cores(cores, target)
    running, folder = Workers(workers, scheduler, on_progress), output_folder(out, "tune")
    allowance, selection, schedule = allowance_of(max_time, max_runs), Selection.of(keep, drop), schedule or cores > 1
    options = SearchOptions(
        allowance,
        objective,
        method,
        space,
        base_settings,
        initial,
        seed,
        schedule,
        selection,
        recall,
        baseline,
        cores,
        gap,
    )
    with contextlib.ExitStack() as resources:
        with remarks_held_back():
            solver, earlier = choice.solver(), Study.peek(folder)
            inputs = SearchInputs.read(options, solver)
            remark_on_budget(options, limits.time_limit, running, solver.takes_schedules)
            scratch, past = resources.enter_context(scratch_folder()), past_of(folder, inputs.brought.studies)
            load = functools.partial(solver.instances, scratch=scratch, workers=workers, checked=checked_in(folder))
            split = load_split(solver, as_paths(instances), as_paths(test), load, seed, past, test_latest)
            setup = search_setup(setup_of(solver, limits), options, inputs, solver, earlier)
            inputs = replace(inputs, space=_space_to_search(inputs, solver, setup, split, running, earlier))
            launch = launch_of(choice, cores, solu=solu, scheduler=scheduler, gap=gap)
            work = _work(setup, limits, split, past, solu, solver, inputs.space, launch)
            runner = resources.enter_context(opened(folder, work, solver, running))
        solver.use_space(inputs.space)
        study, starts = runner.study, starts_of(runner, options, inputs, split)
        set_baseline(study, None if baseline is None else starts.schedule or starts.initial[0])
        if earlier:
            log.info("Carrying on in %s, after %.0f s of search.", folder, earlier.state.search_seconds)
            if earlier.work.training_instances.keys() != work.training_instances.keys():
                with study.saving() as state:
                    state.begin_a_new_budget(sum(1 for _ in study.store.runs("search")))
        log.info("Tuning %s by %s on %s.", counted(len(starts.space), "parameter"), method, split)

        search(runner, starts, split, allowance)
        put_to_the_test(runner, split, allowance.max_seconds)
        found = publish(study, is_final=True)
        settings = study.vocabulary.plain(elite_plan(study).flat() | setup.base_settings)
        is_recommended = found.summary["recommended"]
        return TuneResult(folder, best_file(study), settings, is_recommended, found.verdict, found.summary, found.table)


def _space_to_search(
    inputs: SearchInputs, solver: Solver, setup: Setup, split: Split, running: Workers, earlier: Study | None
) -> Space:
    if earlier and earlier.work.space:
        return earlier.space  # a built-in space may have changed with a new release
    start = next(iter(inputs.brought.starts), {})
    pool = functools.partial(open_pool, solver, running)
    return solver.starting_space(inputs.space, start, setup.base_settings, split.training, pool, setup.time_limit)


def _work(
    setup: Setup,
    limits: Limits,
    split: Split,
    past: Past,
    solu: StrPath | None,
    solver: Solver,
    space: Space,
    launch: Launch,
) -> Work:
    known = known_values(solu, list({each.key: each for each in (*split.training, *split.test)}.values()))
    tested, trained = (instance_records(each, known) for each in (split.test, split.training))
    before = sorted(past.trained - set(map(content_of, trained)))
    stored = StoredSpace(write_toml(space), space.implied)
    return Work(
        "tune", setup, tested, limits.early, split.seeds, trained, split.kind, solver.kind, stored, before, launch
    )
