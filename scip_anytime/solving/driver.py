"""The one way in which SCIP solves, for `solve`, `run`, `evaluate` and `tune` alike."""

import contextlib
import math
import time
from collections.abc import Iterator

from pyscipopt import Model

from scip_anytime.errors import Error, counted
from scip_anytime.plan import WARM_START, Plan, Settings
from scip_anytime.scip.portfolio import usable
from scip_anytime.solving.ctrl_c import handler_kept
from scip_anytime.solving.hooks import ENDING, TAKING, Hooks, has_own_handlers
from scip_anytime.solving.lineup import line_up, obstacle_to_helpers
from scip_anytime.solving.log import SolveLog
from scip_anytime.solving.members.warm_start import AS_IT_WAS, OF_NO_USE, REPAIRED, broken_rows
from scip_anytime.solving.mip import Original
from scip_anytime.solving.own_solve import Caller, Course, OwnSolve
from scip_anytime.solving.report import MemberReport, SolveReport, StartReport, credited
from scip_anytime.solving.settings import CAREFUL, applied, overruled, safeguards, start_afresh
from scip_anytime.solving.sharing.member import Task
from scip_anytime.solving.sharing.pool import CALLER
from scip_anytime.solving.sharing.scheduler import Clocks, Scheduler
from scip_anytime.solving.starts import Matched, matched, offer

WALL_CLOCK = {"timing/clocktype": 2, "timing/enabled": True}
_NO_OPTIMUM = ("unbounded", "inforunbd")


class FalseAnswer(Error):
    """SCIP has ended on a solution that does not hold, and there is no other to give."""

    def __init__(self, objective: float, culprit: str) -> None:
        self.finding = f"a solution with objective {objective:.10g} breaks {culprit} once its integers are whole"
        super().__init__(
            f"SCIP's answer is false: {self.finding}. If the cause is a big M, use the smallest that is valid, or an "
            "indicator constraint."
        )


def solve(model: Model, plan: Plan, caller: Caller) -> SolveReport:
    """One `optimize()` of the user's model, while the plan's members work. It is repeated only if its answer fails."""
    start, original, meter = time.monotonic(), Original(model), caller.meter
    deadline = start + model.getParam("limits/time") - model.getSolvingTime()
    starts = matched(caller.warm_start, original.native, caller.remark)
    task = Task(original, caller.params, starts.values, caller.fork_plugins)
    places, absent = line_up(plan, task, caller.remark)
    clocks = Clocks(meter.own_seconds if meter else lambda: time.monotonic() - start, are_cpu=meter is not None)
    scheduler, log = Scheduler(places, task, clocks), SolveLog(model, original.native)
    course = Course(caller, scheduler, log, is_ordinary=not obstacle_to_helpers(original))
    with contextlib.ExitStack() as stack:
        stack.callback(_close, scheduler, caller)
        Hooks.of(model).include(model)
        course.start_cost = offer(task, is_repaired=any(each.member.name == WARM_START for each in places))
        if len(places) > 1:
            _start_the_helpers(stack, course, original, deadline)
        stack.enter_context(applied(plan.settings, model, original.native))
        stack.enter_context(handler_kept())
        _solve_until_it_holds(course, original, deadline)
        log.summary()
    if len(places) == 1:
        places[CALLER].record.seconds = clocks.callers()
    members = credited([*_work_done(scheduler), *absent], course.finds)
    return SolveReport(members, _start_report(starts, task, course) if caller.warm_start is not None else None)


def _start_the_helpers(stack: contextlib.ExitStack, course: Course, original: Original, deadline: float) -> None:
    scheduler, log, meter = course.scheduler, course.log, course.caller.meter
    # The model uses no CPU time while it waits for a helper, so only the wall's clock would reach a limit.
    stack.enter_context(overruled(WALL_CLOCK, original.model, original.native))
    try:
        scheduler.start(deadline - time.monotonic(), stack.enter_context(log.relaying()))
    except OSError as error:
        course.caller.remark(f"Not every helper could start ({error.strerror}).")
    if meter:
        meter.on_helpers(scheduler.on_the_first_core, scheduler.helpers_cpu_seconds)
    log.line(
        f"scip-anytime shares SCIP's time among: {', '.join(dict.fromkeys(p.member.name for p in scheduler.places))}"
    )
    stack.callback(log.let_scip_speak, True)
    log.let_scip_speak(scheduler.stand_in is None)


def _close(scheduler: Scheduler, caller: Caller) -> None:
    for cause in scheduler.close():
        caller.remark(f"A helper solve has failed, and the solve went on without it: {cause}")


def _solve_until_it_holds(course: Course, original: Original, deadline: float) -> None:
    model, pool, caller = original.model, course.scheduler.pool, course.caller
    own = _optimize(OwnSolve(course), course, deadline, {})
    if own.is_sound or model.getStatus() in _NO_OPTIMUM:
        return
    false_answer = FalseAnswer(original.direction * own.cost, own.seat.checker.culprit(original.best_values()))
    # What a pricer or the user's handlers have added to this solve would be lost to another.
    if not (caller.recovers and course.is_ordinary) or has_own_handlers(original.native):
        if own.is_misled:
            raise false_answer
        return
    if own.is_misled and not course.has_enough:
        course.log.line(f"{false_answer.finding}, so the model is solved again, without presolving")
        own = _optimize(OwnSolve(course), course, deadline, usable(CAREFUL), is_again=True)
        if own.is_sound and (own.cost <= pool.best_cost() or own.seat.checker.is_same(own.cost, pool.best_cost())):
            return
    if pool.best() is None:
        raise false_answer
    _optimize(OwnSolve(course, only_hands_back=True), course, deadline, {}, is_again=True)
    if model.getStatus() != "optimal" and not course.has_enough:
        caller.remark(f"The best solution that holds comes without a proof. {false_answer}")


def _optimize(own: OwnSolve, course: Course, deadline: float, settings: Settings, is_again: bool = False) -> OwnSolve:
    model, native, hooks = own.model, own.native, Hooks.of(own.model)
    if is_again:
        start_afresh(model, native, keeps_solutions=False)
        if best := own.pool.best():
            native.add_start(best[1])
    settings = dict(settings)
    if not model.isInfinity(model.getParam("limits/time")):
        settings["limits/time"] = model.getSolvingTime() + max(deadline - time.monotonic(), 0)
    if model.getStageName() == "PROBLEM":
        settings |= safeguards(native)
        if is_again or len(course.scheduler.places) > 1 or native.has_constraints("cardinality"):
            settings |= TAKING | ENDING
    with overruled(settings, model, native), hooks.calling(own):
        # A measured run is ended by another thread, which needs the GIL.
        (model.optimizeNogil if course.caller.meter else model.optimize)()
        hooks.call(lambda _: own.finish())
    return own


def _work_done(scheduler: Scheduler) -> Iterator[MemberReport]:
    pool, places = scheduler.pool, list(enumerate(scheduler.places))
    for slot, place in [*places[CALLER + 1 :], places[CALLER]]:
        member, seconds = place.member, place.record.seconds
        by_part = pool.seconds_by_part(slot, seconds).tolist()
        note = pool.notes[slot] if seconds or slot == CALLER else "the solve ended before its first turn"
        if failure := pool.failures[slot]:
            note = f"failed: {failure.splitlines()[-1]}"
        yield MemberReport(member.name, by_part[0], note="" if member.name == WARM_START else note)
        for part, name in enumerate(member.parts, start=1):
            if steps := int(pool.part_steps[slot, part]):
                yield MemberReport(f"{member.name}/{name}", by_part[part], note=counted(steps, "step"))


def _start_report(starts: Matched, task: Task, course: Course) -> StartReport:
    pool, places = course.scheduler.pool, course.scheduler.places
    rows = [task.original.row_name(row) for row in broken_rows(task)] if len(task.starts) else []
    outcome = OF_NO_USE
    if course.start_cost < math.inf:
        outcome = AS_IT_WAS
    elif slots := [each.slot for each in pool.postings() if places[each.slot].member.name == WARM_START]:
        outcome = REPAIRED if rows else pool.notes[slots[0]]
    return StartReport(starts.labels, starts.share, outcome, rows)
