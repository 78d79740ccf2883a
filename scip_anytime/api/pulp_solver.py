"""`solve` as one of PuLP's solvers."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pulp

from scip_anytime.api.options import Config
from scip_anytime.api.solve import prepared, solve_translated
from scip_anytime.errors import InputError
from scip_anytime.front_ends.options import OF_SOLVE, parameters, refuse_unknown, set_on
from scip_anytime.front_ends.pulp_models import IS_PULP_4, PulpModel
from scip_anytime.plan import Settings

_STATUSES = {
    "optimal": "Optimal",
    "infeasible": "Infeasible",
    "unbounded": "Unbounded",
    "inforunbd": "Undefined",
    "timelimit": "TimeLimit",
    "gaplimit": "GapLimit",
    "nodelimit": "NodeLimit",
    "userinterrupt": "Interrupted",
}
_AS_PARAMETERS = {"gapAbs": "limits/absgap", "maxNodes": "limits/nodes"}
_AS_OURS = {"gapRel": "gap", "threads": "cores", "logPath": "log"}
_KEYWORDS = (*OF_SOLVE, *_AS_PARAMETERS, *_AS_OURS, "warmStart", "keepFiles")


class PulpSolver(pulp.LpSolver):  # type: ignore[misc]
    """For `problem.solve(PulpSolver(...))`. It takes the keywords of PuLP's SCIP_PY and of `scip_anytime.solve`."""

    name = "scip_anytime"

    def __init__(
        self,
        config: Config = "anytime",
        cores: int | None = None,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        msg: bool = True,
        mip: bool = True,
        options: Sequence[str] | None = None,
        **keywords: Any,
    ) -> None:
        keywords |= {"config": config, "cores": cores, "gapRel": gapRel}
        keywords = {name: os.fspath(v) if isinstance(v, os.PathLike) else v for name, v in keywords.items()}
        super().__init__(mip=mip, msg=msg, options=list(options or ()), timeLimit=timeLimit, **keywords)
        self._arguments(self.optionsDict)  # to refuse bad ones now

    def available(self) -> bool:
        return True

    def copy(self) -> "PulpSolver":
        return PulpSolver(
            msg=self.msg, mip=self.mip, options=self.options, timeLimit=self.timeLimit, **self.optionsDict
        )

    def _arguments(self, keywords: dict[str, Any]) -> tuple[dict[str, Any], Settings]:
        """Those of `solve`, and SCIP's parameters."""
        refuse_unknown(keywords, _KEYWORDS)
        if keywords.get("keepFiles"):
            raise InputError("keepFiles does not apply: there are no files to keep")
        ours = {name: keywords[name] for name in OF_SOLVE if name in keywords}
        pulps = {_AS_OURS[name]: keywords[name] for name in _AS_OURS.keys() & keywords.keys()}
        for name, value in (pulps | {"time_limit": self.timeLimit}).items():
            if value is not None and ours.setdefault(name, value) != value:
                raise InputError(f"{name} is given twice, as {ours[name]} and under PuLP's name as {value}")
        words = [word.strip() for option in self.options for word in str(option).split("=", maxsplit=1)]
        if len(words) % 2:
            raise InputError(f"options are written as name=value, and {words[-1]} has no value")
        given = dict(zip(words[::2], words[1::2], strict=True))
        given |= {_AS_PARAMETERS[name]: keywords[name] for name in _AS_PARAMETERS.keys() & keywords.keys()}
        return ours, parameters(given)

    def actualSolve(self, lp: Any, **keywords: Any) -> Any:
        start = pulp.apis.core.clocks() if IS_PULP_4 else None
        arguments, settings = self._arguments(keywords := self.optionsDict | keywords)
        plan, options = prepared(lp, **arguments)
        if IS_PULP_4:  # its own solvers refuse variables that share a name, and those of PuLP 3 solve them
            lp.checkDuplicateVars()
        problem = PulpModel(lp, is_relaxed=not self.mip)
        set_on(model := problem.model, settings)
        translation = problem.translation if keywords.get("warmStart", True) else replace(problem.translation, held={})
        prints_log = options.prints_log if "log" in keywords else bool(self.msg)
        solve_translated(lp, translation, plan, replace(options, prints_log=prints_log))
        if not IS_PULP_4:
            return lp.status
        status = pulp.LpSolveStatus[_STATUSES.get(problem.status, "Stopped")]
        bound = None if model.isInfinity(abs(model.getDualbound())) else model.getDualbound()
        return self.buildStats(lp, status, problem.has_solution, start=start, best_bound=bound)


pulp.apis._all_solvers.append(PulpSolver)  # so that `getSolverFromDict` finds what `toDict` has written
