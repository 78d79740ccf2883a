"""The rule by which the members of one core share its time."""

from collections.abc import Sequence
from dataclasses import dataclass

from scip_anytime.solving.params import SolveParams


@dataclass
class Record:
    """What a member has done with its time."""

    weight: float
    is_ready: bool = True
    is_main: bool = False
    """The main solve never fades, since it is the surest way to the proof."""
    seconds: float = 0.0
    idle_seconds: float = 0.0
    """The last of those, since its last notable gain."""
    recent_gain: float = 0.0
    recent_seconds: float = 0.0
    knows_a_solution: bool = True
    promise: float = 0.0
    """The gain that is expected of its unfinished work."""
    leads: bool = False
    is_busy: bool = False
    """Amid work that shows its gain only at the end, such as a root node. It fades only after that."""


def shares(records: Sequence[Record], params: SolveParams, gap: float = 1.0) -> list[float]:
    """A leader gets most of the time. Of the rest, one part goes by recent gain for the time, and one by the weights.
    Both fade while a member is idle. The shares add up to 1, unless no member is ready."""
    vigours = [_vigour(each, params) for each in records]
    # A member that has hardly run must not seem the best by one lucky gain.
    least_seconds = params.turn * sum(each.recent_seconds for each in records) + 1e-9
    rates = [_rate(each, least_seconds) ** params.greed for each in records]
    earned = [params.share_by_gain * rate * vigour for rate, vigour in zip(_normalised(rates), vigours, strict=True)]
    room = max(gap, params.narrow_gap) ** 0.5
    own_weights = [each.weight if each.is_main else each.weight * room for each in records]
    weights = _normalised([weight * vigour for weight, vigour in zip(own_weights, vigours, strict=True)])
    leaders = _normalised([float(each.leads and each.is_busy and each.is_ready) for each in records])
    return _topped_up([params.share_of_a_leader * each for each in leaders], _topped_up(earned, weights))


def _topped_up(given: list[float], others: list[float]) -> list[float]:
    """What the `given` shares leave over goes by the `others`."""
    return [own + (1 - sum(given)) * other for own, other in zip(given, others, strict=True)]


def _rate(record: Record, least_seconds: float) -> float:
    return (record.recent_gain + record.promise) / (record.recent_seconds + least_seconds)


def _vigour(record: Record, params: SolveParams) -> float:
    """From 1, just after a notable gain, down towards 0."""
    if record.is_main or record.is_busy or not record.is_ready:
        return float(record.is_ready)
    least = params.least_patience if record.knows_a_solution else params.patience_without_a_solution
    patience = least + record.seconds - record.idle_seconds
    return max((patience / (patience + record.idle_seconds)) ** params.fading, params.least_vigour)


def _normalised(numbers: list[float]) -> list[float]:
    total = sum(numbers) or 1.0
    return [each / total for each in numbers]
