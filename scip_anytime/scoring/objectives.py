"""What a profile is worth. Every objective is also a loss: zero at best, and growing as a run goes on."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from scip_anytime.scoring.outcome import Profile, Sense, same_value, sign, until

_EXTENT = 0.9  # time and quality are mapped to [0, 0.9], and the reference point is (1, 1)
_UNREACHED_PENALTY = 10
_REACHED_GAP = 1e-6  # solvers' feasibility tolerance moves objective values by about this much


@dataclass(frozen=True, slots=True)
class Scale:
    """What the runs on one instance are measured against."""

    sense: Sense
    time_limit: float
    best: float
    worst: float
    reference: float
    """The value from which gaps are taken. Unlike `best`, it may come from a .solu file."""

    @classmethod
    def of(
        cls, profiles: Iterable[Profile], sense: Sense, time_limit: float, reference: float | None = None
    ) -> "Scale":
        ends = [point[1] for profile in profiles if profile for point in (profile[0], profile[-1])] or [0.0]
        best, worst = (min(ends), max(ends)) if sense == "min" else (max(ends), min(ends))
        return cls(sense, time_limit, best, worst, best if reference is None else reference)

    def normalised(self, profile: Profile) -> list[tuple[float, float]]:
        flat = same_value(self.best, self.worst)
        return [
            (
                _EXTENT * seconds / self.time_limit,
                0.0 if flat else _EXTENT * min(max((value - self.best) / (self.worst - self.best), 0.0), 1.0),
            )
            for seconds, value in profile
        ]

    def gap(self, value: float) -> float:
        """Berthold's primal gap, from 0 to 1."""
        if sign(self.sense) * (value - self.reference) <= 0 or same_value(value, self.reference):
            return 0.0
        if value * self.reference < 0:
            return 1.0
        return abs(value - self.reference) / max(abs(value), abs(self.reference))


def _strips(points: Iterable[tuple[float, float]], end: float) -> Iterator[tuple[float, float, float]]:
    """(from, to, level) for each step of a staircase."""
    steps = list(points)
    for (start, level), (stop, _) in zip(steps, [*steps[1:], (end, 0.0)], strict=False):
        yield start, stop, level


def hypervolume(profile: Profile, scale: Scale) -> float:
    import moocore

    return float(moocore.hypervolume(scale.normalised(profile), ref=[1.0, 1.0])) if profile else 0.0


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
    reached = (seconds for seconds, value in profile if scale.gap(value) <= _REACHED_GAP)
    return next(reached, _UNREACHED_PENALTY * scale.time_limit)


@dataclass(frozen=True)
class Objective:
    name: str
    score: Callable[[Profile, Scale], float]
    """A failed run is scored as an empty profile, which is the worst."""
    perfect: float = 0.0
    """The score of a run that has the best value from the start."""
    is_area: bool = True
    """Whether the start of a run says something about its score."""

    def loss(self, profile: Profile, scale: Scale) -> float:
        return abs(self.perfect - self.score(profile, scale))

    def loss_by(self, seconds: float, profile: Profile, scale: Scale) -> float:
        """The loss that is certain after `seconds`: that of a run which finds the best value at that very moment."""
        if seconds >= scale.time_limit:
            return self.loss(profile, scale)
        start = until(profile, seconds)
        best = min(scale.best, scale.reference, *(value for _, value in start), key=lambda v: sign(scale.sense) * v)
        return self.loss((*start, (seconds, best)), scale)


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("hv", hypervolume, 1.0),
        Objective("whv-qual", quality_weighted_hypervolume, _decay(20, 0, 1)),
        Objective("whv-xqual", extra_quality_weighted_hypervolume, _decay(10, 0, 1) + _decay(100, 0, 1)),
        Objective("primal-integral", primal_integral),
        Objective("final", final_quality, is_area=False),
        Objective("time", time_to_best, is_area=False),
    )
}


@dataclass(frozen=True, slots=True)
class Cap:
    """A loss past which a run has lost. It travels with the run, so a distant worker can stop it."""

    objective: str
    scale: Scale
    loss: float

    def exceeded(self, seconds: float, profile: Profile) -> bool:
        return OBJECTIVES[self.objective].loss_by(seconds, profile, self.scale) > self.loss
