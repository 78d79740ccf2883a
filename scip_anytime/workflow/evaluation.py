"""`evaluate` and `run`: measure given configurations."""

import contextlib
import logging
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError, Interrupted
from scip_anytime.report.verdict import likely_cause
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.store import Store
from scip_anytime.runs.target import Job
from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.outcome import FAILURES, Profile, Sense
from scip_anytime.search.history import Block
from scip_anytime.space.space import Configuration, Space
from scip_anytime.textfiles import StrPath
from scip_anytime.workflow import arguments, records, retest
from scip_anytime.workflow.arguments import Paths, as_paths
from scip_anytime.workflow.configs import Config, Configs, is_defaults, labelled, origin, settings_of, tune_folders
from scip_anytime.workflow.instances import find_files, known_values, with_twins_numbered
from scip_anytime.workflow.remarks import SenseCheck, SenseInDoubt
from scip_anytime.workflow.reporting import Evaluation, publish
from scip_anytime.workflow.runner import Progress, Runner, check_runnable, open_pool
from scip_anytime.workflow.solvers import OutsideTarget, Solver, choose_solver, read_space
from scip_anytime.workflow.trial import Trial

log = logging.getLogger(__name__)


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
    target: OutsideTarget | None = None,
    target_pattern: str | None = None,
    sense: Sense | None = None,
    space: StrPath | None = None,
    out: StrPath | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Evaluation:
    """Run every configuration on every instance with the seeds 0 to `seeds` - 1, and compare them.

    `configs` is a list as for `--config`, or maps labels to such configurations or to dicts of settings.
    """
    time_limit = arguments.seconds(time_limit, "--time-limit")
    for number, option in ((seeds, "--seeds"), (memory_limit, "--memory-limit"), (workers, "--workers")):
        arguments.check_positive(number, option)
    early = arguments.early_moment(at, time_limit)
    folder = arguments.output_folder(out, "evaluate")
    by_label = labelled(configs)
    solver = _solver(target, target_pattern, sense, space, list(by_label.values()))
    configurations = {
        label: Configuration.plain(solver.complete(settings_of(config, solver))) for label, config in by_label.items()
    }
    setup = records.run_setup(solver, time_limit, memory_limit, sense)

    with contextlib.ExitStack() as resources:
        scratch = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="scip-anytime-")))
        files = find_files(as_paths(instances), solver.is_instance)
        loaded = with_twins_numbered(solver.instances(files, scratch, workers))
        known = known_values(solu, loaded)
        optima = {key: each.optimum for key, each in known.items() if stop_at_optimum}
        if stop_at_optimum and all(optimum is None for optimum in optima.values()):
            raise InputError("--stop-at-optimum needs a --solu file with an =opt= line for one of the instances")
        instance_records = records.instance_records(loaded, known)
        origins = list(filter(None, (origin(label, config, loaded) for label, config in by_label.items())))
        options: dict[str, object] = {
            "time-limit": time_limit,
            "memory-limit": memory_limit,
            "solu": solu,
            "space": space,
        }
        options |= {"target": target, "target-pattern": target_pattern, "sense": sense, "scheduler": scheduler}
        pool = resources.enter_context(contextlib.closing(open_pool(solver.target, workers, scheduler)))
        store = resources.enter_context(Store(folder, write=True))
        records.check_same_work(store, "evaluate", setup, test_instances=instance_records)
        with store.transaction():
            labels = {label: store.configuration_id(configuration) for label, configuration in configurations.items()}
            store.set_facts(kind="evaluate", setup=setup, test_instances=instance_records, labels=labels)
            store.set_facts(defaults=next((label for label in labels if is_defaults(by_label[label])), None))
            store.set_facts(origins=origins, retest=retest.evaluate_arguments(by_label.values(), options))
            store.set_facts(seeds=seeds, early=early, **records.provenance(solver.target.version(), solver.is_scip))
        blocks = [Block(instance.key, seed) for seed in range(seeds) for instance in loaded]
        sense_check = SenseCheck() if target is not None and sense is None else None
        runner = Runner(
            pool, store, solver.complete, time_limit, memory_limit, on_progress, solver.is_loose, sense_check
        )
        try:
            trial = Trial(store, configurations.values(), blocks, optima=optima)
            runner.run(trial, {instance.key: instance for instance in loaded})
        except Interrupted as interruption:
            raise Interrupted(interruption.signal_number, f"Interrupted. {records.how_to_resume(folder)}") from None
        return publish(store)


@dataclass(frozen=True)
class RunResult:
    instance: str
    status: str
    sense: Sense
    profile: Profile
    seconds: float
    detail: str
    """The cause, if the run failed."""

    @property
    def failed(self) -> bool:
        return self.status in FAILURES


def run(
    instance: StrPath,
    *,
    config: Config = "default",
    time_limit: float | str = 300,
    seed: int = 0,
    solu: StrPath | None = None,
    memory_limit: float | None = None,
    target: OutsideTarget | None = None,
    target_pattern: str | None = None,
    sense: Sense | None = None,
    space: StrPath | None = None,
) -> RunResult:
    """Solve one instance once, and return its profile. Nothing is stored."""
    time_limit = arguments.seconds(time_limit, "--time-limit")
    arguments.check_positive(memory_limit, "--memory-limit")
    arguments.check_seed(seed)
    solver = _solver(target, target_pattern, sense, space, [config])
    settings = solver.complete(settings_of(config, solver))
    if len(files := find_files([Path(instance)], solver.is_instance)) > 1:
        raise InputError(f"holds {len(files)} instances, and run takes one. For more, use evaluate", instance)
    check_runnable(solver.target)
    with tempfile.TemporaryDirectory(prefix="scip-anytime-") as scratch:
        (loaded,) = solver.instances(files, Path(scratch), workers=1)
        known = known_values(solu, [loaded])[loaded.key]
        ((_, outcome),) = run_all(solver.target, [Job(loaded, settings, seed, time_limit, memory_limit)])
    outcome = Referee(loaded.sense, known, [outcome], loaded.constant).judged(outcome)
    if sense is None and outcome.notes.get("worsenings"):
        log.warning("%s", SenseInDoubt())
    if not outcome.profile and not outcome.failed and "output" in outcome.notes:
        log.warning("%s", likely_cause([outcome]))
    return RunResult(loaded.name, outcome.status.value, loaded.sense, outcome.profile, outcome.seconds, outcome.detail)


def _solver(
    target: OutsideTarget | None, pattern: str | None, sense: Sense | None, space: StrPath | None, configs: list[Config]
) -> Solver:
    """An outside solver's switches and defaults come from its space, which a `tune` folder also has."""
    domain: Space | None = None
    if target is None and space is not None:
        raise InputError("--space goes with --target here; SCIP's configurations need none")
    if target is not None and (folders := tune_folders(configs)):
        with Store(folders[0]) as store:
            domain = records.stored_space(facts, store) if "space" in (facts := store.facts()) else None
    elif space is not None:
        domain = read_space(space, for_scip=False, as_written=isinstance(target, str))
    return choose_solver(target, pattern, sense, domain)
