"""Who is to blame for a failed run: its configuration, or an instance on which the defaults fail too."""

import math
from collections import defaultdict

from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.requests import Block, Request
from scip_anytime.space.space import DEFAULTS, Configuration

_SOUNDNESS_FACTOR = 10  # how much longer than a failed run the defaults must last to show that the instance is sound


class Faults:
    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self.count = 0
        self.instances: dict[str, str] = {}
        """Those on which the defaults fail, with the cause."""
        self.unexplained: dict[str, Request] = {}
        """Where something has failed: the run of the defaults that tells whether the instance is at fault."""
        self._failed_on: dict[Configuration, set[str]] = defaultdict(set)
        self._sound_for: dict[str, float] = defaultdict(float)

    def blame(self, configuration: Configuration, block: Block, outcome: Outcome) -> None:
        self.count += 1
        self._failed_on[configuration].add(block.instance)
        if configuration == DEFAULTS:
            self.instances.setdefault(block.instance, outcome.detail)
            self.unexplained.pop(block.instance, None)
        elif block.instance not in self.instances:
            # A false .solu line makes the best configurations look wrong long before the defaults get that far.
            patience = math.inf if outcome.status == Status.WRONG else _SOUNDNESS_FACTOR * outcome.seconds + 1
            needed = min(patience, self._time_limit)
            if self._sound_for[block.instance] < needed:
                horizon = needed if needed < self._time_limit / 2 else None
                self.unexplained.setdefault(block.instance, Request(DEFAULTS, block, horizon))

    def clear(self, instance: str, seconds: float) -> None:
        """The defaults have run on it for so long, and not failed."""
        self._sound_for[instance] = max(self._sound_for[instance], seconds)
        if (owed := self.unexplained.get(instance)) and seconds >= (owed.horizon or self._time_limit):
            del self.unexplained[instance]

    def are_with(self, configuration: Configuration) -> bool:
        return any(instance not in self.instances for instance in self._failed_on.get(configuration, ()))
