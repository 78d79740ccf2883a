"""`solve` as one of Pyomo's solvers: `SolverFactory("scip_anytime")`."""

import logging
import time
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Self

from pyomo.common.collections import Bunch

import scip_anytime

log = logging.getLogger(__name__)

_CAPABILITIES = ("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2")
_WITHOUT_FILES = {
    "keepfiles": "there are no files to keep",
    "solnfile": "give solution=FILE",
    "executable": "SCIP is built in",
}
# Every value of these is honoured: names are always Pyomo's own, and the model's values always a start.
_ALWAYS_SO = ("symbolic_solver_labels", "warmstart", "solver_io", "validate")


class PyomoSolver:
    """Its options are SCIP's parameters, and the keyword arguments of `scip_anytime.solve`."""

    name = "scip_anytime"

    def __init__(self, options: dict[str, Any] | None = None, **keywords: Any) -> None:
        self.options = Bunch()
        self.options.update(_of_solve(keywords) | dict(options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    @classmethod
    def api_version(cls) -> Any:
        from pyomo.common.enums import SolverAPIVersion

        return SolverAPIVersion.V1

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, capability: str) -> bool:
        return capability in _CAPABILITIES

    def default_variable_value(self) -> None:
        """Our results list every variable."""

    def version(self) -> tuple[int, ...]:
        return tuple(int(each) for each in scip_anytime.__version__.split(".") if each.isdigit())

    def set_options(self, text: str | dict[str, Any]) -> None:
        self.options.update(_parsed(text) if isinstance(text, str) else text)

    def solve(
        self,
        model: Any,
        tee: bool = False,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        load_solutions: bool = True,
        logfile: str | None = None,
        *,
        options_string: str = "",
        solver_options: dict[str, Any] | None = None,
        suffixes: Collection[str] = (),
        report_timing: bool = False,
        **keywords: Any,
    ) -> Any:
        from scip_anytime.api.solve import prepared, solve_translated
        from scip_anytime.front_ends.options import OF_SOLVE, parameters, set_on
        from scip_anytime.front_ends.pyomo_models import PyomoModel
        from scip_anytime.front_ends.pyomo_results import SUFFIXES

        if strangers := set(suffixes) - {*SUFFIXES, ".*"}:
            raise scip_anytime.InputError(f"the suffixes are {', '.join(SUFFIXES)}, and not {min(strangers)}")
        given = {**self.options, **(options or {}), **(solver_options or {}), **_parsed(options_string)}
        given |= _of_solve(keywords) | {
            name: v for name, v in (("time_limit", timelimit), ("log", logfile)) if v is not None
        }
        settings, began = parameters({name: v for name, v in given.items() if name not in OF_SOLVE}), time.monotonic()
        plan, ours = prepared(model, **{name: value for name, value in given.items() if name in OF_SOLVE})
        pyomo = PyomoModel(model, {**plan.settings, **settings}, SUFFIXES if ".*" in suffixes else suffixes)
        set_on(pyomo.model, settings)
        result, written = pyomo.result, time.monotonic()
        hand_back = (lambda: result.load_into(model)) if load_solutions else lambda: None
        ours = replace(ours, prints_log=ours.prints_log or bool(tee))
        solve_translated(model, replace(pyomo.translation, hand_back=hand_back), plan, ours)
        if report_timing:
            print(f"{written - began:12.2f} seconds required for presolve")
            print(f"{time.monotonic() - written:12.2f} seconds required for solver")
        if load_solutions and not result.has_solution:
            log.warning("No solution was loaded, as the solve has ended with the status %s.", pyomo.model.getStatus())
        return result.summary() if load_solutions else result.to_load_later()


def _parsed(options_string: str) -> dict[str, Any]:
    from pyomo.opt import OptSolver

    return dict(OptSolver._options_string_to_dict(options_string))


def _of_solve(keywords: dict[str, Any]) -> dict[str, Any]:
    """Raises InputError for any other that we cannot honour."""
    from scip_anytime.front_ends.options import OF_SOLVE, refuse_unknown

    refuse_unknown(keywords, (*OF_SOLVE, *_WITHOUT_FILES, *_ALWAYS_SO))
    for name, cause in _WITHOUT_FILES.items():
        if keywords.get(name):
            raise scip_anytime.InputError(f"{name} does not apply: {cause}")
    return {name: value for name, value in keywords.items() if name in OF_SOLVE}
