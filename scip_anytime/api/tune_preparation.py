"""The first step of `tune`: read and check everything, and only then touch the output folder."""

import contextlib
import functools
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from scip_anytime.api.configs import Config, settings_of, study_of
from scip_anytime.api.options import (
    Paths,
    RunOptions,
    as_paths,
    check_positive,
    check_seed,
    gap_settings,
    seconds,
)
from scip_anytime.errors import InputError, check_choice, counted
from scip_anytime.runs.cores import available_cores
from scip_anytime.scoring.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from scip_anytime.scratch import scratch_folder
from scip_anytime.search.protocol import Scouting
from scip_anytime.solvers.protocol import Solver
from scip_anytime.space.expression import Value
from scip_anytime.space.irace_table import read_table
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import OWN_SOLUTIONS, Schedule, is_schedule
from scip_anytime.space.selection import Selection
from scip_anytime.space.space import Configuration, Space
from scip_anytime.space.toml_format import write_toml
from scip_anytime.study.diagnostics import remarks_held_back
from scip_anytime.study.instances import checked_in, instance_records, known_values
from scip_anytime.study.library import Library
from scip_anytime.study.provenance import provenance
from scip_anytime.study.record import StoredSpace, Study, Work
from scip_anytime.study.resume_check import check_same_work
from scip_anytime.study.retest import evaluate_arguments
from scip_anytime.study.run_loop import Runner, open_pool
from scip_anytime.study.search_phase import METHODS, Allowance, Starts
from scip_anytime.study.store import FILE_NAME, Store
from scip_anytime.study.train_test_split import Split, content_of, load_split, past_of
from scip_anytime.textfiles import StrPath, read_text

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

    def __post_init__(self) -> None:
        check_choice("objective", self.objective or DEFAULT_OBJECTIVE, OBJECTIVES)
        check_choice("method", self.method, METHODS)
        check_seed(self.seed)
        if self.schedule and self.method != "fast":
            raise InputError("--schedule and --cores go with --method fast")

    def check_against(self, solver: Solver) -> None:
        if self.schedule and not solver.takes_schedules:
            raise InputError("--schedule and --cores are for SCIP, and do not go with --target")
        if OBJECTIVES[self.objective or DEFAULT_OBJECTIVE].needs_bounds:
            if not solver.gives_bounds:
                raise InputError(f"--objective {self.objective} needs dual bounds, and a --target gives none")
            if self.schedule:
                raise InputError(f"--schedule delays the proof, so it does not go with --objective {self.objective}")


@contextlib.contextmanager
def prepared(
    training: Paths, test: Paths, running: RunOptions, options: SearchOptions, folder: Path
) -> Iterator[tuple[Runner, Starts, Split]]:
    """A runner on the open study, where the search starts from, and the instances."""
    limits = running.limits
    with contextlib.ExitStack() as resources:
        with remarks_held_back():
            solver = running.solver.solver()
            options.check_against(solver)
            _remark_on_budget(options, running, solver.takes_schedules)
            space, space_name = solver.read_space(options.space)
            options.selection.applied_to(space)  # to refuse a bad pattern now
            held = _plain_settings(options.base_settings or {}, solver, "--base-settings")
            held |= gap_settings(solver, running.gap)
            base = solver.changes(held)
            initial = [options.initial] if isinstance(options.initial, str | PathLike) else options.initial
            initial = initial if options.baseline is None else [options.baseline, *initial]
            brought = [_brought(each, solver, space, options.schedule) for each in initial]
            if options.baseline is not None and len(brought[0].settings) != 1:
                raise InputError("--baseline takes one configuration")
            starts = [solver.tunable(settings) for each in brought for settings in each.settings]
            scratch = resources.enter_context(scratch_folder())
            load = functools.partial(
                solver.instances, scratch=scratch, workers=running.workers, checked=checked_in(folder)
            )
            past = past_of(folder, [home for each in initial if (home := study_of(each))])
            split = load_split(solver, as_paths(training), as_paths(test), load, options.seed, past)
            known = known_values(running.solu, list({i.key: i for i in (*split.training, *split.test)}.values()))
            pool = resources.enter_context(
                contextlib.closing(open_pool(solver, running.workers, running.scheduler, running.cores))
            )
            store = resources.enter_context(Store(folder, write=True))
            earlier = Study.stored_in(store)
            objective = options.objective or (earlier and earlier.work.setup.objective) or DEFAULT_OBJECTIVE
            setup = replace(
                running.setup(solver),
                space=f"{space_name}{options.selection}",
                objective=objective,
                method=options.method,
                schedule=options.schedule,
                cores=running.cores,
            )
            setup = replace(setup, base_settings=base, held_defaults=sorted(held.keys() - base), seed=options.seed)
            tested, trained = (instance_records(each, known) for each in (split.test, split.training))
            work = Work("tune", setup, tested, limits.early, split.seeds, trained, split.kind, solver.kind)
            work = replace(work, trained_before=sorted(past.trained - set(map(content_of, trained))))
            check_same_work(store, work)

        if earlier:
            space = earlier.space  # a built-in space may have changed with a new release
            log.info("Carrying on in %s, after %.0f s of search.", folder, earlier.state.search_seconds)
        else:
            space = solver.starting_space(space, next(iter(starts), {}), base, split.training, pool, limits.time_limit)
        solver.use_space(space)
        work = replace(work, space=StoredSpace(write_toml(space), space.implied))
        study = Study.begin(store, work, provenance(solver.versions()))

        held |= solver.instances_own_settings()
        space = options.selection.applied_to(space).fixing(held)
        log.info("Tuning %s by %s on %s.", counted(len(space), "parameter"), options.method, split)
        is_open = options.space is None and not str(options.selection)
        library = Library(study) if solver.takes_schedules else None
        beginning = _starts(space, starts, solver.portfolio(OBJECTIVES[objective].goal), held, is_open)
        with study.saving() as state:
            baseline = (
                None if options.baseline is None else _baseline(brought[0], beginning.initial[0], running, solver)
            )
            state.baseline = store.configuration_id(baseline) if baseline and baseline.settings else None
            state.defaults = None if state.baseline else "default"
            state.retest = evaluate_arguments([], running.by_name())
            if earlier and earlier.work.training_instances.keys() != trained.keys():
                state.begin_a_new_budget(len(list(study.store.runs("search"))))
        if library is not None and options.schedule:
            library.bring(kept for each in brought for place in each.folders for kept in solver.solutions_in(place))
            quick = {name: value for name, value in solver.quick_settings().items() if name not in held}
            teams = functools.partial(solver.teams_for, cores=running.cores, time_limit=limits.time_limit)
            scouting = Scouting(quick, teams, running.cores, options.recall, library.__len__)
            beginning = replace(beginning, scouting=scouting)
        yield Runner(study, solver, pool, running.on_progress, library), beginning, split


def _starts(
    space: Space, initial: list[dict[str, Value]], members: list[Settings], held: Settings, is_open: bool
) -> Starts:
    """Unless the user has chosen a space, the members are raced whole, as the initial settings are."""

    def whole(settings: Settings) -> Configuration:
        return space.configuration(space.as_choices({n: value for n, value in settings.items() if n not in held}))

    fitted = (whole(member) if is_open else space.nearest(member) for member in members)
    portfolio = dict.fromkeys(each for each in fitted if each and each.settings and space.allows(each.assigned))
    return Starts(space, list(map(whole, initial)), list(portfolio))


def _plain_settings(config: Config, solver: Solver, option: str) -> dict[str, Value]:
    if is_schedule(settings := settings_of(config, solver, time_limit=1)):
        raise InputError(f"{option} takes settings, not a schedule. Give the file of one stage")
    return settings


@dataclass(frozen=True)
class _Brought:
    settings: list[Settings]
    folders: list[Path]
    """Of solutions."""
    schedule: Schedule | None = None


def _baseline(brought: _Brought, opening: Configuration, running: RunOptions, solver: Solver) -> Configuration:
    """A schedule is raced as its opening, and tested whole. It recalls the study's solutions, which its own join."""
    if brought.schedule is None:
        return opening
    whole = brought.schedule.recalling(lambda folder: OWN_SOLUTIONS).as_settings()
    return Schedule.of(solver.on_cores(whole, running.cores, running.limits.time_limit)).as_configuration(
        opening.assigned
    )


def _brought(config: Config, solver: Solver, space: Space, is_for_a_schedule: bool) -> _Brought:
    """What one `--initial` gives. A table in irace's format holds several settings, and a schedule its opening."""
    path = Path(config) if isinstance(config, str | PathLike) else None
    if path and path.is_dir() and not any((path / name).exists() for name in (FILE_NAME, "schedule.toml")):
        if next(solver.solutions_in(path), None) is None:
            raise InputError("neither the output of tune, nor a folder of .sol files", path)
        if not is_for_a_schedule:
            raise InputError("only a schedule can recall these solutions. Add --schedule", path)
        return _Brought([], [path])
    is_table = path and path.is_file() and path.suffix.lower() not in (".set", ".toml", ".json")
    if path and is_table and (rows := read_table(read_text(path), path, space)) is not None:
        return _Brought([solver.checked(space.spelled_out(row), str(path)) for row in rows], [])
    if not is_for_a_schedule:
        return _Brought([_plain_settings(config, solver, "Without --schedule, a search")], [])
    schedule = Schedule.of(settings_of(config, solver, time_limit=1))
    return _Brought(
        [schedule.opening.settings], list(map(Path, schedule.folders)), schedule if len(list(schedule)) > 1 else None
    )


def _remark_on_budget(options: SearchOptions, running: RunOptions, takes_schedules: bool) -> None:
    budget, limit = options.allowance.max_seconds, running.limits.time_limit
    if options.allowance.is_default:
        log.info("Tuning for one hour (1h), as neither --max-time nor --max-runs was given.")
    workers = running.workers or (math.inf if running.scheduler else available_cores())
    ends_by_proof = OBJECTIVES[options.objective or DEFAULT_OBJECTIVE].needs_bounds
    if not (options.schedule or ends_by_proof) and min(budget / 4, budget * workers / _WHOLE_RUNS_NEEDED) < limit:
        remedy = "Add --schedule, whose cost does not grow with the limit" if takes_schedules else "Lower --time-limit"
        cause = f"One run may take {limit:g} s of the {budget:g} s for tuning, so few can be seen to their end"
        log.warning("%s. %s, or raise --max-time.", cause, remedy)
