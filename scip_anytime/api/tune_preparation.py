"""From the options of `tune` to the study's spec, and to the configurations that its search starts from."""

import functools
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Self

from scip_anytime.api.configs import Brought
from scip_anytime.api.options import Config, check_positive, check_seed, gap_settings, plan_of, seconds
from scip_anytime.errors import InputError, check_choice
from scip_anytime.files import StrPath
from scip_anytime.machine import available_cores
from scip_anytime.plan import Settings, Value
from scip_anytime.scip.portfolio import tree_settings
from scip_anytime.scoring.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from scip_anytime.search.protocol import HelperOptions
from scip_anytime.solve.plans import on_cores
from scip_anytime.space.space import DEFAULTS, Configuration, Selection, Space
from scip_anytime.study.opening import Workers
from scip_anytime.study.record import Setup, Study
from scip_anytime.study.run_loop import Runner
from scip_anytime.study.search_phase import METHODS, Allowance, Starts
from scip_anytime.study.train_test_split import Split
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
            raise InputError("--base-settings takes settings, not a schedule. Give the file of one stage")
        held = {**base.main.settings, **gap_settings(solver, options.gap)}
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
        archive.bring(brought.solutions())
        tree, spread = fit(tree_settings()[0]), functools.partial(on_cores, cores=setup.cores)
        helpers = HelperOptions(tree, options.recall, spread, archive.__len__, archive.agrees)
        starts = replace(starts, portfolio=[tree, *starts.portfolio], helpers=helpers)
    if plan := brought.schedule:
        plan = plan if options.recall else plan.without_warm_start()
        plan = replace(plan, further_cores=on_cores(plan, setup.cores).further_cores)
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
        log.info("Tuning for one hour (1h), as neither --max-time nor --max-runs was given.")
    workers = running.count or (available_cores() if running.scheduler in (None, "local") else math.inf)
    ends_by_proof = OBJECTIVES[options.objective or DEFAULT_OBJECTIVE].needs_bounds
    if not (options.schedule or ends_by_proof) and min(budget / 4, budget * workers / _WHOLE_RUNS_NEEDED) < limit:
        remedy = "Add --schedule, whose cost does not grow with the limit" if takes_schedules else "Lower --time-limit"
        cause = f"One run may take {limit:g} s of the {budget:g} s for tuning, so few can be seen to their end"
        log.warning("%s. %s, or raise --max-time.", cause, remedy)
