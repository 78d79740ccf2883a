"""One member's side of the board: it posts its better solutions, and takes those of the others."""

import math
import time
from collections.abc import Callable

from pyscipopt import Model

from scip_anytime.scip.native import Native
from scip_anytime.solve.plugins import NAME
from scip_anytime.solve.pool import Entry, SolutionPool, Source

Clock = Callable[[], float]

_SHARE_FOR_TAKING = 0.015  # of a member's time. SCIP checks each solution, which is slow in a large model


def is_better(cost: float, other: float, tolerance: float = 1e-9) -> bool:
    return cost < other and (math.isinf(other) or other - cost > tolerance * max(abs(cost), 1.0))


class Exchange:
    def __init__(
        self, model: Model, native: Native, board: SolutionPool, clock: Clock, lane: int, stage: int = 0
    ) -> None:
        self.model, self.native, self.board, self.clock = model, native, board, clock
        self.direction = 1 if model.getObjectiveSense() == "minimize" else -1
        self.lane, self._stage = lane, stage
        self._is_taking = False
        self.begin()

    def begin(self, source: Source = Source.WHOLE, patience: float = math.inf) -> None:
        """Before each solve of the model. Once a solution is known, it ends after `patience` seconds without a gain."""
        self.cost = self.own_cost = math.inf
        """Of SCIP's best solution, and of the best that it has not taken from another."""
        self._source, self._patience = source, patience
        self._gained_at = self.clock()
        self._tried: set[Entry] = set()
        self._edition, self._rest_until = b"", 0.0

    def send(self, is_start: bool = False) -> None:
        model = self.model
        if not (model.getNSols() and model.getNLimSolsFound()):  # SCIP also keeps those beyond the objective limit
            return
        # During the event, getPrimalbound() is still the bound before it.
        cost = self.direction * model.getSolObjVal(model.getBestSol())
        if cost < self.cost and not model.isInfinity(abs(cost)):
            self.cost = cost
            if not self._is_taking:
                self.own_cost, self._gained_at = cost, 0.0 if is_start else self.clock()
                self._found(Entry(cost, self._gained_at, self.lane, self._stage, self._source))

    def _found(self, post: Entry) -> None:
        if post.cost < self.board.best_cost() and self.is_feasible():
            self.board.post(post, self.native.best_values())

    def is_feasible(self) -> bool:
        return bool(self.model.checkSol(self.model.getBestSol(), printreason=False, original=True))

    def take(self) -> bool:
        if self._patience < math.inf and self.clock() > self._gained_at + self._patience and self.board.posts():
            self.native.interrupt()
        edition = self.board.edition()
        if edition == self._edition or (time.monotonic() < self._rest_until and not self.board.proofs()):
            return False
        self._edition, start = edition, time.monotonic()
        if has_taken := self.take_best(self._now()):
            self._rest_until = start + (time.monotonic() - start) / _SHARE_FOR_TAKING
        return has_taken

    def _now(self) -> float:
        return self.clock()

    def _untried(self) -> list[Entry]:
        return [post for post in self.board.posts() if post.cost < self.cost and post not in self._tried]

    def take_best(self, now: float = math.inf) -> bool:
        """Where each core has its own clock, a solution from another's future must wait."""
        for post in self._untried():
            if post.seconds > now or (values := self.board.values(post)) is None:
                self._edition = b""
                continue
            self._tried.add(post)
            self._is_taking = True
            try:
                if self.native.try_solution(values, NAME):
                    self.send()
                    return True
            finally:
                self._is_taking = False
        return False

    def is_proved(self) -> bool:
        return False

    def post_any_proof(self) -> None:
        if (status := self.model.getStatus()) in ("optimal", "infeasible"):
            cost = self.cost if status == "optimal" else math.inf
            self.board.post_proof(Entry(cost, self.clock(), self.lane))
