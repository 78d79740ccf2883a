"""The one way in which SCIP solves, for `solve`, `run`, `evaluate` and `tune` alike."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

from pyscipopt import Model

from scip_anytime.archive import WarmStart
from scip_anytime.machine import available_megabytes
from scip_anytime.plan import Plan
from scip_anytime.scip.native import Native
from scip_anytime.solve.exchange import Clock, Exchange
from scip_anytime.solve.helper import applied, scout
from scip_anytime.solve.main_solve import Caller, MainSolve
from scip_anytime.solve.plugins import Socket
from scip_anytime.solve.pool import SolutionPool
from scip_anytime.solve.processes import HelperProcesses
from scip_anytime.solve.warm_start import mismatch

# A solve takes about so many times the memory of the unsolved model, and then some for its tree.
_MEMORY_FACTOR, _MEGABYTES_FOR_A_TREE = 8, 100


def solve(model: Model, schedule: Plan, caller: Caller) -> None:
    """One `optimize()` of an unsolved model, with the last stage's settings. All other stages are scouts."""
    native, socket, start = Native(model), Socket.of(model), time.monotonic()
    clock = caller.cpu_clock or (lambda: time.monotonic() - start)
    schedule = _possible(schedule, model, native, caller)
    lanes = schedule.further_cores or tuple(filter(None, [schedule.stages[:-1]]))
    warm_starts = dict(_matching(caller, native)) if lanes else {}
    if (lanes or caller.on_solution) and model.getStageName() == "PROBLEM":
        socket.plug_into(model, trades=bool(lanes))
    with contextlib.ExitStack() as stack:
        board = stack.enter_context(contextlib.closing(SolutionPool(1 + len(lanes), native.size if lanes else 0)))

        def work(lane: int, stage: int, clock: Clock) -> None:
            scout(Exchange(model, native, board, clock, lane, stage), lanes[lane - 1][stage], warm_starts)

        helpers = stack.enter_context(
            contextlib.closing(HelperProcesses(work, None if caller.cpu_clock else clock, board.ring))
        )
        try:
            helpers.start(lanes, native.size)
        except OSError as error:
            caller.remark(f"Not every scout could start ({error.strerror}).")
        host = MainSolve(model, native, board, clock, caller, helpers, bool(schedule.further_cores))
        socket.member = host
        stack.callback(setattr, socket, "member", None)
        stack.enter_context(applied(schedule.main.settings, model, native))
        # Only a solve that frees the GIL can be ended by a thread, or pass on solutions from within a long LP.
        if caller.cpu_clock or (caller.on_solution and schedule.further_cores and not native.prints_through_python()):
            with _listening(host, socket) if schedule.further_cores else contextlib.nullcontext():
                model.optimizeNogil()
        else:
            model.optimize()
        socket.call(lambda _: host.finish())
    socket.raise_any_error()


def obstacle_to_scouts(model: Model, native: Native) -> str | None:
    """What such a model learns as it is solved cannot be handed over with a solution."""
    obstacles = {
        "has a pricer": native.count_of("Pricers"),
        "uses Benders' decomposition": native.count_of("Benders"),
        "uses reoptimisation": model.getParam("reoptimization/enable"),
        "is on a system that cannot fork": not hasattr(os, "fork"),
    }
    return next((cause for cause, holds in obstacles.items() if holds), None)


def _possible(schedule: Plan, model: Model, native: Native, caller: Caller) -> Plan:
    """Without the scouts that could not help, or would not fit."""
    plain = Plan(schedule.stages[-1:])
    if schedule != plain and (cause := obstacle_to_scouts(model, native)):
        caller.remark(f"The model {cause}, so it is solved without scouts.")
        return plain
    if not schedule.further_cores:
        return schedule
    each = _MEMORY_FACTOR * native.megabytes() + _MEGABYTES_FOR_A_TREE
    if (room := max(int(available_megabytes() / each) - 1, 0)) < len(schedule.further_cores):
        caller.remark(
            f"Only {room} of {len(schedule.further_cores)} further cores are used: each needs about {each:.0f} MB."
        )
    return replace(schedule, further_cores=schedule.further_cores[:room])


def _matching(caller: Caller, native: Native) -> Iterator[tuple[str, WarmStart]]:
    for folder, warm_starts in caller.warm_starts.items():
        if cause := mismatch(warm_starts, native):
            caller.remark(f"The solve goes on without recall: {cause}")
        else:
            yield folder, warm_starts


@contextlib.contextmanager
def _listening(host: MainSolve, socket: Socket) -> Iterator[None]:
    is_over = threading.Event()

    def listen() -> None:
        while not is_over.is_set():
            host.board.wait(1.0)
            socket.call(lambda _: host.relay())

    (listener := threading.Thread(target=listen, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        host.board.ring()
        listener.join()
