"""Getting a Model from an instance, and keeping slow ones in the worker, so that each run only forks."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import psutil
from pyscipopt import Model

from scip_anytime.runs.cores import available_cores
from scip_anytime.runs.target import Job
from scip_anytime.solvers.scip.parameters.catalogue import quiet_model
from scip_anytime.solvers.scip.parameters.fix_flags import unfixed
from scip_anytime.solvers.scip.solving.in_process import own_parameters
from scip_anytime.space.schedule import Schedule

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
    return Loaded(model, frozenset(own_parameters(model)))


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
        model = quiet_model()
        model.setParams(dict(_key(job)[1]))
        model.readProblem(str(job.instance.file))
        return Loaded(model)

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
            self._kept[_key(job)] = loaded, max(_resident_megabytes() - before, loaded.model.getMemTotal() / 2**20)


def _key(job: Job) -> tuple[str, tuple[tuple[str, object], ...]]:
    settings = unfixed(Schedule.of(job.settings).stages[0].settings)
    return job.instance.digest, tuple(sorted(each for each in settings.items() if each[0].startswith(_ACT_ON_READING)))


def _resident_megabytes() -> float:
    return psutil.Process().memory_info().rss / 2**20
