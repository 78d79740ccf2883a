"""The portfolio's stored real runs as a solver for the simulated clock. Its space is the choice of a candidate."""

from benchmarks.portfolio import SECONDS, scales, stored_runs
from scip_anytime.scoring.objectives import primal_integral
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Space


class Replay:
    time_limit = SECONDS["short"]

    def __init__(self):
        self._runs = stored_runs("short")
        self.instances = sorted(self._runs["default"])
        self._scales = scales(self.time_limit)
        self.space = Space([Parameter("candidate", "categorical", "default", tuple(self._runs), coarse=True)])
        self.members = [self.space.configuration({"candidate": label}) for label in self._runs if label != "default"]

    def solve(self, settings, block):
        """Negated, since the simulation maximises. There is one seed."""
        profile = self._runs[settings.get("candidate", "default")][self.instances[int(block.instance[1:])]]
        return Outcome(Status.TIME_LIMIT, tuple((seconds, -value) for seconds, value in profile), self.time_limit)

    def true_loss(self, configuration):
        runs = self._runs[configuration.assigned.get("candidate", "default")]
        return sum(primal_integral(runs[name], self._scales[name]) for name in self.instances)
