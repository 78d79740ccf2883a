"""The first step of `tune`: read and check everything, and only then touch the output folder."""

import contextlib
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from scip_anytime.api.configs import Config, settings_of
from scip_anytime.api.options import (
    Paths,
    RunOptions,
    as_paths,
    check_positive,
    check_seed,
    scratch_folder,
    seconds,
)
from scip_anytime.errors import check_choice
from scip_anytime.scoring.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from scip_anytime.space.space import Configuration, Space
from scip_anytime.space.toml_format import write_toml
from scip_anytime.study.diagnostics import remarks_held_back
from scip_anytime.study.instances import instance_records, known_values
from scip_anytime.study.provenance import provenance
from scip_anytime.study.record import StoredSpace, Study, Work
from scip_anytime.study.resume_check import check_same_work
from scip_anytime.study.retest import evaluate_arguments
from scip_anytime.study.run_loop import Runner, open_pool
from scip_anytime.study.search_phase import METHODS, Allowance
from scip_anytime.study.settings_files import write_baseline
from scip_anytime.study.store import Store
from scip_anytime.study.train_test_split import Split, load_split
from scip_anytime.textfiles import StrPath

log = logging.getLogger(__name__)

_DEFAULT_SECONDS = 3600.0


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

    def __post_init__(self) -> None:
        check_choice("objective", self.objective or DEFAULT_OBJECTIVE, OBJECTIVES)
        check_choice("method", self.method, METHODS)
        check_seed(self.seed)


@contextlib.contextmanager
def prepared(
    training: Paths, test: Paths, running: RunOptions, options: SearchOptions, folder: Path
) -> Iterator[tuple[Runner, Space, list[Configuration], Split]]:
    """A runner on the open study, the space that is left to tune, the initial configurations, and the instances."""
    limits = running.limits
    with contextlib.ExitStack() as resources:
        with remarks_held_back():
            _remark_on_budget(options.allowance, limits.time_limit)
            solver = running.solver.solver()
            space, space_name = solver.read_space(options.space)
            held = settings_of(options.base_settings, solver) if options.base_settings is not None else {}
            base = solver.changes(held)
            initial = [options.initial] if isinstance(options.initial, str | PathLike) else options.initial
            starts = [solver.tunable(settings_of(each, solver)) for each in initial]
            scratch = resources.enter_context(scratch_folder())
            split = load_split(solver, as_paths(training), as_paths(test), scratch, running.workers, options.seed)
            known = known_values(running.solu, list({i.key: i for i in (*split.training, *split.test)}.values()))
            pool = resources.enter_context(contextlib.closing(open_pool(solver, running.workers, running.scheduler)))
            store = resources.enter_context(Store(folder, write=True))
            earlier = Study.stored_in(store)
            objective = options.objective or (earlier and earlier.work.setup.objective) or DEFAULT_OBJECTIVE
            setup = replace(running.setup(solver), space=space_name, objective=objective, method=options.method)
            setup = replace(setup, base_settings=base, held_defaults=sorted(held.keys() - base), seed=options.seed)
            tested, trained = (instance_records(each, known) for each in (split.test, split.training))
            work = Work("tune", setup, tested, limits.early, split.seeds, trained, split.kind, solver.kind)
            check_same_work(store, work)

        if earlier:
            space = earlier.space  # a built-in space may have changed with a new release
            log.info("Carrying on in %s, after %.0f s of search.", folder, earlier.state.search_seconds)
        else:
            space = solver.starting_space(space, next(iter(starts), {}), base, split.training, pool, limits.time_limit)
        solver.use_space(space)
        work = replace(work, space=StoredSpace(write_toml(space), space.implied))
        study = Study.begin(store, work, provenance(solver.versions()))
        with study.saving() as state:
            state.defaults = "default"
            state.retest = evaluate_arguments([write_baseline(study), folder], running.by_name())

        space = space.fixing(held)
        log.info("Tuning %d parameters by %s on %s.", len(space), options.method, split)
        free = [space.configuration({name: value for name, value in s.items() if name not in held}) for s in starts]
        yield Runner(study, solver, pool, running.on_progress), space, free, split


def _remark_on_budget(allowance: Allowance, time_limit: float) -> None:
    if allowance.is_default:
        log.info("Tuning for one hour (1h), as neither --max-time nor --max-runs was given.")
    if allowance.max_seconds < 4 * time_limit:
        advice = "Lower --time-limit, or raise --max-time."
        log.warning("One run may take %g s of the %g s for tuning. %s", time_limit, allowance.max_seconds, advice)
