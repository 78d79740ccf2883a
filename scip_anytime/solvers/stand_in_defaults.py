"""A starting point for an outside solver whose space, being in irace's format, has no defaults."""

import itertools
import logging
import random
from collections.abc import Sequence
from dataclasses import replace

from scip_anytime.errors import Error
from scip_anytime.runs.pool import Pool
from scip_anytime.runs.target import Instance, Job
from scip_anytime.space.parameter import Settings, spell
from scip_anytime.space.sampling import anywhere
from scip_anytime.space.space import Space

log = logging.getLogger(__name__)

_ATTEMPTS = 12
_PROBE_SECONDS = 2.0


def with_working_defaults(
    space: Space, start: Settings, base: Settings, instances: Sequence[Instance], pool: Pool, time_limit: float
) -> Space:
    """The defaults become `start` over the first and middle values; or random values, if those fail or are forbidden.

    Without this, a crash of values that nobody chose would be blamed on the instances.
    """
    rng = random.Random(0)
    draws = ({parameter.name: anywhere(parameter, rng) for parameter in space} for _ in range(1000))
    allowed = (values for draw in itertools.chain([start], draws) if space.allows(values := {**draw, **base}))
    cause = "every combination is forbidden"
    for values, instance in zip(itertools.islice(allowed, _ATTEMPTS), itertools.cycle(instances), strict=False):
        active = space.active_values(values)
        while not pool.free:
            pool.wait(0.2)
        pool.submit(0, Job(instance, active, 0, time_limit, horizon=_PROBE_SECONDS))
        while not (ended := pool.wait(0.2)):
            pass
        if not (outcome := ended[0][1]).failed:
            shown = ", ".join(f"{name} = {spell(value)}" for name, value in active.items())
            log.info("The space has no defaults, so these stand in: %s", shown)
            parameters = [replace(each, default=values.get(each.name, each.default)) for each in space]
            return Space(parameters, space.ordered, space.forbidden)
        cause = outcome.detail
    raise Error(f"the target failed with each of the settings that we tried first. The last time: {cause}")
