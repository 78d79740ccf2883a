"""One measured run of SCIP, which sends out each checked solution and each dual bound as it comes."""

import contextlib
import json
import os
import signal
import threading
import time
from collections import Counter
from pathlib import Path
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model

from scip_anytime.errors import Error
from scip_anytime.kernel.library import Vector
from scip_anytime.runs.target import Ending, Job, Reporter
from scip_anytime.scip.catalogue import scip_version
from scip_anytime.scip.native import Native
from scip_anytime.scoring.outcome import NOTHING_BEATS_THE_LIMIT, Notes, Status, sign
from scip_anytime.scratch import scratch_folder
from scip_anytime.solving.driver import FalseAnswer, solve
from scip_anytime.solving.hooks import NAME, has_own_handlers
from scip_anytime.solving.own_solve import Caller, Found
from scip_anytime.solving.report import SolveReport
from scip_anytime.targets.scip.loading import Build, Loader

_REDUCTIONS = ("fixed_vars", "aggregated_vars", "changed_bounds", "deleted_constraints", "changed_coefficients")
# For each table: the family of its plug-ins' parameters, and the fields that count calls, successes and seconds.
_TABLES = {
    "heuristics": ("heuristics", ("calls",), ("best_solutions_found",), ("time",)),
    "separator": ("separating", ("calls",), ("cuts_applied", "domreds_found"), ("exec_time",)),
    "propagator": ("propagating", ("calls",), ("domreds_found", "cutoffs"), ("propagation_time", "presolve_time")),
    "branchrules": ("branching", ("nlpcalls", "nexterncalls", "npscalls"), ("ncutoffs", "ndomreds"), ("time",)),
    "constraint": ("constraints", ("max_active_constraints",), ("domain_reductions", "cutoffs", "cuts_applied"), ()),
    "constiming": ("constraints", (), (), ("separation_time", "propagation_time")),
    "presolver": ("presolving", ("calls",), _REDUCTIONS, ("exec_time",)),
}
_NOTICEABLE = 0.001  # seconds
# Strong branching and dives solve LPs too, but those are in their plug-ins' times.
_OWN_LPS = ("primal_lp", "dual_lp", "barrier_lp", "lex_dual_lp")
# A bound is sent only if it stood for this share of the time so far, or that much has passed since the last one sent.
# So a run of any length has a few hundred at most.
_RESOLUTION = 0.04
_LONG_ENOUGH = 0.2  # seconds, to compare the two clocks
_STATUSES = {
    "optimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.INFEASIBLE_OR_UNBOUNDED,
    "memlimit": Status.MEMORY,
}


def statistics_of(model: Model) -> Notes:
    try:
        with scratch_folder() as folder:
            model.writeStatisticsJson(str(file := Path(folder, "statistics.json")))
            tables = json.loads(file.read_text(errors="replace"), strict=False)
    except (OSError, ValueError, Error):
        return {}  # a full disk is no fault of the settings
    return {"activity": _activity(tables), "phases": _phases(tables)}


def _rows(tables: dict[str, Any], table: str) -> list[tuple[str, dict[str, Any]]]:
    return list(tables.get(table, {}).get("plugins", {}).items())


def _sum(tables: dict[str, Any], table: str, field: str) -> float:
    return float(sum(row.get(field, 0) for _, row in _rows(tables, table)))


def _activity(tables: dict[str, Any]) -> dict[str, list[float]]:
    activity: dict[str, list[float]] = {}
    for table, (family, *fields) in _TABLES.items():
        for name, row in _rows(tables, table):
            # Propagators and constraint handlers presolve too, and that is among their own parameters.
            homes = (f"{each}/{name}" for each in ("propagating", "constraints") if family == "presolving")
            home = next(filter(activity.__contains__, homes), "")
            use = activity.setdefault(home or f"{family}/{name}", [0, 0, 0])
            # Among the presolvers, a propagator's calls and time are those of its propagating once more.
            for place, names in enumerate(((), _REDUCTIONS, ()) if home.startswith("propagating") else fields):
                use[place] = round(use[place] + sum(row.get(each, 0) for each in names), 4)
    is_ours = (f"/{NAME}", "/cut_pool")
    # SCIP counts no call of a plug-in that only presolves, such as probing, so its time must show that it ran.
    acting = {plugin: use for plugin, use in activity.items() if use[0] or use[1] or use[2] >= _NOTICEABLE}
    return {plugin: use for plugin, use in acting.items() if not plugin.endswith(is_ours)}


def _phases(tables: dict[str, Any]) -> dict[str, float]:
    phases = {
        "presolving": tables["timing"].get("presolving_time", 0),
        "LP": sum(tables.get("lp", {}).get(kind, {}).get("time", 0) for kind in _OWN_LPS),
        "cuts": _sum(tables, "separator", "exec_time")
        + _sum(tables, "cutsel", "exec_time")
        + _sum(tables, "constiming", "separation_time"),
        "heuristics": _sum(tables, "heuristics", "time"),
        "branching": _sum(tables, "branchrules", "time"),
        "propagation": _sum(tables, "propagator", "propagation_time") + _sum(tables, "constiming", "propagation_time"),
    }
    phases["other"] = max(tables["timing"].get("solving_time", 0) - sum(phases.values()), 0)
    return {name: round(seconds, 4) for name, seconds in phases.items() if seconds > 0}


class Recorder(Eventhdlr):  # type: ignore[misc]
    """It is also the solve's `Meter`."""

    def __init__(self, job: Job, reporter: Reporter, native: Native) -> None:
        self._job, self._reporter, self._native = job, reporter, native
        self._unsent: tuple[float, float] | None = None
        self._sent_at, self._pid = 0.0, os.getpid()
        self._best: tuple[float, Vector] | None = None
        self._sending = threading.Lock()
        self.finders: Counter[str] = Counter()
        self.root_seconds: float | None = None
        self.own_seconds, self.on_helpers = reporter.own_seconds, reporter.on_helpers

    def on_bound(self) -> None:
        self.record_bound()

    def eventinit(self) -> None:
        if os.getpid() == self._pid:  # a helper inherits this handler, and its bounds are not the model's
            self.model.catchEvent(SCIP_EVENTTYPE.DUALBOUNDIMPROVED, self)
            self.model.catchEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.DUALBOUNDIMPROVED:
            self.record_bound()
        elif not self._native.is_stopped():  # a root that is cut short is branched on too
            self.root_seconds = round(self._reporter.seconds(), 4)
            self._reporter.branched(self.root_seconds)
            self.model.dropEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)

    def record_solution(self, found: Found) -> None:
        self._reporter.improved(found.objective, found.seconds)
        self.finders[found.source if self._job.plan.is_schedule else self._native.finder()] += 1
        if (cost := self._job.cost_to_beat) is not None and sign(self._job.instance.sense) * found.objective < cost:
            self._best = found.objective, found.values

    def send_best_values(self) -> None:
        with self._sending:
            if best := self._best:
                self._reporter.hold_on()
                self._best, names, integers = None, self._native.names, self._native.integers.tolist()
                values = best[1][integers].round().tolist()
                self._reporter.keep(best[0], {names[place]: int(v) for place, v in zip(integers, values, strict=True)})

    def record_bound(self, is_last: bool = False) -> None:
        bound, seconds = self.model.getDualbound(), self._reporter.seconds()
        step = _RESOLUTION * seconds + 0.001
        if self._unsent and seconds - self._unsent[1] >= step:
            self._reporter.bounded(*self._unsent)
        self._unsent = None if self.model.isInfinity(abs(bound)) else (bound, seconds)
        if self._unsent and (is_last or seconds - self._sent_at >= step):
            self._reporter.bounded(*self._unsent)
            self._unsent, self._sent_at = None, seconds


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
        return scip_version() + (" on models from a function" if self._build else "")

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        model = self._loader.load(job).model
        native, remarks = Native(model), list[str]()
        recorder = Recorder(job, reporter, native)
        model.includeEventhdlr(recorder, f"{NAME}-recorder", "sends out the dual bounds")
        model.setParam("randomization/randomseedshift", job.seed)
        if job.log:
            model.setParam("display/verblevel", 4)
            model.setLogfile(str(job.log))

        def stop() -> None:
            recorder.send_best_values()
            _interrupt(model, native)

        # Only `stop` lets it through, so an interrupt is ours or the model's own, and never a stray signal's.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        reporter.on_stop(stop)
        reporter.start()
        start = time.monotonic()
        # SCIP is told no time limit. Its clock is the wall's, so a busy machine would end the solve early, and a
        # solve that is resumed can give a false proof. It is ended from outside, by the CPU clock.
        # Plain settings end up in plain SCIP, which would not recover from a false answer. So their run fails.
        forks, recovers = has_own_handlers(native), job.plan.is_schedule
        caller = Caller(remarks.append, recorder.record_solution, job.warm_start, forks, recorder, recovers)
        try:
            report = solve(model, job.plan, caller)
        except FalseAnswer as error:
            return Ending(Status.WRONG, error.finding, {"big_m": str(error)})
        recorder.record_bound(is_last=True)
        reporter.finish()
        notes: Notes = {"finders": dict(recorder.finders)}
        if reporter.seconds() > _LONG_ENOUGH:
            notes["stretch"] = round((time.monotonic() - start) / reporter.seconds(), 2)
        recorder.send_best_values()
        if report.start and report.start.files:
            notes["names_matched"] = round(report.start.names_matched, 3)
        if job.log:
            model.printStatistics()
            native.log(f"\n{report}\n")
            model.setLogfile(None)
        notes |= {"nodes": model.getNTotalNodes(), "root": recorder.root_seconds, "remarks": remarks}
        return Ending(
            *_outcome_of(model, reporter),
            notes | (_by_member(report) if job.plan.is_schedule else statistics_of(model)),
        )


def _by_member(report: SolveReport) -> Notes:
    seconds: dict[str, float] = {}
    for each in report.members:
        name = each.name.partition("/")[0]
        seconds[name] = round(seconds.get(name, 0.0) + each.seconds, 4)
    return {"members": seconds}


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
