"""Large neighbourhood search (LNS): fix most integer variables as in the incumbent, solve for the rest, and again."""

import contextlib
import functools
import math
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from scip_anytime.plan import Stage
from scip_anytime.scip.native import INFINITY, Indices, Vector
from scip_anytime.solve.exchange import Exchange, Seat
from scip_anytime.solve.neighbourhoods import Neighbourhood, Neighbourhoods
from scip_anytime.solve.plugins import Plugins, has_own_handlers
from scip_anytime.solve.pool import Source
from scip_anytime.solve.processes import crash_of, exit_code_of, forked
from scip_anytime.solve.settings import apply_in_a_helper
from scip_anytime.solve.sub_mip import Problem, SubMips

_PATIENCE = 0.05  # a step ends after this share of the time so far without a gain
_TIMES_THE_SETUP = 5  # but it has at least so many times what it took to read the model, which shows its size
_IDLE_NODES = 200  # or after so many nodes without one
_FAILURES_BEFORE_MORE, _MORE = 10, 1.5
_FIRST_SHARE, _GROWTH, _LARGEST_SHARE = 0.15, 1.35, 0.95
_MEMORY = 0.7  # the part of a neighbourhood's record that outlasts each of its steps
_BLIND_SHARE = 0.3  # of the steps, spread over all neighbourhoods whatever their records
_FEW_VALUES = 10
# A stage with `seconds` gives way after a third of them without a gain, or after many failures.
_STALL, _MANY_FAILURES = 1 / 3, 25
_UNFINISHED = 3  # the exit status of a step in a process of its own


class Step(NamedTuple):
    gain: float
    """By how much it beat the incumbent. Infinite for a first solution."""
    seconds: float
    is_finished: bool
    """Whether nothing better is left under its fixings."""


@dataclass
class _Arm:
    """A neighbourhood, with its size and its record."""

    free: Neighbourhood
    share: float
    gain: float = 0.0
    seconds: float = 0.0

    def learn(self, step: Step, patience: float) -> None:
        """Small steps gain the most for their time, so it grows only when its steps finish without a gain."""
        if step.is_finished:
            self.share *= 1 if step.gain else _GROWTH ** (2 if step.seconds < patience / 4 else 1)
        else:
            self.share /= _GROWTH ** (1 if step.gain else 2)
        self.share = min(self.share, _LARGEST_SHARE)
        self.gain, self.seconds = _MEMORY * self.gain + step.gain, _MEMORY * self.seconds + step.seconds


class Lns:
    """Fixings have a value for each integer variable, and NaN leaves one free."""

    def __init__(self, seat: Seat, stage: Stage) -> None:
        self.seconds, self._seat, self._pool, self._whole = stage.seconds, seat, seat.pool, seat.matrix.whole
        start, count = _cpu_seconds(), self._whole.native.integer_count
        # The user's constraint handlers live only in their own model, so each step then has a fresh fork of that.
        self._sub_mips = None if has_own_handlers(self._whole.native) else SubMips(seat.matrix)
        solver = self._sub_mips or self._whole
        apply_in_a_helper(stage.settings, solver.model, solver.native, seat.slot)
        Plugins.of(solver.model).include(solver.model, takes_solutions=False)
        self._rng = default_rng(solver.model.getParam("randomization/randomseedshift"))
        self._lower, self._upper = seat.matrix.columns.lower[:count], seat.matrix.columns.upper[:count]
        # An integer with many values is an amount, which must be free to follow the choices, unless most are such.
        is_choice = self._upper - self._lower <= _FEW_VALUES
        self._may_fix = is_choice | (is_choice.mean() < 1 / 2)
        self._objective_limit = self._whole.direction * self._whole.model.getObjlimit()
        _ = seat.matrix.rows
        self._least_patience, self._failures = _TIMES_THE_SETUP * (_cpu_seconds() - start), 0

    @property
    def integers(self) -> Indices:
        return self._whole.native.integers

    @property
    def has_solution(self) -> bool:
        return self._pool.best_cost() < math.inf

    @property
    def _effort(self) -> float:
        return float(_MORE ** min(self._failures // _FAILURES_BEFORE_MORE, 20))

    @property
    def _patience(self) -> float:
        return self._effort * max(_PATIENCE * (self.seconds or self._seat.clock()), self._least_patience)

    def improve(self, earlier: Vector | None) -> None:
        """For ever; or, in a stage with seconds, until it stalls. `earlier` has the solutions of a warm start."""
        self._find_a_solution()
        kinds, count = Neighbourhoods(self._seat.matrix, self._rng), len(self._lower)
        arms = list[_Arm]()
        untried: list[Neighbourhood] = [kinds.walk, kinds.mutation, kinds.block, kinds.ruin]
        if earlier is not None:
            untried.insert(0, functools.partial(kinds.crossover, earlier))
        has_lp, spent, gained_at, usual_gain = False, 0.0, 0.0, 0.0
        while (best := self._pool.best_values()) is not None and not self._has_stalled(spent, gained_at):
            if not has_lp and (relaxation := self._pool.relaxation()):
                has_lp = True
                untried[:0] = (functools.partial(each, relaxation) for each in (kinds.core, kinds.rins))
            if untried:
                arms.append(arm := _Arm(untried.pop(0), min(arms[-1].share, _FIRST_SHARE) if arms else _FIRST_SHARE))
            else:
                arm = arms[self._rng.choice(len(arms), p=_chances(arms))]
            fixings, patience = best[:count], self._patience
            fixings[arm.free(fixings, arm.share)] = np.nan
            step = self.solve(fixings, Source.LNS)
            if step.gain:  # beside the recent ones, or one great leap from a poor solution would count for ever
                usual_gain = math.sqrt(step.gain * (usual_gain or step.gain))
            arm.learn(step._replace(gain=step.gain and step.gain / (step.gain + usual_gain)), patience)
            spent += step.seconds
            self._failures, gained_at = (0, spent) if step.gain else (self._failures + 1, gained_at)

    def _has_stalled(self, spent: float, gained_at: float) -> bool:
        """A small model fails often in little time, and its proof should not wait for a long stage."""
        if self.seconds is None:
            return False
        idle = spent - gained_at
        return idle >= _STALL * self.seconds or (self._failures >= _MANY_FAILURES and idle >= gained_at)

    def _find_a_solution(self) -> None:
        """Fix what the LP has at whole values (RENS: Berthold, 2014), then ever less of that, and at last nothing."""
        fixed = 1.0
        while not self.has_solution:
            relaxation, fixings = self._pool.relaxation(), np.full(len(self._lower), np.nan)
            if relaxation and fixed > _FIRST_SHARE:
                is_fixed = np.isclose(relaxation.values, relaxation.values.round()) & (
                    self._rng.random(len(fixings)) < fixed
                )
                fixings[is_fixed], fixed = relaxation.values[is_fixed].round(), fixed / _GROWTH
            if self.solve(fixings, Source.LNS).is_finished and np.isnan(fixings).all():
                return
            self._failures += _FAILURES_BEFORE_MORE * np.isnan(fixings).all()

    def solve(self, fixings: Vector, source: Source, seconds: float = math.inf) -> Step:
        """Once a solution is known, a step also ends when it has gone without a gain for a while."""
        start, before = _cpu_seconds(), self._pool.best_cost()
        is_fixed = self._may_fix & (self._lower <= fixings) & (fixings <= self._upper)
        lower, upper = (side.copy() for side in self._seat.matrix.columns[:2])
        places = np.flatnonzero(is_fixed)
        lower[places] = upper[places] = fixings[places]
        if self._sub_mips:
            problem = self._sub_mips.within(lower, upper)
            is_finished = problem is None or self._optimize(problem, source, seconds)
        else:

            def in_the_fork() -> int:
                self._whole.native.set_bounds(places, lower[places], upper[places])
                return 0 if self._optimize(self._whole, source, seconds) else _UNFINISHED

            if (code := exit_code_of(forked(in_the_fork)) or 0) != _UNFINISHED and (crash := crash_of(code)):
                raise RuntimeError(f"a step of LNS has crashed: {crash}")
            is_finished = code == 0
        own = min((each.cost for each in self._pool.entries() if each.slot == self._seat.slot), default=math.inf)
        is_gain = own < before - 1e-9 * max(abs(own), 1)
        return Step(before - own if is_gain else 0.0, _cpu_seconds() - start + 1e-6, is_finished)

    def _optimize(self, problem: Problem, source: Source, seconds: float) -> bool:
        model, exchange = problem.model, Exchange(self._seat, problem, source)
        model.setObjlimit(problem.direction * min(self._pool.best_cost(), self._objective_limit, INFINITY))
        nodes = round(self._effort * _IDLE_NODES) if self.has_solution or seconds == math.inf else -1
        problem.native.overrule(
            {"limits/stallnodes": nodes, "limits/softtime": -1, "limits/solutions": -1, "limits/bestsol": -1}
        )
        with Plugins.of(model).calling(exchange), self._watched(exchange, seconds, source == Source.WARM_START):
            try:
                model.optimizeNogil()
            except Exception as error:
                if not str(error).startswith("SCIP:"):
                    raise
                return False  # as for SCIP's own heuristics, an error in a sub-MIP costs only that step
            exchange.finish()
        return bool(model.getStageName() == "SOLVED")

    @contextlib.contextmanager
    def _watched(self, exchange: Exchange, seconds: float, awaits_the_root: bool) -> Iterator[None]:
        """By the CPU clock, since this process is often paused. SCIP's own CPU clock would slow it down.

        A warm start has one try at each step, so it `awaits_the_root` and its dives, until the tree has its own LP.
        """
        is_over, patience = threading.Event(), self._patience

        def watch() -> None:
            start = gained_at = time.process_time()
            cost = exchange.cost
            while not is_over.wait(patience / 10):
                now = time.process_time()
                is_at_the_root = awaits_the_root and exchange.model.getNNodes() <= 1 and not self._pool.relaxation()
                if exchange.cost < cost or is_at_the_root:
                    cost, gained_at = exchange.cost, now
                if now > start + seconds or (now > gained_at + patience and self.has_solution):
                    exchange.native.interrupt()

        (watcher := threading.Thread(target=watch, daemon=True)).start()
        try:
            yield
        finally:
            is_over.set()
            watcher.join()


def _cpu_seconds() -> float:
    return time.process_time() + sum(os.times()[2:4])


def _chances(arms: list[_Arm]) -> Vector:
    """By their recent gain for the time. The rest goes to all alike in time, so a slow one is drawn less often."""
    rates, speeds = np.array([(each.gain / each.seconds + 1e-300, 1 / math.sqrt(each.seconds)) for each in arms]).T
    return np.asarray(_BLIND_SHARE * speeds / speeds.sum() + (1 - _BLIND_SHARE) * rates / rates.sum())
