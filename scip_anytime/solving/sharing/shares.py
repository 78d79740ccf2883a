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


def shares(records: Sequence[Record], params: SolveParams) -> list[float]:
    """One part of the time goes by the weights, which fade while a member is idle, and one by recent gain for the time.

    They add up to 1, unless no member is ready.
    """
    weights = [_faded_weight(each, params) for each in records]
    # A member that has hardly run must not seem the best by one lucky gain.
    least_seconds = params.turn * sum(each.recent_seconds for each in records) + 1e-9
    rates = [
        (each.recent_gain / (each.recent_seconds + least_seconds)) ** params.greed if weight else 0.0
        for each, weight in zip(records, weights, strict=True)
    ]
    by_gain = params.share_by_gain if any(rates) else 0.0
    pairs = zip(_normalised(weights), _normalised(rates), strict=True)
    return [(1 - by_gain) * weight + by_gain * rate for weight, rate in pairs]


def _faded_weight(record: Record, params: SolveParams) -> float:
    if not record.is_ready:
        return 0.0
    if not record.may_fade:
        return record.weight
    patience = params.least_patience + record.seconds - record.idle_seconds
    return record.weight * max((patience / (patience + record.idle_seconds)) ** 2, params.least_weight)


def _normalised(numbers: list[float]) -> list[float]:
    total = sum(numbers) or 1.0
    return [each / total for each in numbers]
