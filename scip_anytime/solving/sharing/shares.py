"""The rule by which the members of one core share its time."""

from collections.abc import Sequence
from dataclasses import dataclass

from scip_anytime.solving.params import SolveParams


@dataclass
class Record:
    """What a member has done with its time."""

    weight: float
    is_ready: bool = True
    may_fade: bool = True
    seconds: float = 0.0
    idle_seconds: float = 0.0
    """The last of those, since its last notable gain."""
    recent_gain: float = 0.0
    recent_seconds: float = 0.0
    knows_a_solution: bool = True
    promise: float = 0.0
    """The gain that is expected of its unfinished work."""
    leads: bool = False


def shares(records: Sequence[Record], params: SolveParams) -> list[float]:
    """One part of the time goes by recent gain for the time, and the rest by the weights. Both fade while a member is
    idle. The shares add up to 1, unless no member is ready."""
    vigours = [_vigour(each, params) for each in records]
    # A member that has hardly run must not seem the best by one lucky gain.
    least_seconds = params.turn * sum(each.recent_seconds for each in records) + 1e-9
    rates = [_rate(each, least_seconds) ** params.greed for each in records]
    earned = [params.share_by_gain * rate * vigour for rate, vigour in zip(_normalised(rates), vigours, strict=True)]
    weights = _normalised([each.weight * vigour for each, vigour in zip(records, vigours, strict=True)])
    leaders = _normalised([float(each.leads and each.is_ready) for each in records])
    return _topped_up([params.share_of_a_leader * each for each in leaders], _topped_up(earned, weights))


def _topped_up(given: list[float], others: list[float]) -> list[float]:
    """What the `given` shares leave over goes by the `others`."""
    return [own + (1 - sum(given)) * other for own, other in zip(given, others, strict=True)]


def _rate(record: Record, least_seconds: float) -> float:
    return (record.recent_gain + record.promise) / (record.recent_seconds + least_seconds)


def _vigour(record: Record, params: SolveParams) -> float:
    """From 1, just after a notable gain, down towards 0."""
    if not (record.is_ready and record.may_fade):
        return float(record.is_ready)
    least = params.least_patience if record.knows_a_solution else params.patience_without_a_solution
    patience = least + record.seconds - record.idle_seconds
    return max((patience / (patience + record.idle_seconds)) ** params.fading, params.least_vigour)


def _normalised(numbers: list[float]) -> list[float]:
    total = sum(numbers) or 1.0
    return [each / total for each in numbers]
