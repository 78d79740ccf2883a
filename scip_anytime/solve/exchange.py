"""One `optimize()` and the pool: it posts its better solutions, and takes those of the other processes."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from pyscipopt import SCIP_LPSOLSTAT

from scip_anytime.solve.integrality import Integrality
from scip_anytime.solve.plugins import NAME
from scip_anytime.solve.pool import MAIN, Entry, Relaxation, SolutionPool, Source
from scip_anytime.solve.sub_mip import Matrix, Problem

Clock = Callable[[], float]

TICK = 0.005
"""The least seconds between two looks at the pool. It bounds their cost, and decides nothing."""
_SHARE_FOR_TAKING = 0.05  # of a solve's time. SCIP checks each solution that it takes, which is slow in a large model


@dataclass(frozen=True)
class Seat:
    """A process's place in the solve."""

    pool: SolutionPool
    slot: int
    clock: Clock
    """Its core's, since the solve began."""
    matrix: Matrix
    integrality: Integrality


class Exchange:
    """As it is, for a helper. The main solve adds to it."""

    def __init__(self, seat: Seat, problem: Problem, source: Source = Source.WHOLE_MODEL) -> None:
        self.seat, self.problem, self.pool = seat, problem, seat.pool
        self.model, self.native = problem.model, problem.native
        self.cost = math.inf
        """Of SCIP's best solution."""
        self.is_trusted = source == Source.WHOLE_MODEL
        """Whether its bounds and its proof hold for the user's model."""
        self._source = source
        self._takes_solutions = seat.slot == MAIN
        self._taking: Entry | None = None
        self._tried: set[Entry] = set()
        self._next_look = self._rest_until = 0.0

    def on_solution(self, is_start: bool = False) -> None:
        model = self.model
        if not (model.getNSols() and model.getNLimSolsFound()):  # SCIP also keeps those beyond the objective limit
            return
        # During the event, getPrimalbound() is still the bound before it.
        cost = self.problem.direction * model.getSolObjVal(model.getBestSol())
        if cost < self.cost and not model.isInfinity(abs(cost)):
            self.cost = cost
            self._on_improvement(is_start)

    def _on_improvement(self, is_start: bool) -> None:
        if not self._taking and not self._post():
            # SCIP now prunes by a solution that does not exist, so nothing more of this solve can be believed.
            self.is_trusted, self.pool.bounds[self.seat.slot] = False, -math.inf
            self.native.interrupt()

    def _post(self) -> bool:
        """The best solution, made whole. Returns whether it holds."""
        rounded = self.seat.integrality.rounded(self.problem.best_values())
        if rounded.cost < self.pool.best_cost():
            self.pool.post(Entry(rounded.cost, self.seat.clock(), self.seat.slot, self._source), rounded.values)
        return rounded.holds

    def on_dual_bound(self) -> None:
        if self.is_trusted and not self.model.isInfinity(abs(bound := self.model.getDualbound())):
            self.pool.bounds[self.seat.slot] = self.problem.direction * bound

    def on_heuristic(self, is_after_lp: bool) -> bool:
        if self._source != Source.WHOLE_MODEL:
            return False
        if self.pool.root_seconds[self.seat.slot] == math.inf:
            self._follow_the_root(is_after_lp)
        # SCIP skips the feasibility pump and its kin once it has any solution, even a warm start's poor one.
        self._takes_solutions |= is_after_lp or self.cost < math.inf or self.model.getNNodes() > 1
        if not self._takes_solutions or time.monotonic() < self._next_look:
            return False
        has_taken = self._look_at_the_pool()
        self._next_look = time.monotonic() + TICK
        return has_taken

    def _follow_the_root(self, is_after_lp: bool) -> None:
        model, count = self.model, self.seat.matrix.whole.native.integer_count
        if model.getNNodes() > 1:
            self.pool.root_seconds[self.seat.slot] = self.seat.clock()
        elif is_after_lp and model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            self.pool.post_relaxation(Relaxation(self.native.lp_values()[:count], self.native.reduced_costs(count)))

    def _look_at_the_pool(self) -> bool:
        now, start = self.seat.clock(), time.process_time()
        if has_taken := start >= self._rest_until and self.take_best(now):
            self._rest_until = start + (time.process_time() - start) / _SHARE_FOR_TAKING
        return has_taken

    def untried(self) -> list[Entry]:
        return [entry for entry in self.pool.entries() if entry.cost < self.cost and entry not in self._tried]

    def take_best(self, now: float) -> bool:
        """Where each core has its own clock, a solution from another's future must wait."""
        for entry in self.untried():
            if entry.seconds <= now and (values := self.pool.values(entry)) is not None:
                self._tried.add(entry)
                self._taking = entry
                try:
                    if self.native.try_solution(values[self.problem.columns], NAME):
                        self.on_solution()
                        return True
                finally:
                    self._taking = None
        return False

    def is_proved(self) -> bool:
        return False

    def finish(self) -> None:
        """After `optimize()`."""
        self.on_solution()  # a solution that SCIP has transformed again fires no event
        if not self.is_trusted:
            return
        if (status := self.model.getStatus()) not in ("optimal", "infeasible"):
            self.on_dual_bound()
        elif status == "infeasible":
            self.pool.proofs[self.seat.slot] = math.inf
        else:
            whole = self.seat.matrix.whole
            self.pool.proofs[self.seat.slot] = whole.direction * whole.native.objective(self.problem.best_values())
        self.pool.notify()
