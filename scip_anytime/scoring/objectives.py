"""What a profile is worth. Every objective is also a loss: zero at best, and growing as a run goes on."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from scip_anytime.scoring.bounds import mip_gap, mip_gaps, primal_dual_integral, relative_gap
from scip_anytime.scoring.outcome import Outcome, Profile, Sense, Status, same_value, sign, until

_EXTENT = 0.9  # time and quality are mapped to [0, 0.9], and the reference point is (1, 1)
_UNREACHED_PENALTY = 10
_WEIGHT_OF_THE_GAP = 100  # in the search, each percent of MIP gap counts as one more run of the same length
_FENCE = 5  # the cut-off is so many times as far from the best value as the typical solution is


@dataclass(frozen=True, slots=True)
class Scale:
    """What the runs on one instance are measured against."""

    sense: Sense
    time_limit: float
    best: float
    worst: float
    reference: float
    """The value from which gaps are taken. Unlike `best`, it may come from a .solu file."""
    cutoff: float | None = None
    """For `hv-cut`, no solution counts as worse than this."""
    constant: float = 0.0

    @classmethod
    def of(
        cls,
        profiles: Iterable[Profile],
        sense: Sense,
        time_limit: float,
        reference: float | None = None,
        constant: float = 0.0,
        best: float | None = None,
    ) -> "Scale":
        """`best` is needed only if the profiles hold values that must not set it."""
        profiles = list(profiles)
        ends = [point[1] for profile in profiles if profile for point in (profile[0], profile[-1])] or [0.0]
        lowest, highest = (min(ends), max(ends)) if sense == "min" else (max(ends), min(ends))
        best = lowest if best is None else best
        scale = cls(sense, time_limit, best, highest, best if reference is None else reference, None, constant)
        return scale.with_cutoff((profile, time_limit) for profile in profiles)

    def with_cutoff(self, runs: Iterable[tuple[Profile, float]]) -> "Scale":
        """From profiles, each with the seconds that it covers.

        The typical solution is the median over all the time in which a run holds one that is not the best. Being a
        median, it ignores how bad the first solutions are; being a distance, it ignores a shift or a scaling.
        """
        direction = sign(self.sense)
        held = sorted(
            (direction * (value - self.best), stop - start)
            for profile, seconds in runs
            for start, stop, value in _strips(profile, seconds)
            if self._is_behind(value, self.best)
        )
        totals = list(itertools.accumulate(seconds for _, seconds in held))
        typical = next((far for (far, _), total in zip(held, totals, strict=True) if 2 * total >= totals[-1]), math.inf)
        return replace(self, cutoff=self.best + direction * min(_FENCE * typical, abs(self.worst - self.best)))

    def with_wider_cutoff(self, factor: float) -> "Scale":
        """Up to `factor` times as far from the best value. It stops at that value's size, and never comes nearer."""
        if self.cutoff is None:
            return self
        distance = abs(self.cutoff - self.best)
        wider = max(distance, min(factor * distance, abs(self.best - self.constant)))
        return replace(self, cutoff=self.best + sign(self.sense) * wider)

    def with_cutoff_as_worst(self) -> "Scale":
        return self if self.cutoff is None else replace(self, worst=self.cutoff)

    def _is_behind(self, value: float, other: float) -> bool:
        return sign(self.sense) * (value - other) > 0 and not same_value(value, other, self.constant)

    def normalised(self, profile: Profile) -> list[tuple[float, float]]:
        flat = not self._is_behind(self.worst, self.best)
        return [
            (
                _EXTENT * seconds / self.time_limit,
                0.0 if flat else _EXTENT * min(max((value - self.best) / (self.worst - self.best), 0.0), 1.0),
            )
            for seconds, value in profile
        ]

    def gap(self, value: float) -> float:
        """Berthold's primal gap, from 0 to 1."""
        return relative_gap(value, self.reference) if self._is_behind(value, self.reference) else 0.0


def _strips(points: Iterable[tuple[float, float]], end: float) -> Iterator[tuple[float, float, float]]:
    """(from, to, level) for each step of a staircase."""
    steps = list(points)
    for (start, level), (stop, _) in zip(steps, [*steps[1:], (end, 0.0)], strict=False):
        yield start, stop, level


def hypervolume(profile: Profile, scale: Scale) -> float:
    import moocore

    return float(moocore.hypervolume(scale.normalised(profile), ref=[1.0, 1.0])) if profile else 0.0


def cut_hypervolume(profile: Profile, scale: Scale) -> float:
    points = scale.with_cutoff_as_worst().normalised(profile)
    return math.fsum((stop - start) * (1 - quality) for start, stop, quality in _strips(points, 1.0))


def _decay(rate: float, start: float, end: float) -> float:
    """The integral of exp(-rate * x) from `start` to `end`."""
    return (math.exp(-rate * start) - math.exp(-rate * end)) / rate


def quality_weighted_hypervolume(profile: Profile, scale: Scale) -> float:
    """Under the weight exp(-20 q), the paper's equation (3)."""
    strips = _strips(scale.normalised(profile), 1.0)
    return math.fsum((stop - start) * _decay(20, quality, 1) for start, stop, quality in strips)


def extra_quality_weighted_hypervolume(profile: Profile, scale: Scale) -> float:
    """Under the weight exp(-10 (1 - t)) + exp(-100 q), the paper's equation (4)."""
    return math.fsum(
        _decay(10, 1 - stop, 1 - start) * (1 - quality) + (stop - start) * _decay(100, quality, 1)
        for start, stop, quality in _strips(scale.normalised(profile), 1.0)
    )


def primal_integral(profile: Profile, scale: Scale) -> float:
    gaps = [(0.0, 1.0), *((seconds, scale.gap(value)) for seconds, value in profile)]
    return math.fsum((stop - start) * gap for start, stop, gap in _strips(gaps, scale.time_limit))


def final_gap(profile: Profile, scale: Scale) -> float:
    return scale.gap(profile[-1][1]) if profile else 1.0


def final_quality(profile: Profile, scale: Scale) -> float:
    """Orders runs as their last objective values do, even where the gap is stuck at 1, and no solution comes last."""
    if not profile:
        return 2.0
    gap = final_gap(profile, scale)
    return gap if gap < 1 else 1 + scale.normalised(profile[-1:])[0][1]


def time_to_best(profile: Profile, scale: Scale) -> float:
    reached = (seconds for seconds, value in profile if not scale.gap(value))
    return next(reached, _UNREACHED_PENALTY * scale.time_limit)


def time_to_first(profile: Profile, scale: Scale) -> float:
    return profile[0][0] if profile else 2 * scale.time_limit


Goal = Literal["solutions", "proof", "first solution"]
FIRST_SOLUTION = "first-solution"


class Objective(ABC):
    name: str
    needs_bounds = False
    is_decided_late = False
    """Whether the first moments of a run say next to nothing about it."""

    @property
    def goal(self) -> Goal:
        """Each has its own settings to start from."""
        return "proof" if self.needs_bounds else "first solution" if self.name == FIRST_SOLUTION else "solutions"

    @property
    def for_short_runs(self) -> "Objective":
        return self

    @abstractmethod
    def curve(self, outcome: Outcome) -> Profile:
        """The points that are scored."""

    @abstractmethod
    def loss_by(self, seconds: float, outcome: Outcome, scale: Scale) -> float:
        """What the run has lost after `seconds`."""

    def loss(self, outcome: Outcome, scale: Scale) -> float:
        return self.loss_by(scale.time_limit, outcome, scale)

    def certain_loss(self, seconds: float, outcome: Outcome, scale: Scale) -> float:
        """The least that a run which is under way can end with."""
        return self.loss_by(seconds, outcome, scale)


@dataclass(frozen=True)
class _OfTheProfile(Objective):
    name: str
    score: Callable[[Profile, Scale], float]
    """A failed run is scored as an empty profile, which is the worst."""
    perfect: float = 0.0
    """The score of a run that has the best value from the start."""
    stand_in: str | None = None
    """If the start of a run says nothing about its score: the objective by which short runs are judged instead."""

    @property
    def for_short_runs(self) -> Objective:
        return OBJECTIVES[self.stand_in or self.name]

    def curve(self, outcome: Outcome) -> Profile:
        return outcome.profile

    def loss_by(self, seconds: float, outcome: Outcome, scale: Scale) -> float:
        """The loss of a run that finds the best value at that very moment."""
        if seconds >= scale.time_limit:
            return abs(self.perfect - self.score(outcome.profile, scale))
        start = until(outcome.profile, seconds)
        best = min(scale.best, scale.reference, *(value for _, value in start), key=lambda v: sign(scale.sense) * v)
        return abs(self.perfect - self.score((*start, (seconds, best)), scale))


class _PrimalDualIntegral(Objective):
    name, needs_bounds = "primal-dual-integral", True

    def curve(self, outcome: Outcome) -> Profile:
        return mip_gaps(outcome)

    def loss_by(self, seconds: float, outcome: Outcome, scale: Scale) -> float:
        return primal_dual_integral(outcome, min(seconds, scale.time_limit), scale.constant)


class _Proof(_PrimalDualIntegral):
    """The seconds to the proof. For a run that has none, a guess at them, which orders such runs by their gap."""

    name, is_decided_late = "proof", True

    def loss_by(self, seconds: float, outcome: Outcome, scale: Scale) -> float:
        start = outcome.until(seconds) if seconds < scale.time_limit else outcome
        if start.is_solved:
            return start.seconds
        seen = start.seconds if start.status == Status.STOPPED else scale.time_limit
        return seen * (2 + _WEIGHT_OF_THE_GAP * mip_gap(start, scale.constant))

    def certain_loss(self, seconds: float, outcome: Outcome, scale: Scale) -> float:
        return seconds


OBJECTIVES: dict[str, Objective] = {
    objective.name: objective
    for objective in (
        _OfTheProfile("hv-cut", cut_hypervolume, 1.0),
        _OfTheProfile("hv", hypervolume, 1.0),
        _OfTheProfile("whv-qual", quality_weighted_hypervolume, _decay(20, 0, 1)),
        _OfTheProfile("whv-xqual", extra_quality_weighted_hypervolume, _decay(10, 0, 1) + _decay(100, 0, 1)),
        _OfTheProfile("primal-integral", primal_integral),
        _OfTheProfile("final", final_quality, stand_in="primal-integral"),
        _OfTheProfile("time", time_to_best, stand_in="primal-integral"),
        _OfTheProfile(FIRST_SOLUTION, time_to_first),
        _Proof(),
        _PrimalDualIntegral(),
    )
}
DEFAULT_OBJECTIVE = "hv-cut"


@dataclass(frozen=True, slots=True)
class Cap:
    """A loss past which a run has lost. It travels with the run, so a distant worker can stop it."""

    objective: str
    scale: Scale
    loss: float

    def exceeded(self, seconds: float, outcome: Outcome) -> bool:
        return OBJECTIVES[self.objective].certain_loss(seconds, outcome, self.scale) > self.loss
