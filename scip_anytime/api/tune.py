"""`tune`: its options, what it reads and starts from, and its phases."""

import contextlib
import functools
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from scip_anytime.api.configs import Brought, as_paths, launch_of, setup_of
from scip_anytime.api.options import (
    Config,
    Limits,
    Paths,
    check_cores,
    check_positive,
    check_seed,
    gap_settings,
    output_folder,
    plan_of,
    seconds,
)
from scip_anytime.errors import InputError, check_choice, counted, duration
from scip_anytime.files import StrPath
from scip_anytime.machine import available_cores
from scip_anytime.plan import WARM_START, Settings, Value
from scip_anytime.scip.portfolio import tree_settings
from scip_anytime.scoring.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from scip_anytime.scoring.outcome import Sense
from scip_anytime.scratch import scratch_folder
from scip_anytime.search.protocol import HelperOptions
from scip_anytime.solving.plans import built_in_plan, on_cores
from scip_anytime.space.space import DEFAULTS, Configuration, Selection, Space
from scip_anytime.space.toml_format import write_toml
from scip_anytime.study.exporting import best_file, elite_plan
from scip_anytime.study.instances import checked_in, instance_records, known_values
from scip_anytime.study.opening import Workers, open_pool, opened
from scip_anytime.study.outputs import publish
from scip_anytime.study.record import Launch, Setup, StoredSpace, Study, Work
from scip_anytime.study.run_loop import Progress, Runner, remarks_held_back
from scip_anytime.study.search_phase import METHODS, Allowance, Starts, search
from scip_anytime.study.train_test_split import Past, Split, content_of, load_split, past_of
from scip_anytime.study.trial import put_to_the_test
from scip_anytime.targets.kinds import OutsideTarget, OwnModel, SolverOptions
from scip_anytime.targets.protocol import Solver

log = logging.getLogger(__name__)

_DEFAULT_SECONDS = 3600.0
_WHOLE_RUNS_NEEDED = 24


def allowance_of(max_time: float | str | None, max_runs: int | None) -> Allowance:
    check_positive(max_runs, "--max-runs")
    if max_time is None:
        return Allowance(_DEFAULT_SECONDS if max_runs is None else math.inf, max_runs, is_default=max_runs is None)
    return Allowance(seconds(max_time, "--max-time"), max_runs)


@dataclass(frozen=True)
class SearchOptions:
    allowance: Allowance
    objective: str | None
    method: str
    space: StrPath | None
    base_settings: Config | None
    initial: Sequence[Config]
    seed: int
    schedule: bool
    selection: Selection
    recall: bool
    baseline: Config | None
    cores: int
    gap: float | str | None

    def __post_init__(self) -> None:
        check_choice("objective", self.objective or DEFAULT_OBJECTIVE, OBJECTIVES)
        check_choice("method", self.method, METHODS)
        check_seed(self.seed)
        if self.schedule and self.method != "fast":
            raise InputError("--schedule and --cores go with --method fast")

    @property
    def configs_to_start_from(self) -> list[Config]:
        initial: list[Config] = [self.initial] if isinstance(self.initial, str | PathLike) else list(self.initial)
        return initial if self.baseline is None else [self.baseline, *initial]

    def check_against(self, solver: Solver) -> None:
        if self.schedule and not solver.takes_schedules:
            raise InputError("--schedule and --cores are for SCIP, and do not go with --target")
        if OBJECTIVES[self.objective or DEFAULT_OBJECTIVE].needs_bounds:
            if not solver.gives_bounds:
                raise InputError(f"--objective {self.objective} needs dual bounds, and a --target gives none")
            if self.schedule:
                raise InputError(f"--schedule delays the proof, so it does not go with --objective {self.objective}")


@dataclass(frozen=True)
class SearchInputs:
    """The files that the options name, read and checked."""

    space: Space
    space_name: str
    held: dict[str, Value]
    """The settings that hold in every run."""
    brought: Brought

    @classmethod
    def read(cls, options: SearchOptions, solver: Solver) -> Self:
        options.check_against(solver)
        space, space_name = solver.read_space(options.space)
        options.selection.applied_to(space)  # to refuse a bad pattern now
        if (base := plan_of(options.base_settings or {}, solver)).is_schedule:
            raise InputError("--base-settings takes settings, not a schedule. Give the file of one member")
        held = {**base.settings, **gap_settings(solver, options.gap)}
        brought = Brought.of(options.configs_to_start_from, solver, space, options.schedule)
        if options.baseline is not None and not brought.starts:
            raise InputError("--baseline takes settings or a schedule, not solutions")
        return cls(space, f"{space_name}{options.selection}", held, brought)


def search_setup(
    setup: Setup, options: SearchOptions, inputs: SearchInputs, solver: Solver, earlier: Study | None
) -> Setup:
    base = solver.changes(inputs.held)
    return replace(
        setup,
        space=inputs.space_name,
        objective=options.objective or (earlier and earlier.work.setup.objective) or DEFAULT_OBJECTIVE,
        method=options.method,
        schedule=options.schedule,
        cores=options.cores,
        base_settings=base,
        held_defaults=sorted(inputs.held.keys() - base),
        seed=options.seed,
    )


def starts_of(runner: Runner, options: SearchOptions, inputs: SearchInputs, split: Split) -> Starts:
    """Unless the user has chosen a space, the portfolio's members are raced whole, as the initial settings are."""
    solver, setup, brought = runner.solver, runner.study.work.setup, inputs.brought
    held = {**inputs.held, **split.training[0].own_settings}
    space = options.selection.applied_to(inputs.space).fixing(held)

    def free(settings: Settings) -> dict[str, Value]:
        return {name: value for name, value in settings.items() if name not in held}

    def whole(settings: Settings) -> Configuration:
        return space.configuration(space.as_choices(free(settings)))

    fit = whole if options.space is None and not str(options.selection) else space.nearest
    members = map(fit, solver.portfolio(OBJECTIVES[setup.objective].goal))
    portfolio = dict.fromkeys(each for each in members if each and each.settings and space.allows(each.assigned))
    starts = Starts(space, list(map(whole, brought.starts)), list(portfolio))
    if (archive := runner.archive) is not None and options.schedule:
        archive.bring(solver.traced(brought.solutions(), [*split.training, *split.test]))
        tree, spread = fit(tree_settings()[0]) or DEFAULTS, functools.partial(on_cores, cores=setup.cores)
        helpers = HelperOptions(tree, built_in_plan, options.recall, spread, archive.__len__, archive.agrees)
        starts = replace(starts, portfolio=[tree, *starts.portfolio], helpers=helpers)
    if plan := brought.schedule:
        plan = plan if options.recall else plan.without(WARM_START)
        plan = on_cores(plan, setup.cores)
        starts = replace(starts, schedule=Configuration(plan, starts.initial[0].assigned))
    return starts


def set_baseline(study: Study, baseline: Configuration | None) -> None:
    with study.saving() as state:
        number = study.store.configuration_id(baseline) if baseline and baseline != DEFAULTS else None
        if (number, bool(baseline)) != (state.baseline, state.has_baseline):
            state.ending = None  # that verdict was against another
        state.baseline, state.has_baseline, state.defaults = number, bool(baseline), None if number else "default"


def remark_on_budget(options: SearchOptions, limit: float, running: Workers, takes_schedules: bool) -> None:
    budget = options.allowance.max_seconds
    if options.allowance.is_default:
        log.info("Tuning for one hour (1h) at most, as neither --max-time nor --max-runs was given.")
    workers = running.count or (available_cores() if running.scheduler in (None, "local") else math.inf)
    ends_by_proof = OBJECTIVES[options.objective or DEFAULT_OBJECTIVE].needs_bounds
    if not (options.schedule or ends_by_proof) and min(budget / 4, budget * workers / _WHOLE_RUNS_NEEDED) < limit:
        remedy = "Add --schedule, whose cost does not grow with the limit" if takes_schedules else "Lower --time-limit"
        cause = f"One run may take {limit:g} s of the {budget:g} s for tuning, so few can be seen to their end"
        needed = limit * max(4, _WHOLE_RUNS_NEEDED / workers)
        log.warning("%s. %s, or raise --max-time to %s.", cause, remedy, duration(needed))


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

        run_seconds = search(runner, starts, split, allowance)
        put_to_the_test(runner, split, allowance.max_seconds, run_seconds)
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
