"""SCIP as a target: solve one instance, and send out each checked improvement as it is found."""

import contextlib
import signal
import time

from pyscipopt import Model

from scip_anytime.errors import Error
from scip_anytime.runs.target import Ending, Job, Reporter, Scouts
from scip_anytime.scoring.outcome import NOTHING_BEATS_THE_LIMIT, Notes, Status
from scip_anytime.scratch import scratch_folder
from scip_anytime.solvers.scip.models.loading import Build, Loader
from scip_anytime.solvers.scip.parameters.catalogue import scip_version
from scip_anytime.solvers.scip.solving.host import Caller
from scip_anytime.solvers.scip.solving.native import Native
from scip_anytime.solvers.scip.solving.recorder import Recorder
from scip_anytime.solvers.scip.solving.solve import solve
from scip_anytime.solvers.scip.solving.statistics import statistics_of
from scip_anytime.space.schedule import Schedule

_LONG_ENOUGH = 0.2  # seconds, to compare the two clocks
_STATUSES = {
    "optimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.INFEASIBLE_OR_UNBOUNDED,
    "memlimit": Status.MEMORY,
}


class ScipTarget:
    starts_programs = only_relays = False

    def __init__(self, build: Build | None = None) -> None:
        self._build, self._loader = build, Loader(build)

    def preload(self, job: Job) -> float:
        return self._loader.preload(job)

    def warm_up(self) -> None:
        scip_version()
        with contextlib.suppress(Error), scratch_folder():
            pass  # the first one looks for what kills have left, which no run should pay for

    def version(self) -> str:
        return scip_version() + " on models from a function" * bool(self._build)

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        model, schedule = self._loader.load(job).model, Schedule.of(job.settings)
        native, faults, remarks = Native(model), list[str](), list[str]()
        recorder = Recorder(job, reporter, native)
        model.includeEventhdlr(recorder, "anytime-recorder", "sends out the dual bounds")
        model.setParam("randomization/randomseedshift", job.seed)
        if job.log:
            model.setParam("display/verblevel", 4)
            model.setLogfile(str(job.log))

        def stop() -> None:
            recorder.send_best_values()
            _interrupt(model, native)

        def note_violation(value: float) -> None:
            faults.append(f"a solution with objective {value:.10g} violates the original problem")

        # Only `stop` lets it through, so an interrupt is ours or the model's own, and never a stray signal's.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        reporter.on_stop(stop)
        reporter.start(Scouts.BESIDE if schedule.team else Scouts.BEFORE if schedule.handovers else None)
        start = time.monotonic()
        # SCIP is told no time limit. Its clock is the wall's, so a busy machine would end the solve early, and a
        # solve that is resumed can give a false proof. It is ended from outside, by the CPU clock.
        caller = Caller(remarks.append, recorder.record_solution, job.recalled, reporter.seconds, note_violation)
        solve(model, schedule, caller)
        if faults:
            return Ending(Status.WRONG, faults[0])
        recorder.record_bound(is_last=True)
        reporter.finish()
        notes: Notes = {"finders": dict(recorder.finders)}
        if reporter.seconds() > _LONG_ENOUGH:
            notes["stretch"] = round((time.monotonic() - start) / reporter.seconds(), 2)
        recorder.send_best_values()
        if job.log:
            model.printStatistics()
            model.setLogfile(None)
        notes |= {"nodes": model.getNTotalNodes(), "root": recorder.root_seconds, "remarks": remarks}
        return Ending(*_outcome_of(model, reporter), notes | statistics_of(model))


def _outcome_of(model: Model, reporter: Reporter) -> tuple[Status, str]:
    status = model.getStatus()
    if status == "infeasible" and not model.isInfinity(abs(limit := model.getObjlimit())):
        reporter.bounded(limit, reporter.seconds())
        return Status.INFEASIBLE, NOTHING_BEATS_THE_LIMIT
    return (_STATUSES[status], "") if status in _STATUSES else (Status.FINISHED, f"SCIP's status is {status}")


def _interrupt(model: Model, native: Native) -> None:
    while model.getStageName() in ("PROBLEM", "TRANSFORMING"):  # a solve that has not begun would forget it
        time.sleep(0.005)
    native.interrupt()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    signal.raise_signal(signal.SIGINT)  # only this reaches a heuristic's sub-solve
