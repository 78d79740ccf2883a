"""The main solve: the user's own model. It takes the helpers' solutions, bounds and proofs, and tells the caller."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from scip_anytime.archive import WarmStart
from scip_anytime.scip.native import Vector
from scip_anytime.solve.exchange import TICK, Exchange, Seat
from scip_anytime.solve.helpers import Helpers
from scip_anytime.solve.pool import MAIN, Source

_LONGEST_WAIT = 0.03  # seconds between two looks at SCIP's limits and at the turns
_AT_A_LIMIT_ON_SOLUTIONS = ("sollimit", "bestsollimit")
_SOURCES = {Source.WARM_START: "recall", Source.LNS: "improver"}  # as `Solution.source` has always named them


@dataclass(frozen=True)
class Found:
    seconds: float
    objective: float
    source: str
    """As in `Solution`."""
    finder: str
    """For the model's own, the heuristic; otherwise the source."""
    values: Callable[[], Vector]


class Meter(Protocol):
    """What a measured run adds to a solve. Each core then has its own CPU clock, and every solution is checked."""

    def own_seconds(self) -> float:
        """The CPU time of this process alone."""

    def on_helpers(self, pids: list[int], seconds: Callable[[], float]) -> None:
        """The helpers have started. These share our core, so their CPU `seconds` count."""

    def on_bound(self) -> None:
        """The model has taken a helper's dual bound."""

    def on_false_solution(self, objective: float, culprit: str | None) -> None:
        """It only holds by the tolerance on integers, at the `culprit`; or without one, not at all."""


@dataclass(frozen=True)
class Caller:
    remark: Callable[[str], None]
    on_solution: Callable[[Found], object] | None = None
    """If it returns True, the solve ends."""
    warm_starts: Mapping[str, WarmStart] = field(default_factory=dict)
    """By the stages' folders."""
    fork_plugins: bool = False
    meter: Meter | None = None
    start: WarmStart | None = None
    """The user's own, which SCIP also gets as it is."""


def too_large(culprit: str) -> str:
    return (
        f"The model's big M is too large, as in {culprit}: SCIP has accepted a solution that holds only while an "
        "integer variable is slightly off a whole number. Use the smallest M that is valid, or an indicator constraint."
    )


def _noise(cost: float) -> float:
    """By how much two sums for the same solution can differ."""
    return 1e-6 + 1e-13 * abs(cost)


class MainSolve(Exchange):
    def __init__(self, seat: Seat, caller: Caller, helpers: Helpers, is_ordinary: bool) -> None:
        """A model that is not ordinary, as one with a pricer, is more than its original variables."""
        super().__init__(seat, seat.matrix.whole)
        self._caller, self._helpers, self._is_ordinary = caller, helpers, is_ordinary
        self._told, self._bound = math.inf, -math.inf
        self._has_enough = self._is_proved = self._has_waited = False

    def _on_improvement(self, is_start: bool) -> None:
        objective, entry, meter = self.problem.direction * self.cost, self._taking, self._caller.meter
        seconds = 0.0 if is_start else self.seat.clock()
        if not entry and (meter or self._helpers.jobs) and not self._holds() and meter:
            is_feasible = self._is_feasible_for_scip()
            meter.on_false_solution(objective, self._culprit() if is_feasible else None)
            self.native.interrupt()
            return
        if entry:  # SCIP's log says nothing while the model waits
            self.native.log(f"{seconds:.1f}s: a helper solve has found a solution with objective {objective:.10g}")
        if (
            self._caller.on_solution
            and not self._has_enough
            and self.cost < self._told - 1e-13 * max(abs(self.cost), 1)
        ):
            self._told, source, finder = self.cost, "model", self.native.finder()
            if entry and entry.slot != MAIN:
                source = finder = _SOURCES.get(entry.source) or self._helpers.jobs[entry.slot].place
            if self._caller.on_solution(
                Found(seconds, objective, source, finder, functools.cache(self.native.best_values))
            ):
                self._has_enough = True
                self.native.interrupt()

    def _holds(self) -> bool:
        if not self._is_ordinary:
            return self._is_feasible_for_scip()
        return self._post() if self._helpers.jobs else self.seat.integrality.rounded(self.native.best_values()).holds

    def _is_feasible_for_scip(self) -> bool:
        return bool(self.model.checkSol(self.model.getBestSol(), printreason=False, original=True))

    def _culprit(self) -> str:
        return self.seat.integrality.culprit(self.native.best_values())

    def on_heuristic(self, is_after_lp: bool) -> bool:
        if self._has_enough:
            self.native.interrupt()  # SCIP forgets one that came before it had transformed the model
        return bool(self._helpers.jobs) and super().on_heuristic(is_after_lp)

    def _look_at_the_pool(self) -> bool:
        """It waits inside SCIP's solve, so that SCIP's clock runs, and limits and the user's handlers act at once."""
        before = self.cost
        self.on_dual_bound()
        super()._look_at_the_pool()
        while True:
            self._helpers.read_the_clocks()
            now, must_wait = self.seat.clock(), self._helpers.advance()
            if must_wait or self._has_waited or not all(map(math.isnan, self.pool.proofs)):
                self.take_best(now)
            self._take_bound()
            self._is_proved, self._has_waited = self._has_proof(), must_wait
            if not must_wait or self._is_proved or self.native.is_stopped():
                return self.cost < before
            self.pool.wait(min(max(now / 200, TICK), _LONGEST_WAIT))

    def _take_bound(self) -> None:
        """One that is not below our best solution would be a proof, and those have their own check."""
        bound = float(self.pool.bounds[MAIN + 1 :].max())
        if self._bound < bound < self.cost and bound > self.problem.direction * self.model.getDualbound():
            self._bound = bound
            self.native.raise_dual_bound(self.problem.direction * bound)
            if self._caller.meter:
                self._caller.meter.on_bound()

    def _has_proof(self) -> bool:
        """Only with a solution of the proof's own cost in hand. A better one would show the proof to be false."""
        proofs = self.pool.proofs.tolist()
        return (
            any(each == self.cost or abs(each - self.cost) <= _noise(min(each, self.cost)) for each in proofs)
            and not self.untried()
        )

    def is_proved(self) -> bool:
        return self._is_proved

    def finish(self) -> None:
        self.on_solution()  # a solution that SCIP has transformed again fires no event
        if self._helpers.jobs and self.model.getStageName() in ("PRESOLVING", "PRESOLVED", "SOLVING"):
            if self.model.getStatus() not in _AT_A_LIMIT_ON_SOLUTIONS:
                self.take_best(math.inf)
            self._take_bound()
            self.model.getBestSol()  # PySCIPOpt remembers the one that was best when `optimize` returned
        if self._is_ordinary and not self._caller.meter and self.cost < math.inf:
            values = self.native.best_values()
            is_whole = (values == values.round())[: self.native.integer_count].all()
            if not (is_whole or self.seat.integrality.rounded(values).holds):
                self._caller.remark(too_large(self._culprit()))
