"""Getting a Model from an instance, and keeping slow ones in the worker, so that each run only forks."""

import contextlib
import logging
import os
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil
from pyscipopt import Model

from scip_anytime.errors import InputError
from scip_anytime.runs.cores import available_cores
from scip_anytime.runs.target import Job
from scip_anytime.scratch import scratch_folder
from scip_anytime.solvers.scip.models.dialects.mender import Counts
from scip_anytime.solvers.scip.models.modelfile import clean_copy
from scip_anytime.solvers.scip.parameters.catalogue import quiet_model
from scip_anytime.solvers.scip.parameters.fix_flags import unfixed
from scip_anytime.solvers.scip.solving.native import Native
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import Schedule

log = logging.getLogger(__name__)

NO_VARIABLES = "not a model: SCIP finds no variables in it"
Build = Callable[[Path], Model]

_ACT_ON_READING = ("reading/", "numerics/", "memory/", "misc/usevartable", "misc/useconstable", "misc/usesmalltables")
# A time limit on the wall would let a busy machine end a run, and we end runs with an interrupt.
OURS_TO_SET = ("limits/time", "limits/softtime", "timing/clocktype", "misc/catchctrlc", "randomization/randomseedshift")
_SLOW_SECONDS = 0.1
_SHARE_OF_MEMORY, _MOST_MEGABYTES = 1 / 4, 2048


@dataclass(frozen=True)
class Loaded:
    model: Model
    own: frozenset[str] = frozenset()
    """The parameters that the user's code has set."""


def built(build: Build, file: Path) -> Loaded:
    model = build(file)
    if not isinstance(model, Model):
        raise TypeError(f"it must return a pyscipopt.Model, and returned {type(model).__name__}")
    if model.getStageName() != "PROBLEM":
        raise ValueError("it must return the Model unsolved: leave out optimize()")
    model.hideOutput()
    for name in OURS_TO_SET:
        model.resetParam(name)
    return Loaded(model, frozenset(filter(Native(model).is_set, model.getParams())))


def read_model(file: Path, settings: Settings) -> Model:
    model = quiet_model()
    model.setParams(dict(_for_reading(settings)))
    model.readProblem(str(file))
    return model


def read_users_file(file: Path, settings: Settings, remarks: bool = True) -> Model:
    """Checked and mended as for any run, but with the file's own names."""
    if not file.is_file():
        raise InputError("is a folder, not a model" if file.is_dir() else "no such file", file)
    with scratch_folder() as scratch:
        copy = clean_copy(file, scratch)
        with _complaints_into(complaints := scratch / "complaints"), contextlib.suppress(Exception):
            model = None
            model = read_model(copy.file, settings)
        if model is None:
            raise unreadable(complaints.read_text(errors="replace"), copy.file, file)
    if not model.getNVars():
        raise InputError(NO_VARIABLES, file)
    if copy.counts:
        check_counts(copy.counts, Counts(*Native(model).counts()), file)
    if copy.mends and remarks:
        log.warning("Plain SCIP would not read %s as we do, because of %s.", file, "; ".join(sorted(copy.mends)))
    if copy.true_names:
        Native(model).rename(copy.true_names)
    return model


@contextlib.contextmanager
def _complaints_into(file: Path) -> Iterator[None]:
    """SCIP only prints why it cannot read a file."""
    with file.open("w") as sink, os.fdopen(os.dup(2)) as earlier:
        os.dup2(sink.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(earlier.fileno(), 2)


def check_counts(ours: Counts, scips: Counts, source: Path) -> None:
    pairs = zip(Counts._fields, ours, scips, strict=True)
    if differences := [
        f"{theirs:,} {name.replace('_', '-')} of {own:,}" for name, own, theirs in pairs if own != theirs
    ]:
        raise InputError(f"SCIP reads another problem than the file's: it finds {', '.join(differences)}", source)


def unreadable(output: str, copy: Path, source: Path) -> InputError:
    """From what SCIP printed as it gave up on the copy."""
    complaint = re.search(r"ERROR: (.+)", output)
    cause = complaint[1] if complaint else output.partition("\n")[0]
    line = re.search(r"\bline:? (\d+)", output, re.IGNORECASE)
    cause = cause.replace(str(copy), source.name).strip()
    cause = re.sub(r"(\S{40})\S{10,}", r"\1...", cause)  # a long name must not push the cause out
    return InputError(f"SCIP cannot read it: {cause[:300]}", source, int(line[1]) if line else None)


class Loader:
    """All workers together keep a quarter of the memory at most, and each 2 GB; but always the model in use."""

    def __init__(self, build: Build | None) -> None:
        self._build = build
        self._kept: dict[object, tuple[Loaded, float]] = {}
        self._quick: set[object] = set()

    def load(self, job: Job) -> Loaded:
        """In a run's own process, where it may be changed."""
        if kept := self._kept.get(_key(job)):
            return kept[0]
        if self._build:
            return built(self._build, job.instance.file)
        return Loaded(read_model(job.instance.file, job.settings))

    def preload(self, job: Job) -> float:
        key = _key(job)
        if key in self._kept:
            self._kept[key] = self._kept.pop(key)
        elif key not in self._quick:
            with contextlib.suppress(Exception):  # the run meets it again, and reports it
                self._keep_if_slow(job)
        room = (
            min(_SHARE_OF_MEMORY * psutil.virtual_memory().total / 2**20 / available_cores(), _MOST_MEGABYTES)
            if self._kept
            else 0
        )
        while len(self._kept) > 1 and sum(size for _, size in self._kept.values()) > room:
            self._kept.pop(next(iter(self._kept)))[0].model.freeProb()
        return sum(size for other, (_, size) in self._kept.items() if other != key)

    def _keep_if_slow(self, job: Job) -> None:
        if not self._build and job.instance.file.stat().st_size < 1 << 18:
            return  # not worth finding out
        start, before = time.process_time(), _resident_megabytes()
        loaded = self.load(job)
        if time.process_time() - start < _SLOW_SECONDS:
            self._quick.add(_key(job))
            loaded.model.freeProb()
        else:
            self._kept[_key(job)] = loaded, max(_resident_megabytes() - before, Native(loaded.model).megabytes())


def _for_reading(settings: Settings) -> tuple[tuple[str, object], ...]:
    """The last stage's, since that is the model's own solve."""
    last = unfixed(Schedule.of(settings).stages[-1].settings)
    return tuple(sorted(each for each in last.items() if each[0].startswith(_ACT_ON_READING)))


def _key(job: Job) -> object:
    return job.instance.digest, _for_reading(job.settings)


def _resident_megabytes() -> float:
    return psutil.Process().memory_info().rss / 2**20
