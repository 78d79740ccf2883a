"""A synthetic solver that is as fickle as SCIP: a setting alters only some runs, and an altered run has new luck."""

import math
import random

from scip_anytime.scoring.outcome import Outcome, Status, until
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Space
from tests.simulation import OPTIMUM, mean_loss

_STEPS = 12
# On average, the log of the factor by which each switch slows a run. The first 16 make a good start.
_SLOWDOWNS = [-0.6, -0.4, -0.3, *[-0.12] * 4, *[-0.05] * 4, *[0.0] * 5, -0.15, -0.08, -0.04, *[0, 0.05, 0.1, 0.3] * 5]


class Rugged:
    time_limit = 5.0
    space = Space(Parameter(f"switch{number}", "bool", False, (False, True)) for number in range(len(_SLOWDOWNS)))
    start = space.configuration({f"switch{number}": True for number in range(16)})

    def solve(self, settings, block):
        acts_from = {}
        for name in sorted(settings):
            number = int(name.removeprefix("switch"))
            reach = 1.0 if number < 3 else 0.5
            if random.Random(f"{name}{block}").random() < reach:
                acts_from[name] = (0 if number % 3 != 1 else _STEPS // 2, _SLOWDOWNS[number] / reach)
        # A steady timer, for a noisy one hides the ties by which a good start can be worn down.
        timer = random.Random(f"{sorted(settings)}{block}").lognormvariate(0, 0.02)
        seconds, gap, profile = 0.0, 0.25, []
        for step in range(_STEPS):
            acting = {name: slowdown for name, (first, slowdown) in acts_from.items() if first <= step}
            luck = random.Random(f"{list(acting)}{block}{step}")
            seconds += 0.12 * 1.6**step * timer * math.exp(sum(acting.values())) * luck.lognormvariate(0, 0.6)
            gap *= luck.uniform(0.5, 0.9)
            profile.append((seconds, OPTIMUM * (1 - gap)))
        return Outcome(Status.TIME_LIMIT, until(profile, self.time_limit), self.time_limit)

    def true_loss(self, configuration):
        return mean_loss(self, configuration, "primal-integral", instances=20, runs=300)
