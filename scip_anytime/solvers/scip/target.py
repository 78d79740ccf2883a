"""SCIP as a target: solve one instance, and send out each checked improvement as it is found."""

import os
import signal
import tempfile
from pathlib import Path

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model

from scip_anytime.runs.target import Ending, Job, Reporter
from scip_anytime.scoring.outcome import Status
from scip_anytime.solvers.scip import fixing
from scip_anytime.solvers.scip.activity import plugin_prefixes, read_activity
from scip_anytime.solvers.scip.catalogue import quiet_model, scip_version

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.INFEASIBLE_OR_UNBOUNDED,
    "userinterrupt": Status.LOST,  # unless the supervisor asked for it, which it knows
    "memlimit": Status.MEMORY,
}


class Recorder(Eventhdlr):  # type: ignore[misc]
    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        self._last: float | None = None
        self.fault: str | None = None

    def eventinit(self) -> None:
        # Not in eventinitsol, which comes after presolving has found its solutions.
        self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)

    def eventexec(self, event: object) -> None:
        self.record_best()

    def record_best(self) -> None:
        model, seconds = self.model, self._reporter.seconds()
        solution = model.getBestSol()
        # During the event, getPrimalbound() is still the bound before it.
        value = model.getSolObjVal(solution)
        if self.fault or model.isInfinity(abs(value)) or value == self._last:
            return
        if model.checkSol(solution, printreason=False, original=True):
            self._last = value
            self._reporter.improved(value, seconds)
        else:
            self.fault = f"a solution with objective {value:.10g} violates the original problem"
            model.interruptSolve()


class ScipTarget:
    starts_programs = only_relays = False

    def warm_up(self) -> None:
        plugin_prefixes()

    def version(self) -> str:
        return scip_version()

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        model = quiet_model()
        fixing.apply(job.settings, model)
        model.readProblem(str(job.instance.file))
        model.setParam("randomization/randomseedshift", job.seed)
        recorder = Recorder(reporter)
        model.includeEventhdlr(recorder, "anytime-recorder", "sends out each improving solution")
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # SCIP's own handler takes over while it solves
        reporter.on_stop(lambda: _interrupt(model))
        reporter.start()
        # SCIP is told no time limit. Its clock is the wall's, so a busy machine would end the solve early, and a solve
        # that is resumed can give a false proof. The supervisor ends it, by the CPU clock.
        model.optimizeNogil()  # the thread that passes on the stop needs the GIL
        if model.getNSols():
            recorder.record_best()  # start solutions and re-transformed ones fire no event
        if recorder.fault:
            return Ending(Status.WRONG, recorder.fault)
        status = model.getStatus()
        detail = "" if status in _STATUSES else f"SCIP's status is {status}"
        notes = {"nodes": model.getNTotalNodes(), "activity": read_activity(_statistics(model))}
        return Ending(_STATUSES.get(status, Status.FINISHED), detail, notes)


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
