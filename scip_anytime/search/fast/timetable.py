"""When the last leader climbs the ladder, and when it is simplified."""

from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.protocol import Budget
from scip_anytime.space.space import Configuration


class Timetable:
    """Its moments are shares of the budget."""

    def __init__(self, budget: Budget, rungs: list[Rung]) -> None:
        """`rungs` is the ladder itself, which may change."""
        self._budget, self._rungs = budget, rungs
        self._leader: Configuration | None = None
        self._simplify_at = 0.0

    def note(self, leader: Configuration) -> None:
        """A new leader puts off the simplifying."""
        if leader != self._leader:
            self._leader = leader
            # With few long runs to judge them, more simplifying would only be more gambles.
            settled_at = self._budget.progress + k.SETTLED if self._rungs[-1].runs_left >= k.FEW_RUNS else 1
            self._simplify_at = max(self._simplify_at, min(settled_at, 1 - k.SIMPLIFYING_SHARE))

    def plan_another_round(self) -> None:
        """In half of the time that is left."""
        self._simplify_at = (self._budget.progress + 1) / 2

    @property
    def is_closing(self) -> bool:
        """Whether it is time for the last leader to climb the ladder."""
        budget, upper = self._budget, self._rungs[1:]
        seconds = sum(rung.race_seconds for rung in upper) / min(budget.workers, k.RUNS_IN_A_RACE)
        climb = max(seconds / budget.max_seconds, 2 * k.RUNS_IN_A_RACE * len(upper) / budget.max_runs)
        return budget.progress >= max(self._simplify_at - climb, 1 / 2)

    @property
    def is_climbing(self) -> bool:
        return any(rung.has_favourite for rung in self._rungs[1:])

    @property
    def is_time_to_simplify(self) -> bool:
        """A climb that is under way may take half of that time."""
        return self._budget.progress >= ((self._simplify_at + 1) / 2 if self.is_climbing else self._simplify_at)
