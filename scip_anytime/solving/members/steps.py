"""One step of LNS or of a warm start: solving a sub-MIP for as long as it keeps gaining."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from scip_anytime.kernel.library import Vector
from scip_anytime.kernel.matrix import Bounds
from scip_anytime.machine import spent_cpu_seconds
from scip_anytime.plan import Settings
from scip_anytime.scip.native import INFINITY
from scip_anytime.scip.portfolio import sub_mip_settings
from scip_anytime.solving.hooks import Hooks, Listener, has_own_handlers
from scip_anytime.solving.mip import Mip
from scip_anytime.solving.settings import SEED, apply_in_a_helper
from scip_anytime.solving.sharing.member import Seat
from scip_anytime.solving.sharing.processes import crash_of, exit_code_of, forked
from scip_anytime.solving.sub_mip import SubMips

_UNFINISHED = 3  # the exit status of a step in a process of its own


class Point(NamedTuple):
    """A solution that has passed the check."""

    cost: float
    values: Vector


class Step(NamedTuple):
    found: Point | None
    """If it is below the cutoff."""
    seconds: float
    is_finished: bool
    """Whether nothing better is left within its bounds."""


class Steps:
    def __init__(self, seat: Seat, settings: Settings) -> None:
        """The `settings` are laid over the usual ones for sub-MIPs."""
        self._seat, self._original, self._params = seat, seat.task.original, seat.task.params
        # The user's constraint handlers live only in their own model, so each step then has a fresh fork of that.
        self._sub_mips = None if has_own_handlers(self._original.native) else SubMips(self._original)
        self._solver = solver = self._sub_mips or self._original
        apply_in_a_helper({**sub_mip_settings(), **settings}, solver.model, solver.native, seat.slot)
        Hooks.of(solver.model).include(solver.model)
        self.seed: int = solver.model.getParam(SEED)

    def patience(self, effort: float = 1.0) -> float:
        """The seconds without a gain after which a step ends."""
        params, size = self._params, len(self._original.matrix.rows.terms.items)
        least = params.least_warm_step_seconds if len(self._seat.task.starts) else params.least_step_seconds
        return effort * max(params.step_patience * self._seat.clock(), params.step_seconds_per_nonzero * size, least)

    def solve(
        self,
        bounds: Bounds,
        cutoff: float,
        effort: float = 1.0,
        part: int = 0,
        may_go_on: Callable[[Mip], bool] = lambda mip: False,
    ) -> Step:
        """Each solution is posted at once. While the step `may_go_on`, its patience does not run out."""
        start, limit = spent_cpu_seconds(), self._original.direction * self._original.model.getObjlimit()
        pool, slot, search = self._seat.pool, self._seat.slot, _Search(self._seat, min(cutoff, limit), part)
        pool.open_steps[slot] = part, start
        pool.part_steps[slot, part] += 1

        def is_finished(mip: Mip) -> bool:
            return search.optimize(mip, round(effort * self._params.idle_nodes), self.patience(effort), may_go_on)

        if self._sub_mips:
            has_finished = (mip := self._sub_mips.within(bounds)) is None or is_finished(mip)
        else:
            has_finished = self._in_a_fork(bounds, is_finished)
            if (best := pool.best()) and best[0].slot == slot and best[0].cost < cutoff:
                search.found = Point(best[0].cost, best[1])
        seconds = spent_cpu_seconds() - start + 1e-6
        pool.open_steps[slot] = 0
        pool.part_seconds[slot, part] += seconds
        return Step(search.found, seconds, has_finished)

    def _in_a_fork(self, bounds: Bounds, is_finished: Callable[[Mip], bool]) -> bool:
        def work() -> int:
            self._original.native.set_bounds(np.arange(len(bounds.lower)), *bounds)
            return 0 if is_finished(self._original) else _UNFINISHED

        if (code := exit_code_of(forked(work)) or 0) != _UNFINISHED and (crash := crash_of(code)):
            raise RuntimeError(f"the solve of a sub-MIP has crashed: {crash}")
        return code == 0


class _Search(Listener):
    """It listens to the solve of one sub-MIP. Its bounds hold only there, so it posts none."""

    def __init__(self, seat: Seat, cutoff: float, part: int) -> None:
        self._seat, self._cutoff, self._part, self._seen = seat, cutoff, part, math.inf
        self.found: Point | None = None

    def optimize(self, mip: Mip, idle_nodes: int, patience: float, may_go_on: Callable[[Mip], bool]) -> bool:
        self._mip, self.model, self.native = mip, mip.model, mip.native
        mip.model.setObjlimit(mip.direction * min(self._cutoff, INFINITY))
        mip.native.overrule({"limits/stallnodes": idle_nodes})

        def progress() -> object:
            return time.process_time() if may_go_on(mip) else self._seen

        with Hooks.of(mip.model).calling(self), watchdog(progress, patience, mip.native.interrupt):
            try:
                mip.model.optimizeNogil()
            except Exception as error:
                if not str(error).startswith("SCIP:"):
                    raise
                return False  # as for SCIP's own heuristics, an error in a sub-MIP costs only that step
            self.on_solution()  # a solution that SCIP has transformed again fires no event
        return bool(mip.model.getStageName() == "SOLVED")

    def on_solution(self, is_start: bool = False) -> None:
        if (cost := self._mip.best_cost()) < self._seen:
            self._seen, checked = cost, self._seat.submit(self._mip.best_values(), self._part)
            to_beat = self.found.cost if self.found else self._cutoff
            if checked.cost < to_beat - 1e-9 * max(abs(checked.cost), 1):
                self.found = Point(checked.cost, checked.values)


@contextlib.contextmanager
def watchdog(progress: Callable[[], object], patience: float, interrupt: Callable[[], None]) -> Iterator[None]:
    """Interrupts once `progress` has stayed the same for so many CPU seconds. A helper is often paused, so SCIP's wall
    clock would not do, and its CPU clock would slow it down."""
    is_over = threading.Event()

    def watch() -> None:
        last, since = progress(), time.process_time()
        while not is_over.wait(patience / 10):
            if (current := progress()) != last:
                last, since = current, time.process_time()
            elif time.process_time() > since + patience:
                interrupt()

    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
