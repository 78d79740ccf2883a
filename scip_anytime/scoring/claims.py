"""Catching wrong answers: what a run claims, against the other runs on its instance and the published value."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from scip_anytime.scoring.outcome import NOTHING_BEATS_THE_LIMIT, Outcome, Sense, Status, same_value, sign

_TOLERANCES_TO_CONVICT = 10  # calling a run wrong takes a margin
_SHORT_VALUE = 1e-4  # a published value that is rounded by more than this share is more likely exact, such as 3.5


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
    rounding: float = field(default=0.0, compare=False)
    """Half a unit of the last digit that the file gives."""

    @property
    def optimum(self) -> float | None:
        return self.value if self.value == self.bound else None


class Referee:
    """Judges the runs on one instance. A verdict can change when a later run finds a better solution."""

    def __init__(self, sense: Sense, known: Known, outcomes: Iterable[Outcome] = (), constant: float = 0.0) -> None:
        self.sense, self.known, self.constant = sense, known, constant
        self.best_found: float | None = None
        """Under the default tolerances. Only this is evidence against other runs."""
        self._best_loose: float | None = None
        self._best_proved: float | None = None
        for outcome in outcomes:
            self.witness(outcome)

    def witness(self, outcome: Outcome) -> bool:
        """Take a run's checked solution as evidence. Returns whether that may change a verdict."""
        if outcome.failed or not outcome.profile or self._impossible(value := outcome.profile[-1][1]):
            return False
        if outcome.is_loose:
            self._best_loose = self._better(value, self._best_loose)
            return False
        before = (self.best_found, self._best_proved)
        self.best_found = self._better(value, self.best_found)
        if outcome.status == Status.OPTIMAL:
            self._best_proved = self._better(value, self._best_proved)
        return (self.best_found, self._best_proved) != before

    @property
    def best(self) -> float | None:
        """The best value of any run; a loose one only if there is no other."""
        return self._best_loose if self.best_found is None else self.best_found

    @property
    def is_proved(self) -> bool:
        """Whether a run has proved the best known value optimal."""
        proved, known = self._best_proved, self.best_known
        return proved is not None and known is not None and not self._beats(known, proved)

    @property
    def best_known(self) -> float | None:
        """Where a run has reached the published value, the run has it to more digits."""
        published, found = self.known.value, self.best_found
        if published is None or found is None:
            return found if published is None else published
        rounding = self.known.rounding
        if self._best_proved is None or self._beats(found, self._best_proved):
            rounding = min(rounding, _SHORT_VALUE * abs(published - self.constant))
        return published if self._beats(published, found, rounding, tolerances=1) else found

    @property
    def reference(self) -> float | None:
        """The value from which gaps are measured."""
        return self._best_loose if self.best_known is None else self.best_known

    @property
    def reference_is_published(self) -> bool:
        published, found = self.known.value, self.best_found
        return published is not None and (found is None or not self._beats(found, published, self.known.rounding, 1))

    def judged(self, outcome: Outcome) -> Outcome:
        """The outcome, as a failure if it is wrong."""
        fault = None if outcome.failed else self._fault(outcome)
        return replace(outcome, status=Status.WRONG, detail=fault) if fault else outcome

    def only_solu_objects(self, outcome: Outcome) -> bool:
        """Of a run that was judged wrong: whether it would stand, were nothing published."""
        (unread := copy.copy(self)).known = Known()
        return not unread.judged(outcome).failed

    def _better(self, value: float, other: float | None) -> float:
        return value if other is None or sign(self.sense) * (value - other) < 0 else other

    def _beats(
        self, value: float, other: float, rounding: float = 0.0, tolerances: float = _TOLERANCES_TO_CONVICT
    ) -> bool:
        value += sign(self.sense) * rounding
        return sign(self.sense) * (value - other) < 0 and not same_value(value, other, self.constant, tolerances)

    def _impossible(self, value: float) -> str | None:
        known = self.known
        if known.infeasible:
            return "found a solution, but the .solu file says infeasible"
        if known.bound is not None and self._beats(value, known.bound, known.rounding):
            return f"found {value:.12g}, but the .solu file says that nothing beats {known.bound:.12g}"
        return None

    def _fault(self, outcome: Outcome) -> str | None:
        value = outcome.profile[-1][1] if outcome.profile else None
        if value is not None and (fault := self._impossible(value)):
            return fault
        known = self.known
        has_solution = self.best_known is not None or known.feasible
        is_bounded = known.bound is not None or self.is_proved
        match outcome.status:
            case Status.OPTIMAL if value is None:
                return "claimed an optimum, but has no solution"
            case Status.OPTIMAL if known.unbounded:
                return "claimed an optimum, but the .solu file says unbounded"
            case Status.OPTIMAL if value is not None:
                if (better := self._solution_beyond(value)) is not None:
                    return f"claimed that {value:.12g} is optimal, but a solution of {better:.12g} is known"
            case Status.INFEASIBLE if (has_solution or known.unbounded) and outcome.detail != NOTHING_BEATS_THE_LIMIT:
                return "claimed infeasibility, but a solution is known"
            case Status.UNBOUNDED if known.infeasible or is_bounded:
                return "claimed unboundedness, but the objective has a proved bound"
            case Status.INFEASIBLE_OR_UNBOUNDED if is_bounded and has_solution:
                return "claimed infeasibility or unboundedness, but a solution and a bound are known"
        if outcome.bounds and (better := self._solution_beyond(bound := outcome.bounds[-1][1])) is not None:
            return f"claimed that nothing beats {bound:.12g}, but a solution of {better:.12g} is known"
        return None

    def _solution_beyond(self, bound: float) -> float | None:
        solutions = ((self.best_found, 0.0), (self.known.value, self.known.rounding))
        return next(
            (each for each, rounding in solutions if each is not None and self._beats(each, bound, rounding)), None
        )
