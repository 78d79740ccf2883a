"""Which runs are done again, because they tell of the machine and not of the settings."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace

from scip_anytime.errors import Error
from scip_anytime.scoring.outcome import Outcome, Status

WORKER_LOST = Outcome(Status.LOST, detail="its worker died")
PAUSED = "was paused from outside"
HUNG = "hung, using no CPU time"

_REPEATS_THAT_BLAME = 3
_MOST_MISHAPS = 20  # on one run


class Retries:
    def __init__(self) -> None:
        self._losses: Counter[tuple[Hashable, str]] = Counter()

    def settled(self, ticket: Hashable, outcome: Outcome) -> Outcome | None:
        """The outcome that stands, or None if the run must be done again."""
        if outcome.status != Status.LOST:
            return outcome
        self._losses[ticket, outcome.detail] += 1
        times = self._losses[ticket, outcome.detail]
        if outcome.detail in (WORKER_LOST.detail, PAUSED):
            if times >= _MOST_MISHAPS:
                cause = f"one run was lost {times} times: {outcome.detail}"
                raise Error(f"{cause}. Finished runs are stored; repeat the command.")
            return None
        if times < _REPEATS_THAT_BLAME:
            return None
        # A solver that is killed every time is most likely killed for its memory.
        return replace(outcome, status=Status.OVERRUN if outcome.detail == HUNG else Status.CRASH)
