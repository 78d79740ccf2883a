"""Opening a `tune` folder for more runs, from what its store remembers."""

import contextlib
import functools
import itertools
import shlex
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from scip_anytime.api.options import Paths, as_paths, check_positive
from scip_anytime.errors import InputError, listing
from scip_anytime.runs.target import Instance
from scip_anytime.scratch import scratch_folder
from scip_anytime.solvers.kinds import OutsideTarget, OwnModel, SolverOptions
from scip_anytime.solvers.protocol import Solver
from scip_anytime.study.instances import checked_in, find_files, with_twins_numbered
from scip_anytime.study.library import Library
from scip_anytime.study.record import InstanceRecord, Study
from scip_anytime.study.resume_check import check_same_work
from scip_anytime.study.run_loop import Progress, Runner, open_pool
from scip_anytime.study.store import Store


@dataclass(frozen=True)
class Reminders:
    """What a store cannot hold, or holds wrongly once files have moved."""

    instances: Paths = ()
    model: OwnModel | None = None
    target: OutsideTarget | None = None
    workers: int | None = None
    on_progress: Callable[[Progress], None] | None = None


@contextlib.contextmanager
def reopened(
    folder: Path, role: Literal["training", "test"], given: Reminders
) -> Iterator[tuple[Runner, list[Instance]]]:
    """A runner on the study, and those of its instances in that role that can be found."""
    check_positive(given.workers, "--workers")
    with Study.open(folder) as stored:
        if not stored.state.elites:
            raise InputError("holds no tuned settings: it is not the output of tune", folder)
    work, words = stored.work, stored.state.retest or _words(stored.provenance.command)
    options = dict(itertools.pairwise(words))
    target = given.target or options.get("--target")
    if target is None and work.solver_kind != "scip":
        raise InputError("was tuned on a Python function. Give that again, as target=", folder)
    sense = work.setup.sense if target else None
    solver = SolverOptions(
        target, options.get("--target-pattern"), sense, given.model or options.get("--model")
    ).solver()
    if target:
        solver.use_space(stored.space)
    with contextlib.ExitStack() as resources:
        store = resources.enter_context(Store(folder, write=True))
        now = replace(work.setup, solver=solver.target.version(), identity=solver.identity())
        check_same_work(store, replace(work, setup=now))
        load = functools.partial(
            solver.instances,
            scratch=resources.enter_context(scratch_folder()),
            workers=given.workers,
            checked=checked_in(folder),
        )
        records = work.training_instances if role == "training" else work.test_instances
        files = _files(records, as_paths(given.instances), stored, solver)
        found = [each for each in with_twins_numbered(load(files) if files else []) if each.key in records]
        if not found or (role == "test" and len(found) < len(records)):
            missing = [each.name for key, each in records.items() if key not in {i.key for i in found}]
            cause = f"its {role} instances have moved or changed: {listing(missing, 3)}"
            raise InputError(f"{cause}. Give their place with --instances", folder)
        pool = open_pool(solver, given.workers, options.get("--scheduler"), work.setup.cores)
        resources.callback(pool.close)
        study = Study.begin(store, work, stored.provenance)
        library = Library(study) if solver.takes_schedules else None
        yield (
            Runner(study, solver, pool, given.on_progress, library),
            [replace(i, name=records[i.key].name) for i in found],
        )


def _words(command: str) -> list[str]:
    with contextlib.suppress(ValueError):
        return shlex.split(command)
    return []


def _files(records: Mapping[str, InstanceRecord], given: list[Path], study: Study, solver: Solver) -> list[Path]:
    if given:
        return find_files(given, solver.is_instance)
    if any(each.path for each in records.values()):
        return [file for each in records.values() if (file := Path(each.path)).is_file()]
    # A store of format 1 has no paths, but its command began with them.
    named = itertools.takewhile(lambda word: not word.startswith("-"), _words(study.provenance.command)[2:])
    places = ((Path(word), *(above / word for above in study.folder.absolute().parents)) for word in named)
    paths = [path for each in places if (path := next(filter(Path.exists, each), None))]
    return find_files(paths, solver.is_instance) if paths else []
