"""The `optimize()` of the user's model. It takes the helpers' solutions, bounds and proofs, and tells the caller."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from scip_anytime.archive import WarmStart
from scip_anytime.kernel.library import Vector
from scip_anytime.plan import MAIN_SOLVE, WARM_START
from scip_anytime.solving.log import SolveLog
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.sharing.check import Checked
from scip_anytime.solving.sharing.exchange import Exchange
from scip_anytime.solving.sharing.pool import CALLER, Posting
from scip_anytime.solving.sharing.scheduler import Scheduler

_AT_A_LIMIT_ON_SOLUTIONS = ("sollimit", "bestsollimit")


@dataclass(frozen=True)
class Found:
    """A better solution, which has passed the check."""

    seconds: float
    objective: float
    source: str
    """The member's name."""
    values: Vector


class Meter(Protocol):
    """What a measured run adds to a solve. Each core then has its own CPU clock."""

    def own_seconds(self) -> float:
        """The CPU time of this process alone."""

    def on_helpers(self, pids: list[int], seconds: Callable[[], float]) -> None:
        """The helpers have started. These share our core, so their CPU `seconds` count."""

    def on_bound(self) -> None:
        """The model has taken a helper's dual bound."""


@dataclass(frozen=True)
class Caller:
    remark: Callable[[str], None]
    on_solution: Callable[[Found], object] | None = None
    """If it returns True, the solve ends."""
    warm_start: WarmStart | None = None
    fork_plugins: bool = False
    meter: Meter | None = None
    recovers: bool = True
    """Whether a solve whose answer fails the check is repeated. If not, it raises FalseAnswer."""
    params: SolveParams = field(default_factory=SolveParams)


@dataclass
class Course:
    """What outlasts one `optimize()`, should the model need another."""

    caller: Caller
    scheduler: Scheduler
    log: SolveLog
    is_ordinary: bool
    """A model that is not, as one with a pricer, is more than its original variables."""
    start_cost: float = math.inf
    """Of the best earlier solution that holds as it is."""
    finds: list[tuple[str, float]] = field(default_factory=list)
    """The source and the cost of each solution that the caller was told of."""
    has_enough: bool = False


class OwnSolve(Exchange):
    """While a helper has the first core, it waits inside SCIP's solve, so that limits and handlers act at once."""

    def __init__(self, course: Course, only_hands_back: bool = False) -> None:
        seat = course.scheduler.seat(CALLER)
        super().__init__(seat, seat.task.original)
        self._course, self._scheduler, self._only_hands_back = course, course.scheduler, only_hands_back
        self._takes_solutions, self._bound = True, -math.inf
        self._is_proved = self._has_waited = False
        self._has_worked = len(self._scheduler.places) == 1

    @property
    def is_sound(self) -> bool:
        """Whether the model's best solution holds as it is."""
        return self.best is None or (self.best.is_as_good and not self.best.is_repaired)

    def _check_the_best(self) -> Checked:
        if self._course.is_ordinary:
            return super()._check_the_best()
        holds = self.model.checkSol(self.model.getBestSol(), printreason=False, original=True)
        return Checked(self.native.best_values(), self.cost if holds else math.inf, holds)

    def _on_improvement(self, best: Checked, taken: Posting | None, is_start: bool) -> None:
        course = self._course
        if self.is_misled:
            self.native.interrupt()
            return
        told = course.finds[-1][1] if course.finds else math.inf
        if course.has_enough or best.cost >= told - 1e-13 * max(abs(best.cost), 1):
            return
        source = self._source_of(best, taken, is_start)
        found = Found(0.0 if is_start else self.seat.clock(), self.mip.direction * best.cost, source, best.values)
        course.finds.append((source, best.cost))
        if taken or is_start:
            course.log.line(
                f"{found.seconds:.1f}s: {source} has found a solution with objective {found.objective:.10g}"
            )
        if course.caller.on_solution and course.caller.on_solution(found):
            course.has_enough = True
            self.native.interrupt()

    def _source_of(self, best: Checked, taken: Posting | None, is_start: bool) -> str:
        if is_start and (postings := self.pool.postings()) and postings[0].cost == best.cost:
            taken = postings[0]  # a second `optimize()` begins with the pool's best
        if taken is None or taken.slot == CALLER:
            return WARM_START if best.cost == self._course.start_cost else MAIN_SOLVE
        member = self._scheduler.places[taken.slot].member
        return f"{member.name}/{member.parts[taken.part - 1]}" if taken.part else member.name

    def on_heuristic(self, is_after_lp: bool) -> bool:
        if self._course.has_enough or self.is_misled:
            self.native.interrupt()  # SCIP forgets one that came before it had transformed the model
        return not self._course.has_enough and super().on_heuristic(is_after_lp)

    def _look_at_the_pool(self) -> bool:
        before, params, log = self.cost, self.params, self._course.log
        self.on_dual_bound()
        while True:
            must_wait = self._scheduler.advance()
            if self._has_waited > must_wait or not all(map(math.isnan, self.pool.proofs)):
                self.take_best(self.seat.clock())
            else:
                self._take_if_rested(params.share_for_telling if must_wait else params.share_for_taking)
            self._take_bound()
            self._is_proved, self._has_waited = self._has_proof(), must_wait
            if self._only_hands_back and not self._is_proved:
                self.native.interrupt()
            if self._is_proved or self.native.is_stopped():
                break
            log.relay()
            log.status(now := self.seat.clock(), self._scheduler.shares())
            if not must_wait:
                self._has_worked = True
                log.let_scip_speak(True)
                break
            self.pool.wait(min(max(now / 200, params.tick), params.longest_tick))
        return self.cost < before

    def _take_bound(self) -> None:
        """One that is not below our best solution would be a proof, and those have their own check."""
        bound, known = float(self.pool.bounds.max()), min(self.cost, self.pool.best_cost())
        if self._bound < bound < known and bound > self.mip.direction * self.model.getDualbound():
            self._bound = bound
            self.native.raise_dual_bound(self.mip.direction * bound)
            if meter := self._course.caller.meter:
                meter.on_bound()

    def _has_proof(self) -> bool:
        """Only with a solution of the proof's cost in hand. A clearly better one shows the proof to be false."""
        cost, is_same = self.best.cost if self.best else math.inf, self.seat.checker.is_same
        noise = 1e-6 + 1e-13 * abs(cost) if self.best else 0.0  # by which two sums for one solution can differ
        has_one = any(cost <= proof + noise and is_same(cost, proof) for proof in self.pool.proofs.tolist())
        return has_one and not self.is_misled and not self.untried()

    def is_proved(self) -> bool:
        return self._is_proved

    def finish(self) -> None:
        if self._has_worked and not self._is_proved:
            super().finish()
        if self._course.is_ordinary and self.model.getStageName() in ("PRESOLVING", "PRESOLVED", "SOLVING"):
            # A caller who has had enough hears of no more, and the model must hold what their file does.
            if not self._course.has_enough and self.model.getStatus() not in _AT_A_LIMIT_ON_SOLUTIONS:
                self.take_best(math.inf)
            if not self.is_misled:
                self._take_bound()
        self.on_solution()
        if self.model.getNSols():
            self.model.getBestSol()  # PySCIPOpt remembers the one that was best when `optimize` returned
