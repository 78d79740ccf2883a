"""Opening a study for runs, by its spec. Nothing unlike may be mixed with the runs that it has."""

import contextlib
import dataclasses
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from scip_anytime.errors import InputError, listing
from scip_anytime.machine import available_cores
from scip_anytime.runs.pool import LocalPool, WorkerPool
from scip_anytime.runs.target import Instance
from scip_anytime.scratch import scratch_folder
from scip_anytime.study.archive import Archive
from scip_anytime.study.exporting import take_stock
from scip_anytime.study.instances import checked_in, find_files, with_twins_numbered
from scip_anytime.study.record import InstanceRecord, Provenance, Setup, Study, Work, provenance
from scip_anytime.study.run_loop import Progress, Runner
from scip_anytime.study.store import Store
from scip_anytime.targets.kinds import SolverOptions
from scip_anytime.targets.protocol import Solver

log = logging.getLogger(__name__)

_RESULTS = (
    "best.set",
    "best.json",
    "schedule.toml",
    "profiles.csv",
    "scores.csv",
    "summary.json",
    "report.html",
    "best-known.solu",
    "table.tex",
    "ranks.tex",
    "test-instances.test",
    "figures",
)
_NOT_SHOWN = (
    "space",
    "base settings",
    "held defaults",
    "function's",
    "model's",
    "program's content",
    "content of",
)


@dataclass(frozen=True)
class Workers:
    """Where one command's runs are done, and who hears of their progress."""

    count: int | None = None
    scheduler: Any = None
    on_progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.count <= 0:
            raise InputError(f"--workers must be above zero, not {self.count:g}")


@contextlib.contextmanager
def opened(
    folder: Path, work: Work, solver: Solver, workers: Workers, made: Provenance | None = None
) -> Iterator[Runner]:
    """A runner on the study in `folder`, which is new or holds the same work."""
    cores = int(work.launch.cores or work.setup.cores)
    with contextlib.closing(open_pool(solver, workers, cores)) as pool, Store(folder, write=True) as store:
        check_same_work(store, work)
        study = Study.begin(store, work, made or provenance(solver.versions()))
        archive = Archive(study) if work.kind == "tune" and solver.takes_schedules else None
        if work.kind == "tune":
            take_stock(study, archive)
        yield Runner(study, solver, pool, workers.on_progress, archive)


@contextlib.contextmanager
def reopened(
    folder: Path, role: Literal["training", "test"], workers: Workers, given: SolverOptions, places: Sequence[Path]
) -> Iterator[tuple[Runner, list[Instance]]]:
    """A runner on a `tune` folder, and its instances in that role. What is given overrides what the spec has."""
    with Study.open(folder) as stored:
        if not stored.state.elites:
            raise InputError("holds no tuned settings: it is not the output of tune", folder)
    work, solver = stored.work, _solver_of(stored, given)
    work = replace(work, setup=replace(work.setup, solver=solver.target.version(), identity=solver.identity()))
    workers = replace(workers, scheduler=workers.scheduler or work.launch.scheduler)
    records = work.training_instances if role == "training" else work.test_instances
    with scratch_folder() as scratch, opened(folder, work, solver, workers, stored.provenance) as runner:
        if places or not any(each.path for each in records.values()):
            paths = places or [path for each in work.launch.instances if (path := _located(each, stored)).exists()]
            files = find_files(paths, solver.is_instance) if paths else []
        else:
            files = [file for each in records.values() if (file := Path(each.path)).is_file()]
        loaded = solver.instances(files, scratch, workers.count, checked_in(folder)) if files else []
        found = {each.key: each for each in with_twins_numbered(loaded) if each.key in records}
        if not found or (role == "test" and len(found) < len(records)):
            missing = listing((each.name for key, each in records.items() if key not in found), 3)
            cause = f"its {role} instances have moved or changed: {missing}"
            raise InputError(f"{cause}. Give their place with --instances", folder)
        yield runner, [replace(each, name=records[key].name) for key, each in found.items()]


def _solver_of(study: Study, given: SolverOptions) -> Solver:
    work, launch, model = study.work, study.work.launch, given.model
    if (target := given.target or launch.target) is None and work.solver_kind != "scip":
        raise InputError("was tuned on a Python function. Give that again, as target=", study.folder)
    if model is None and launch.model:
        file, _, function = launch.model.rpartition(":")
        model = f"{_located(file, study)}:{function}"
    if model is None and target is None and work.setup.identity:
        raise InputError("was tuned on models from a Python function. Give that again, with --model", study.folder)
    sense = work.setup.sense if target else None
    solver = SolverOptions(target, launch.target_pattern, sense, model, "" if given.target else launch.folder).solver()
    if target:
        solver.use_space(study.space)
    return solver


def _located(name: str, study: Study) -> Path:
    """A path as the first command had it. If its working folder is gone or unknown, it may be above the study."""
    places = (each / name for each in (Path(study.work.launch.folder), Path(), *study.folder.absolute().parents))
    return next(filter(Path.exists, places), Path(name))


def check_same_work(store: Store, work: Work) -> None:
    """Raise InputError, saying what differs, unless the store is new or holds the same work. It may gain instances."""
    if (study := Study.stored_in(store)) is None:
        if strangers := [name for name in _RESULTS if (store.folder / name).exists()]:
            raise InputError(f"holds {strangers[0]}, but no stored runs. Move it, or use another --out", store.folder)
        return
    stored = study.work
    if stored.kind != work.kind:
        raise InputError(f"holds the output of {stored.kind}, not of {work.kind}. Use another --out", store.folder)
    differences = [
        *_setup_differences(stored.setup, work.setup),
        *_instance_differences("training", stored.training_instances, work.training_instances),
        *_instance_differences(
            "test", stored.test_instances if stored.split in ("given", "held-back") else {}, work.test_instances
        ),
    ]
    if differences and work.kind != "score":  # its runs are a copy of a file, and are replaced
        cause = f"holds runs that cannot be mixed with these: {'; '.join(differences)}. Use another --out"
        raise InputError(cause, store.folder)


def _setup_differences(stored: Setup, wanted: Setup) -> Iterator[str]:
    before, after = _by_name(stored), _by_name(wanted)
    if stored.held_defaults is None:
        del before["held defaults"]
    for name, value in after.items():
        if (old := before.get(name, value)) != value:  # an older release recorded less
            differs = "differ" if name.endswith("s") else "differs"
            change = f"was {_shown(old)} and is now {_shown(value)}"
            yield f"the {name} {differs if name.startswith(_NOT_SHOWN) else change}"


def _by_name(setup: Setup) -> dict[str, object]:
    fields = {name.replace("_", " "): value for name, value in dataclasses.asdict(setup).items() if name != "identity"}
    return fields | (setup.identity or {})


def _instance_differences(
    role: str, stored: Mapping[str, InstanceRecord], wanted: Mapping[str, InstanceRecord]
) -> Iterator[str]:
    gone = [record.name for key, record in stored.items() if key not in wanted]
    new = [record.name for key, record in wanted.items() if key not in stored]
    for what, names in (
        ("have other contents", [name for name in new if name in gone]),
        ("are missing", [name for name in gone if name not in new]),
    ):
        if names:
            yield f"these {role} instances {what}: {listing(names, 4)}"


def _shown(value: object) -> str:
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def open_pool(solver: Solver, workers: Workers, cores: int = 1) -> WorkerPool:
    if workers.scheduler in (None, "local"):
        solver.check_runnable()
        if cores > 1 and (wanted := cores * (workers.count or 1)) > available_cores():
            log.warning(
                "%d cores are wanted at a time, and there are %d. Each has its own CPU clock, so the runs are measured "
                "as if there were enough, but take longer.",
                wanted,
                available_cores(),
            )
        return LocalPool(solver.target, workers.count or available_cores(), counts_cores=workers.count is None)
    try:
        from scip_anytime.runs.cluster import ClusterPool
    except ImportError:
        raise InputError("--scheduler needs Dask: install scip-anytime with its extra, as '.[cluster]'") from None
    return ClusterPool(solver.target, workers.scheduler, workers.count)
