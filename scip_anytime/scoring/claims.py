"""Catching wrong answers: what a run claims, against the other runs on its instance and the published value."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from scip_anytime.scoring.outcome import Outcome, Sense, Status, same_value, sign

# Published values are rounded, and a solver's tolerances move an optimum a little.
_CLAIM_TOLERANCE = 1e-5
_ROUNDING_TOLERANCE = 1e-6
CLAIMS = frozenset({Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.INFEASIBLE_OR_UNBOUNDED})


@dataclass(frozen=True)
class Known:
    """What a .solu file says of one instance."""

    value: float | None = None
    """The objective of the best published solution."""
    bound: float | None = None
    """No solution is better than this."""
    infeasible: bool = False
    unbounded: bool = False
    feasible: bool = False

    @property
    def optimum(self) -> float | None:
        return self.value if self.value == self.bound else None


class Referee:
    """Judges the runs on one instance. A verdict can change when a later run finds a better solution."""

    def __init__(self, sense: Sense, known: Known, outcomes: Iterable[Outcome] = ()) -> None:
        self.sense, self.known = sense, known
        self.best_found: float | None = None
        for outcome in outcomes:
            self.witness(outcome)

    def witness(self, outcome: Outcome) -> bool:
        """Take a run's checked solution as evidence. Returns whether it is the best so far."""
        if outcome.failed or not outcome.profile or self._impossible(value := outcome.profile[-1][1]):
            return False
        if self.best_found is not None and sign(self.sense) * (value - self.best_found) >= 0:
            return False
        self.best_found = value
        return True

    @property
    def reference_is_published(self) -> bool:
        published, found = self.known.value, self.best_found
        return published is not None and (found is None or not self._beats(found, published, _ROUNDING_TOLERANCE))

    @property
    def reference(self) -> float | None:
        """The best known value. Where a run has reached the published one, the run has it to more digits."""
        published, found = self.known.value, self.best_found
        if published is None or (found is not None and not self._beats(published, found, _ROUNDING_TOLERANCE)):
            return found
        return published

    def judged(self, outcome: Outcome) -> Outcome:
        """The outcome, as a failure if it is wrong."""
        fault = None if outcome.failed else self._fault(outcome)
        return replace(outcome, status=Status.WRONG, detail=fault) if fault else outcome

    def _beats(self, value: float, other: float, tolerance: float = _CLAIM_TOLERANCE) -> bool:
        return sign(self.sense) * (value - other) < 0 and not same_value(value, other, tolerance)

    def _impossible(self, value: float) -> str | None:
        if self.known.infeasible:
            return "found a solution, but the .solu file says infeasible"
        if self.known.bound is not None and self._beats(value, self.known.bound):
            return f"found {value:.10g}, but the .solu file says that nothing beats {self.known.bound:.10g}"
        return None

    def _fault(self, outcome: Outcome) -> str | None:
        value = outcome.profile[-1][1] if outcome.profile else None
        if value is not None and (fault := self._impossible(value)):
            return fault
        known, reference = self.known, self.reference
        bounded = known.bound is not None
        match outcome.status:
            case Status.OPTIMAL if value is None:
                return "claimed an optimum, but has no solution"
            case Status.OPTIMAL if known.unbounded:
                return "claimed an optimum, but the .solu file says unbounded"
            case Status.OPTIMAL if value is not None and reference is not None and self._beats(reference, value):
                return f"claimed that {value:.10g} is optimal, but a solution of {reference:.10g} is known"
            case Status.INFEASIBLE if reference is not None or known.feasible or known.unbounded:
                return "claimed infeasibility, but a solution is known"
            case Status.UNBOUNDED if bounded or known.infeasible:
                return "claimed unboundedness, against the .solu file"
            case Status.INFEASIBLE_OR_UNBOUNDED if bounded and reference is not None:
                return "claimed infeasibility or unboundedness, against the .solu file"
        return None
