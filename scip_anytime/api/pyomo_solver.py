"""`solve` as one of Pyomo's solvers: `SolverFactory("scip_anytime")`."""

from dataclasses import replace
from typing import Any, Self

from pyomo.common.collections import Bunch

from scip_anytime import __version__

_OUR_OPTIONS = ("config", "cores", "gap", "start", "solution", "on_solution")


class PyomoSolver:
    """Its options are SCIP's parameters, and the keyword arguments of `scip_anytime.solve`."""

    name = "scip_anytime"

    def __init__(self, options: dict[str, Any] | None = None, **arguments: Any) -> None:
        self.options = Bunch(**{name: arguments[name] for name in _OUR_OPTIONS if name in arguments} | (options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(each) for each in __version__.split(".") if each.isdigit())

    def solve(
        self,
        model: Any,
        tee: bool = False,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        load_solutions: bool = True,
        logfile: str | None = None,
        **_: Any,  # those about files and labels, which frameworks pass to every solver
    ) -> Any:
        from scip_anytime.api.solve import solve
        from scip_anytime.errors import InputError
        from scip_anytime.scip.catalogue import lookup
        from scip_anytime.solve.pyomo_models import PyomoModel

        given = {**self.options, **(options or {})}
        ours = {name: given.pop(name) for name in _OUR_OPTIONS if name in given}
        translated = PyomoModel(model, {})
        try:
            translated.model.setParams({lookup(name).name: lookup(name).parse(value) for name, value in given.items()})
        except ValueError as error:
            raise InputError(f"options: {error}") from None
        source = translated.source if load_solutions else replace(translated.source, hand_back=lambda: None)
        solve(source, time_limit=timelimit, log=logfile or bool(tee), **ours)
        return translated.results() if load_solutions else translated.results_to_load()
