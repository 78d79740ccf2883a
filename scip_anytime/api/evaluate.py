import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from scip_anytime.api.configs import Configs, is_defaults, labelled, origin, own_solutions, settings_of, stored_space
from scip_anytime.api.options import (
    Limits,
    Paths,
    RunOptions,
    as_paths,
    check_positive,
    gap_settings,
    output_folder,
)
from scip_anytime.errors import InputError
from scip_anytime.scoring.outcome import Sense
from scip_anytime.scratch import scratch_folder
from scip_anytime.search.requests import Block
from scip_anytime.solvers.kinds import OutsideTarget, OwnModel, SolverOptions
from scip_anytime.space.space import Configuration
from scip_anytime.study.instances import checked_in, find_files, instance_records, known_values, with_twins_numbered
from scip_anytime.study.outputs import Evaluation, publish
from scip_anytime.study.provenance import provenance
from scip_anytime.study.record import Study, Work
from scip_anytime.study.resume_check import check_same_work
from scip_anytime.study.retest import evaluate_arguments
from scip_anytime.study.run_loop import Progress, Runner, open_pool
from scip_anytime.study.store import Store
from scip_anytime.study.trial import Trial
from scip_anytime.textfiles import StrPath


def evaluate(
    instances: Paths,
    configs: Configs,
    *,
    seeds: int = 1,
    time_limit: float | str = 300,
    solu: StrPath | None = None,
    stop_at_optimum: bool = False,
    at: float | str | None = None,
    memory_limit: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    target_pattern: str | None = None,
    sense: Sense | None = None,
    space: StrPath | None = None,
    out: StrPath | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cores: int = 1,
    gap: float | str | None = None,
) -> Evaluation:
    """Run every configuration on every instance with the seeds 0 to `seeds` - 1, and compare them.

    `configs` is a list as for `--config`, or maps labels to such configurations or to dicts of settings.
    """
    choice, limits = SolverOptions(target, target_pattern, sense, model), Limits.of(time_limit, memory_limit, at)
    options = RunOptions(choice, limits, solu, workers, scheduler, on_progress, cores, gap)
    check_positive(seeds, "--seeds")
    by_label = labelled(configs)
    solver = choice.solver_for_configs(space, lambda: stored_space(by_label.values()))
    # The defaults are what gains are measured against, so they get no scouts.
    settings = {
        label: solver.on_cores(
            settings_of(c, solver, limits.time_limit), 1 if is_defaults(c) else cores, limits.time_limit
        )
        for label, c in by_label.items()
    }
    solver.on_cores({}, cores, limits.time_limit)  # to refuse them for another solver
    configurations = {label: Configuration.plain(solver.complete(each)) for label, each in settings.items()}
    recalled = {folder: r for each in settings.values() for folder, r in solver.recalled(each).items()}
    setup = replace(options.setup(solver), base_settings=gap_settings(solver, gap))
    setup = replace(setup, identity=(setup.identity or {}) | {f"content of {f}": r.digest for f, r in recalled.items()})
    with contextlib.ExitStack() as resources:
        files = find_files(as_paths(instances), solver.is_instance)
        scratch, folder = resources.enter_context(scratch_folder()), output_folder(out, "evaluate")
        loaded = with_twins_numbered(solver.instances(files, scratch, workers, checked_in(folder)))
        known = known_values(solu, loaded)
        optima = {key: each.optimum for key, each in known.items() if stop_at_optimum}
        if stop_at_optimum and all(optimum is None for optimum in optima.values()):
            raise InputError("--stop-at-optimum needs a --solu file with an =opt= line for one of the instances")
        origins = list(filter(None, (origin(label, config, loaded) for label, config in by_label.items())))
        origins += own_solutions(settings, solver, loaded)
        work = Work(
            "evaluate",
            setup,
            instance_records(loaded, known),
            limits.early,
            seeds,
            solver_kind=solver.kind,
        )

        pool = resources.enter_context(contextlib.closing(open_pool(solver, workers, scheduler, cores)))
        store = resources.enter_context(Store(folder, write=True))
        check_same_work(store, work)
        study = Study.begin(store, work, provenance(solver.versions()))
        with study.saving() as state:
            state.labels = {label: store.configuration_id(each) for label, each in configurations.items()}
            state.defaults = next((label for label, config in by_label.items() if is_defaults(config)), None)
            state.origins = origins
            state.retest = evaluate_arguments(by_label.values(), options.by_name() | {"space": space})

        blocks = [Block(instance.key, seed) for seed in range(seeds) for instance in loaded]
        Runner(study, solver, pool, on_progress, recalled=recalled).run(
            Trial(store, configurations.values(), blocks, optima=optima), loaded
        )
        return publish(study)
