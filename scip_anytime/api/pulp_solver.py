"""`solve` as one of PuLP's solvers."""

from typing import Any

import pulp

from scip_anytime.api.options import Config
from scip_anytime.api.solve import solve
from scip_anytime.solve.pulp_models import IS_PULP_4, PulpModel

_STATUSES = {
    "optimal": "Optimal",
    "infeasible": "Infeasible",
    "unbounded": "Unbounded",
    "inforunbd": "Undefined",
    "timelimit": "TimeLimit",
    "gaplimit": "GapLimit",
    "userinterrupt": "Interrupted",
}


class PulpSolver(pulp.LpSolver):  # type: ignore[misc]
    """For `problem.solve(PulpSolver(...))`. Other keyword arguments are those of `scip_anytime.solve`."""

    name = "scip_anytime"

    def __init__(
        self,
        config: Config = "anytime",
        cores: int = 1,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        msg: bool = True,
        mip: bool = True,
        **arguments: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, gapRel=gapRel)
        self.config, self.cores, self._arguments = config, cores, arguments

    def available(self) -> bool:
        return True

    def copy(self) -> "PulpSolver":
        return PulpSolver(
            self.config,
            self.cores,
            self.timeLimit,
            self.optionsDict.get("gapRel"),
            self.msg,
            self.mip,
            **self._arguments,
        )

    def actualSolve(self, lp: Any, **_: Any) -> Any:
        start = pulp.apis.core.clocks() if IS_PULP_4 else None
        translated = PulpModel(lp, is_relaxed=not self.mip)
        arguments = {"gap": self.optionsDict.get("gapRel"), "log": bool(self.msg), **self._arguments}
        solve(translated.source, self.config, self.timeLimit, cores=self.cores, **arguments)
        if not IS_PULP_4:
            return lp.status
        model = translated.model
        status = pulp.LpSolveStatus[_STATUSES.get(model.getStatus(), "Stopped")]
        bound = None if model.isInfinity(abs(model.getDualbound())) else model.getDualbound()
        return self.buildStats(lp, status, translated.has_solution, start=start, best_bound=bound)
