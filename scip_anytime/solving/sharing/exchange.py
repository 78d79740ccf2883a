"""One `optimize()` of the whole model, and the pool. Only such a solve posts bounds and proofs."""

import math
import time

from pyscipopt import SCIP_LPSOLSTAT

from scip_anytime.errors import counted
from scip_anytime.solving.hooks import NAME, Listener
from scip_anytime.solving.mip import Mip
from scip_anytime.solving.sharing.check import Checked
from scip_anytime.solving.sharing.member import Seat
from scip_anytime.solving.sharing.pool import Posting, Relaxation


class Exchange(Listener):
    """It posts SCIP's better solutions, its root LP and its bounds, and hands SCIP the solutions of the others."""

    def __init__(self, seat: Seat, mip: Mip) -> None:
        self.seat, self.mip, self.pool = seat, mip, seat.pool
        self.model, self.native, self.params = mip.model, mip.native, seat.task.params
        self.cost = math.inf
        """Of SCIP's best solution, as SCIP sees it."""
        self.best: Checked | None = None
        """What the check has made of that."""
        self._taking: tuple[Posting, Checked] | None = None
        self._tried: set[Posting] = set()
        self._takes_solutions = self.has_left_the_root = False
        self._next_look = self._rest_until = 0.0

    @property
    def is_misled(self) -> bool:
        """Whether SCIP prunes by a solution that does not exist."""
        return self.best is not None and not self.best.is_as_good

    def before_presolving(self) -> None:
        self.native.separate_cardinality_indicators()

    def on_solution(self, is_start: bool = False) -> None:
        if (cost := self.mip.best_cost()) < self.cost:
            self.cost = cost
            self.best = self._taking[1] if self._taking else self._check_the_best()
            self._on_improvement(self.best, self._taking[0] if self._taking else None, is_start)

    def _check_the_best(self) -> Checked:
        return self.seat.submit(self.mip.best_values())

    def _on_improvement(self, best: Checked, taken: Posting | None, is_start: bool) -> None:
        pass

    def on_dual_bound(self) -> None:
        if not (self.is_misled or self.model.isInfinity(abs(bound := self.model.getDualbound()))):
            self.pool.bounds[self.seat.slot] = max(self.pool.bounds[self.seat.slot], self.mip.direction * bound)

    def on_heuristic(self, is_after_lp: bool) -> bool:
        if not self.has_left_the_root:
            self._follow_the_root()
        # SCIP skips the feasibility pump and its kin once it has any solution, even a poor one.
        self._takes_solutions |= is_after_lp or self.cost < math.inf or self.has_left_the_root
        if not self._takes_solutions or time.monotonic() < self._next_look:
            return False
        has_taken = self._look_at_the_pool()
        self._next_look = time.monotonic() + self.params.tick
        return has_taken

    def _follow_the_root(self) -> None:
        model, count = self.model, self.seat.task.original.native.integer_count
        if model.getNNodes() > 1:
            self.has_left_the_root, self.pool.is_busy[self.seat.slot] = True, False
        elif model.getNNodes() and model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            relaxation = Relaxation(self.native.lp_values()[:count], self.native.reduced_costs(count))
            self.pool.post_relaxation(self.seat.slot, relaxation)
            self.seat.note("at the root")

    def _look_at_the_pool(self) -> bool:
        if self.has_left_the_root:
            self.seat.note(counted(self.model.getNTotalNodes(), "node"))
        return self._take_if_rested(self.params.share_for_taking)

    def _take_if_rested(self, share_of_the_time: float) -> bool:
        start, cpu_start = time.monotonic(), time.thread_time()
        if has_taken := start >= self._rest_until and self.take_best(self.seat.clock()):
            self._rest_until = start + (time.thread_time() - cpu_start) / share_of_the_time
        return has_taken

    def untried(self) -> list[Posting]:
        return [each for each in self.pool.postings() if each.cost < self.cost and each not in self._tried]

    def take_best(self, now: float) -> bool:
        """Where each core has its own clock, a solution from another's future must wait."""
        for posting in self.untried():
            if posting.seconds <= now and (values := self.pool.values(posting)) is not None:
                self._tried.add(posting)
                self._taking = posting, Checked(values, posting.cost, is_as_good=True)
                try:
                    if self.native.try_solution(values, NAME):
                        self.on_solution()
                        return True
                finally:
                    self._taking = None
        return False

    def finish(self) -> None:
        """After `optimize()`."""
        self.on_solution()  # a solution that SCIP has transformed again fires no event
        status, nodes = self.model.getStatus(), counted(self.model.getNTotalNodes(), "node")
        if self.is_misled:
            self.seat.note("ended on a solution that fails the check")
        elif status in ("optimal", "infeasible"):
            self.pool.proofs[self.seat.slot] = self.best.cost if self.best else math.inf
            self.seat.note(f"proved it {status}, in {nodes}")
        else:
            self.on_dual_bound()
            self.seat.note(f"{status}, after {nodes}")
        self.pool.notify()
