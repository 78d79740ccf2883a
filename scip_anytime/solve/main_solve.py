"""The user's own model as a member. It also tells the caller of everyone's solutions, and heeds the scouts' proofs."""

import functools
import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pyscipopt import Model

from scip_anytime.archive import WarmStart
from scip_anytime.scip.native import Native, Vector
from scip_anytime.solve.exchange import Clock, Exchange, is_better
from scip_anytime.solve.pool import Entry, SolutionPool, Source
from scip_anytime.solve.processes import HelperProcesses

_TICK = 0.01  # seconds between two looks at SCIP's limits, while it waits for the opening
_SAME = 1e-6  # SCIP's own tolerance
_AT_A_LIMIT_ON_SOLUTIONS = ("sollimit", "bestsollimit")


@dataclass(frozen=True)
class Found:
    seconds: float
    objective: float
    source: str
    """`model`, `recall`, `lns`, or the place of a scout with other settings, as `stage 1` or `core 2`."""
    finder: str
    """For the model's own, the heuristic; otherwise the source."""
    values: Callable[[], Vector]


@dataclass(frozen=True)
class Caller:
    """What differs between a solve for a user, and a run that is measured."""

    remark: Callable[[str], None]
    on_solution: Callable[[Found], object] | None = None
    """If it returns True, the solve ends."""
    warm_starts: Mapping[str, WarmStart] = field(default_factory=dict)
    """By the stages' folders."""
    cpu_clock: Clock | None = None
    """The first core's. Then every other core has its own, too. Without it, all read the wall."""
    on_violation: Callable[[float], None] | None = None
    """If given, the model's own solutions are checked once more, against the original problem."""


class MainSolve(Exchange):
    def __init__(
        self,
        model: Model,
        native: Native,
        board: SolutionPool,
        clock: Clock,
        caller: Caller,
        helpers: HelperProcesses,
        has_team: bool,
    ) -> None:
        """Without a team, any scouts are on its own core, and it waits for them."""
        super().__init__(model, native, board, clock, lane=0)
        self._caller, self._helpers, self._has_team = caller, helpers, has_team
        self._is_trading = self._has_scouts = helpers.have_started
        self._telling, self._told = threading.RLock(), math.inf
        self._has_enough = False
        """Whether the caller has asked to stop."""

    def _found(self, post: Entry) -> None:
        objective, values = self.direction * post.cost, functools.cache(self.native.best_values)
        if self._caller.on_violation and not self.is_feasible():
            self._caller.on_violation(objective)
            self.native.interrupt()
            return
        if self._is_trading:
            self.relay()
            self.board.post(post, values())
        self._tell(Found(post.seconds, objective, "model", self.native.finder(), values))

    def _tell(self, found: Found) -> None:
        with self._telling:
            cost = self.direction * found.objective
            if self._caller.on_solution and not self._has_enough and is_better(cost, self._told, 1e-13):
                self._told = cost
                if self._caller.on_solution(found):
                    self._has_enough = True
                    self.native.interrupt()

    def relay(self) -> None:
        """Tell the caller what the scouts have posted."""
        for post in reversed(self.board.posts() if self._caller.on_solution else []):
            if post.lane and post.cost < self._told and (values := self.board.values(post)) is not None:
                place = f"core {post.lane + 1}" if self._has_team else f"stage {post.stage + 1}"
                source = place if post.source == Source.WHOLE else post.source.name.lower()
                self._tell(Found(post.seconds, self.direction * post.cost, source, source, values.copy))

    def _now(self) -> float:
        return self.clock() if self._has_team else math.inf

    def take(self) -> bool:
        if self._has_enough:
            self.native.interrupt()  # SCIP forgets one that came before it had transformed the model
        if self._is_trading and not self._has_team:
            return self._await_the_opening()
        if self._is_trading and self.board.edition() != self._edition:
            self.relay()
            return super().take()
        return False

    def _await_the_opening(self) -> bool:
        """Inside SCIP's solve, so that its clock runs, and its limits and the user's handlers act at once."""
        before = self.cost
        while not (self.native.is_stopped() or self.is_proved()) and self._helpers.are_running():
            self.board.wait(_TICK)
            self.relay()
            super().take()
        self._helpers.dismiss()
        self._take_the_rest()
        self._is_trading = False
        return self.cost < before

    def _take_the_rest(self) -> None:
        self.relay()
        if self.model.getStatus() not in _AT_A_LIMIT_ON_SOLUTIONS:
            self.take_best()

    def is_proved(self) -> bool:
        """Only with the proof's own solution in hand, and no better one, which would show the proof to be false."""
        return any(
            not (is_better(proof.cost, self.cost, _SAME) or is_better(self.cost, proof.cost, _SAME))
            and proof.seconds <= self._now()
            and not self._untried()
            for proof in self.board.proofs()
        )

    def finish(self) -> None:
        self.send()  # a solution that SCIP has transformed again fires no event
        if self._has_scouts and self.model.getStageName() in ("PRESOLVING", "PRESOLVED", "SOLVING"):
            self._take_the_rest()
            self.model.getBestSol()  # PySCIPOpt remembers the one that was best when `optimize` returned
