"""What the runs on one instance are measured against, as more of them come in."""

from collections import deque

from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.objectives import Scale
from scip_anytime.scoring.outcome import Profile, sign

_RUNS_FOR_THE_CUTOFF = 40  # the latest


class RunningScale:
    def __init__(self, referee: Referee, time_limit: float) -> None:
        self._referee, self._time_limit = referee, time_limit
        self._worst: float | None = None
        self._latest: deque[tuple[Profile, float]] = deque(maxlen=_RUNS_FOR_THE_CUTOFF)
        self._scale: Scale | None = None

    def add(self, profile: Profile, seconds: float) -> None:
        """After the referee has seen the run."""
        self._scale = None
        if profile:
            firsts = [profile[0][1], *([] if self._worst is None else [self._worst])]
            self._worst = max(firsts, key=lambda value: sign(self._referee.sense) * value)
            self._latest.append((profile, seconds))

    @property
    def current(self) -> Scale:
        """The same object, until a run is added."""
        if self._scale is None:
            referee = self._referee
            reference = referee.reference or 0.0
            best = reference if referee.best is None else referee.best
            worst = best if self._worst is None else self._worst
            scale = Scale(referee.sense, self._time_limit, best, worst, reference, constant=referee.constant)
            self._scale = scale.with_cutoff(self._latest)
        return self._scale
