"""SCIP as a target: solve one instance, and send out each checked improvement as it is found."""

import contextlib
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from pyscipopt import Model

from scip_anytime.runs.target import Ending, Job, Reporter
from scip_anytime.scoring.outcome import Status
from scip_anytime.solvers.scip.models.loading import Build, Loader
from scip_anytime.solvers.scip.parameters import fix_flags
from scip_anytime.solvers.scip.parameters.catalogue import scip_version
from scip_anytime.solvers.scip.solving.activity import plugin_prefixes, read_activity
from scip_anytime.solvers.scip.solving.in_process import without
from scip_anytime.solvers.scip.solving.recorder import Recorder
from scip_anytime.space.schedule import Schedule, Stage

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.INFEASIBLE_OR_UNBOUNDED,
    "userinterrupt": Status.LOST,  # unless the supervisor asked for it, which it knows
    "memlimit": Status.MEMORY,
}


class ScipTarget:
    starts_programs = only_relays = False

    def __init__(self, build: Build | None = None) -> None:
        self._build, self._loader = build, Loader(build)

    def preload(self, job: Job) -> float:
        return self._loader.preload(job)

    def warm_up(self) -> None:
        plugin_prefixes()

    def version(self) -> str:
        return scip_version() + " on models from a function" * bool(self._build)

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        loaded = self._loader.load(job)
        model = loaded.model
        stages = (Stage(without(each.settings, loaded.own), each.seconds) for each in Schedule.of(job.settings).stages)
        schedule = Schedule(tuple(stages))
        fix_flags.apply(schedule.stages[0].settings, model)
        recorder = Recorder(reporter)
        model.includeEventhdlr(recorder, "anytime-recorder", "sends out each improving solution")
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # SCIP's own handler takes over while it solves
        is_over = threading.Event()

        def stop() -> None:
            is_over.set()
            _interrupt(model)

        reporter.on_stop(stop)
        reporter.start()
        for number, (stage, end) in enumerate(zip(schedule.stages, [*schedule.handovers, None], strict=True)):
            if number:
                recorder.end_stage()
                fix_flags.replace(schedule.stages[number - 1].settings, stage.settings, model)
            model.setParam("randomization/randomseedshift", job.seed)
            # SCIP is told no time limit. Its clock is the wall's, so a busy machine would end the solve early, and a
            # solve that is resumed can give a false proof. It is ended from outside, by the CPU clock.
            with _interrupted_at(end, model, reporter):
                model.optimizeNogil()  # the threads that end it need the GIL
            if model.getNSols():
                recorder.record_best()  # start solutions and re-transformed ones fire no event
            recorder.record_bound(is_last=True)
            if model.getStatus() != "userinterrupt" or recorder.fault or is_over.is_set():
                break
        if recorder.fault:
            return Ending(Status.WRONG, recorder.fault)
        status = model.getStatus()
        detail = "" if status in _STATUSES else f"SCIP's status is {status}"
        notes = {"nodes": model.getNTotalNodes(), "activity": read_activity(_statistics(model))}
        return Ending(_STATUSES.get(status, Status.FINISHED), detail, notes)


@contextlib.contextmanager
def _interrupted_at(seconds: float | None, model: Model, reporter: Reporter) -> Iterator[None]:
    has_ended = threading.Event()

    def watch(end: float) -> None:
        while (left := end - reporter.seconds()) > 0:
            if has_ended.wait(max(left, 0.001)):
                return
        _interrupt(model)
        while not has_ended.wait(0.01):
            model.interruptSolve()  # a solve that had not yet begun forgets it

    watcher = threading.Thread(target=watch, args=(seconds,))
    if seconds is not None:
        watcher.start()
    try:
        yield
    finally:
        has_ended.set()
        if seconds is not None:
            watcher.join()


def _interrupt(model: Model) -> None:
    model.interruptSolve()
    os.kill(os.getpid(), signal.SIGINT)  # only this reaches a heuristic's sub-solve


def _statistics(model: Model) -> str:
    try:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "statistics.txt")
            model.writeStatistics(str(file))
            return file.read_text(errors="replace")
    except OSError:
        return ""  # a full disk is no fault of the settings
