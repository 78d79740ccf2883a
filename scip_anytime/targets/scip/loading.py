"""Getting a run's Model, from a file or from `--model`. A worker keeps the slow ones, so that each run only forks."""

import contextlib
import runpy
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import psutil
from pyscipopt import Model

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.machine import available_cores
from scip_anytime.runs.target import Job
from scip_anytime.scip.model_files import for_reading, read_model
from scip_anytime.scip.native import Native

THE_WAY = (
    "A Model cannot be copied to other processes, so give the function that builds it: with "
    "def build(path) -> Model, call tune(instances, model=build). Or write it to a file, with model.writeProblem"
)

Build = Callable[[Path], Model]
# A time limit on the wall would let a busy machine end a run, and we end runs with an interrupt.
OURS_TO_SET = ("limits/time", "limits/softtime", "timing/clocktype", "misc/catchctrlc", "randomization/randomseedshift")
_SLOW_SECONDS = 0.1
_SHARE_OF_MEMORY, _MOST_MEGABYTES = 1 / 4, 2048


def is_model(thing: object) -> bool:
    return isinstance(thing, Model)


def build_function(model: object) -> Build:
    if is_model(model):
        raise InputError(THE_WAY)
    if callable(model):
        return model
    file, colon, name = str(model).rpartition(":")
    if not (colon and name.isidentifier()):
        raise InputError(f"--model must be FILE.py:FUNCTION, not {model}")
    if not Path(file).is_file():
        raise InputError("no such file", file)
    path = Path(file).absolute()
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    try:
        # No module keeps this name, so the function is pickled whole, and a cluster's nodes need not have the file.
        names = runpy.run_path(str(path), run_name="scip_anytime_model")
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if "runpy" not in frame.filename]
        text = "".join([*traceback.format_list(frames), *traceback.format_exception_only(error)])
        raise InputError(f"cannot be imported:\n{text.rstrip()}", file) from None
    functions: dict[str, Build] = {each: value for each, value in names.items() if callable(value)}
    if name not in functions:
        raise InputError(unknown_name("function", name, functions), file)
    return functions[name]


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


def _key(job: Job) -> object:
    return job.instance.digest, for_reading(job.settings)


def _resident_megabytes() -> float:
    return psutil.Process().memory_info().rss / 2**20
