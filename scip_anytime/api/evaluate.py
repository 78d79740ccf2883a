from collections.abc import Callable
from dataclasses import replace
from typing import Any

from scip_anytime.api.configs import (
    Configs,
    as_paths,
    as_typed,
    labelled,
    launch_of,
    origin,
    own_solutions,
    setup_of,
    stored_space,
    study_of,
)
from scip_anytime.api.options import (
    Limits,
    Paths,
    check_cores,
    check_positive,
    gap_settings,
    is_defaults,
    output_folder,
    plan_of,
)
from scip_anytime.errors import InputError
from scip_anytime.files import StrPath
from scip_anytime.scip.solution_files import warm_start_for
from scip_anytime.scoring.outcome import Sense
from scip_anytime.scratch import scratch_folder
from scip_anytime.search.history import Block
from scip_anytime.solving.plans import on_cores
from scip_anytime.space.space import Configuration
from scip_anytime.study.instances import checked_in, find_files, instance_records, known_values, with_twins_numbered
from scip_anytime.study.opening import Workers, opened
from scip_anytime.study.outputs import Evaluation, publish, share_when_tuned
from scip_anytime.study.record import Work
from scip_anytime.study.run_loop import Progress
from scip_anytime.study.trial import Trial
from scip_anytime.targets.kinds import OutsideTarget, OwnModel, SolverOptions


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
    running = Workers(workers, scheduler, on_progress)
    check_cores(cores, target)
    check_positive(seeds, "--seeds")
    by_label = labelled(configs)
    solver = choice.solver_for_configs(space, lambda: stored_space(by_label.values()))
    # The defaults are what gains are measured against, so they get no further cores.
    plans = {
        label: on_cores(plan_of(each, solver), 1 if is_defaults(each) else cores) for label, each in by_label.items()
    }
    configurations = {label: Configuration(solver.complete(plan)) for label, plan in plans.items()}
    warm_starts = {plan.folders: each for plan in plans.values() if (each := warm_start_for(plan)) is not None}
    identity = solver.identity() | {
        f"content of {', '.join(folders)}": each.digest for folders, each in warm_starts.items()
    }
    setup = replace(setup_of(solver, limits), base_settings=gap_settings(solver, gap), identity=identity)
    launch = launch_of(choice, cores, as_typed(by_label), solu=solu, scheduler=scheduler, gap=gap, space=space)
    files, folder = find_files(as_paths(instances), solver.is_instance), output_folder(out, "evaluate")
    with scratch_folder() as scratch:
        loaded = with_twins_numbered(solver.instances(files, scratch, workers, checked_in(folder)))
        known = known_values(solu, loaded)
        optima = {key: each.optimum for key, each in known.items() if stop_at_optimum}
        if stop_at_optimum and all(optimum is None for optimum in optima.values()):
            raise InputError("--stop-at-optimum needs a --solu file with an =opt= line for one of the instances")
        origins = list(filter(None, (origin(label, config, loaded) for label, config in by_label.items())))
        shares = {label: share_when_tuned(tuned) for label, each in by_label.items() if (tuned := study_of(each))}
        records = instance_records(loaded, known)
        work = Work("evaluate", setup, records, limits.early, seeds, solver_kind=solver.kind, launch=launch)

        with opened(folder, work, solver, running) as runner:
            study, runner.warm_starts = runner.study, warm_starts
            with study.saving() as state:
                state.labels = {label: study.store.configuration_id(each) for label, each in configurations.items()}
                state.defaults = next((label for label, config in by_label.items() if is_defaults(config)), None)
                state.shares_when_tuned = {label: share for label, share in shares.items() if share is not None}
                state.origins = [*origins, *own_solutions(plans, loaded)]
            blocks = [Block(instance.key, seed) for seed in range(seeds) for instance in loaded]
            runner.run(Trial(study.store, configurations.values(), blocks, optima=optima), loaded)
            return publish(study)
