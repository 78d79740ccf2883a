"""The one way in which SCIP solves, for `solve`, `run`, `evaluate` and `tune` alike."""

import contextlib
import ctypes
import os
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

from pyscipopt import Model

from scip_anytime.archive import WarmStart
from scip_anytime.machine import available_megabytes
from scip_anytime.plan import Plan
from scip_anytime.scip.native import Native
from scip_anytime.solve.helpers import Helpers, jobs_of
from scip_anytime.solve.main_solve import Caller, MainSolve
from scip_anytime.solve.plugins import SWITCHED_ON, Plugins, has_other_own_plugins, has_own_handlers
from scip_anytime.solve.pool import MAIN
from scip_anytime.solve.settings import applied, overruled
from scip_anytime.solve.sub_mip import Matrix, Problem
from scip_anytime.solve.warm_start import matching, offer

# A core's solves take about so many times the memory of the unsolved model, and then some for their trees.
_MEMORY_FACTOR, _MEGABYTES_FOR_A_TREE = 8, 100
WALL_CLOCK = {"timing/clocktype": 2, "timing/enabled": True}


def solve(model: Model, plan: Plan, caller: Caller) -> None:
    """One `optimize()` of an unsolved model, with the last stage's settings. All other stages are helper solves."""
    whole, plugins, meter, start = Problem.of(model), Plugins.of(model), caller.meter, time.monotonic()
    native = whole.native
    plan = _possible(plan, model, native, caller)
    helpers = Helpers(
        list(jobs_of(plan, native.size)), Matrix(whole), None if meter else lambda: time.monotonic() - start
    )

    def clock() -> float:
        helpers.pool.cpu_seconds[MAIN] = meter.own_seconds() if meter else 0.0
        return helpers.seconds_on(0)

    with contextlib.ExitStack() as stack:
        stack.callback(_close, helpers, caller)
        warm_starts, own_start = _matching(caller if helpers.jobs else replace(caller, warm_starts={}), native)
        # A start could end an LP's solve before it has its duals.
        if own_start and model.getStageName() == "PROBLEM" and not native.is_pure_lp():
            offer(own_start, native, has_helpers=bool(warm_starts))
        if (helpers.jobs or caller.on_solution) and model.getStageName() == "PROBLEM":
            plugins.include(model, takes_solutions=bool(helpers.jobs))
        if helpers.jobs:
            # The main solve uses no CPU time while it waits for a helper, so only the wall's clock would reach a limit.
            stack.enter_context(overruled({**SWITCHED_ON, **WALL_CLOCK}, model, native))
            try:
                helpers.start(warm_starts, not caller.fork_plugins and has_other_own_plugins(native))
            except OSError as error:
                caller.remark(f"Not every helper could start ({error.strerror}).")
            if meter:
                meter.on_helpers(helpers.on_the_first_core, helpers.helpers_cpu_seconds)
        main = MainSolve(helpers.seat(MAIN, clock), caller, helpers, not obstacle_to_helpers(model, native))
        with applied(plan.main.settings, model, native), _CTRL_C.kept(), plugins.calling(main):
            # A measured run is ended by another thread, which needs the GIL.
            (model.optimizeNogil if meter else model.optimize)()
            plugins.call(lambda _: main.finish())


def _close(helpers: Helpers, caller: Caller) -> None:
    for cause in helpers.close():
        caller.remark(f"A helper solve has failed, and the solve went on without it: {cause}")


def obstacle_to_helpers(model: Model, native: Native) -> str | None:
    """What such a model learns as it is solved cannot be handed over with a solution."""
    obstacles = {
        "has a pricer": native.count_of("Pricers"),
        "uses Benders' decomposition": native.count_of("Benders"),
        "uses reoptimisation": model.getParam("reoptimization/enable"),
    }
    return next((cause for cause, holds in obstacles.items() if holds), None)


def _possible(plan: Plan, model: Model, native: Native, caller: Caller) -> Plan:
    """Without the helpers that could not help, may not run, or would not fit."""
    plain = Plan((plan.main,))
    if not plan.is_schedule:
        return plan
    if cause := obstacle_to_helpers(model, native) or "is on a system that cannot fork" * (not hasattr(os, "fork")):
        caller.remark(f"The model {cause}, so it is solved without helpers.")
        return plain
    if has_own_handlers(native) and not caller.fork_plugins:
        caller.remark(
            "The model has its own constraint handlers, so it is solved without helpers. If they may run in forked "
            "copies of this process, give fork_plugins=True."
        )
        return plain
    if native.is_pure_lp() or model.getStageName() != "PROBLEM":
        return plain
    if not plan.further_cores:
        return plan
    each = _MEMORY_FACTOR * native.megabytes() + _MEGABYTES_FOR_A_TREE
    if (room := max(int(available_megabytes() / each) - 1, 0)) < len(plan.further_cores):
        wanted = len(plan.further_cores)
        caller.remark(f"Only {room} of {wanted} further cores are used: each needs about {each:.0f} MB.")
    return replace(plan, further_cores=plan.further_cores[:room])


def _matching(caller: Caller, native: Native) -> tuple[dict[str, WarmStart], WarmStart | None]:
    """The warm starts and the user's own start, without the solutions of other models."""
    given = [*caller.warm_starts.values(), *[caller.start] * (caller.start is not None)]
    checked = {each: matching(each, native) for each in dict.fromkeys(given) if each is not None}
    for remark in dict.fromkeys(remark for _, remark in checked.values() if remark):
        caller.remark(remark)
    usable = {folder: fitting for folder, each in caller.warm_starts.items() if (fitting := checked[each][0])}
    return usable, None if caller.start is None else checked[caller.start][0]


class _CtrlC:
    """Each solve puts back the handler that it found, which is SCIP's own if solves in two threads overlap."""

    _get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    _set = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))

    def __init__(self) -> None:
        self._lock, self._solves, self._handler = threading.Lock(), 0, None

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        with self._lock:
            self._handler = self._handler if self._solves else self._get(signal.SIGINT)
            self._solves += 1
        try:
            yield
        finally:
            with self._lock:
                self._solves -= 1
                if not self._solves and self._get(signal.SIGINT) != self._handler:
                    self._set(signal.SIGINT, self._handler)


_CTRL_C = _CtrlC()
