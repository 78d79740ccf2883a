"""Which neighbourhood LNS tries next, and how large: adaptive LNS (Ropke and Pisinger, 2006; Hendel, 2022)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scip_anytime.kernel.library import Vector
from scip_anytime.solving.params import SolveParams


@dataclass
class Arm:
    """A neighbourhood's size, and its recent record."""

    size: float
    gain: float = 0.0
    seconds: float = 0.0


class Bandit:
    def __init__(self, params: SolveParams, rng: np.random.Generator, variables: int = 1) -> None:
        self._params, self._rng, self._usual_gain = params, rng, 0.0
        self._first_size, self._has_gained = min(params.first_size, params.most_free_at_first / variables), False
        self.arms: dict[str, Arm] = {}

    def choose(self, ready: Sequence[str]) -> str:
        """Each gets a first try once a step has failed, no larger than the one before has ended up."""
        tried, untried = (
            [name for name in ready if name in self.arms],
            [name for name in ready if name not in self.arms],
        )
        if untried and not (tried and self._has_gained):
            latest = [arm.size for arm in self.arms.values()][-1:]
            self.arms[untried[0]] = Arm(min([self._first_size, *latest]))
            return untried[0]
        return tried[self._rng.choice(len(tried), p=self.chances(tried))]

    def chances(self, names: Sequence[str]) -> Vector:
        """By their recent gain for the time. The rest goes to all alike, but less often to a slow one."""
        arms, blind = [self.arms[name] for name in names], self._params.blind_share
        rates = np.array([arm.gain / arm.seconds + 1e-300 for arm in arms])
        speeds = np.array([1 / math.sqrt(arm.seconds) for arm in arms])
        return np.asarray(blind * speeds / speeds.sum() + (1 - blind) * rates / rates.sum())

    def learn(self, name: str, gain: float, seconds: float, is_finished: bool, was_quick: bool) -> None:
        """Small steps gain the most for their time, so a neighbourhood grows only if it finishes without a gain."""
        arm, params, self._has_gained = self.arms[name], self._params, bool(gain)
        if not is_finished:
            arm.size /= params.growth if gain else params.growth**2
        elif not gain:
            arm.size = min(arm.size * (params.growth**2 if was_quick else params.growth), params.largest_size)
        if gain:  # beside the recent ones, or one great leap from a poor solution would count for ever
            self._usual_gain = math.sqrt(gain * (self._usual_gain or gain))
            gain /= gain + self._usual_gain
        arm.gain, arm.seconds = params.memory * arm.gain + gain, params.memory * arm.seconds + seconds
