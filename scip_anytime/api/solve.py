from collections.abc import Callable
from typing import Any, TypeVar, overload

from scip_anytime.api.configs import Config, settings_of
from scip_anytime.api.options import check_cores, seconds
from scip_anytime.solvers.kinds import Solution, Solving
from scip_anytime.textfiles import StrPath

Model = TypeVar("Model")
OnSolution = Callable[[Solution], object]


@overload
def solve(
    model: StrPath,
    config: Config = ...,
    time_limit: float | str | None = ...,
    *,
    cores: int = ...,
    on_solution: OnSolution | None = ...,
) -> Any: ...


@overload
def solve(
    model: Model,
    config: Config = ...,
    time_limit: float | str | None = ...,
    *,
    cores: int = ...,
    on_solution: OnSolution | None = ...,
) -> Model: ...


def solve(
    model: Any,
    config: Config = "anytime",
    time_limit: float | str | None = None,
    *,
    cores: int = 1,
    on_solution: OnSolution | None = None,
) -> Any:
    """Solve a `pyscipopt.Model`, a Pyomo model or a PuLP problem, and return it; or a file, and return its Model.

    `config` is a schedule or any other configuration. What is set on the model holds, as for its `optimize()`.
    `time_limit` is in wall seconds; without it, the model's own `limits/time` is. `on_solution` gets each improvement
    at once, perhaps on another thread, and ends the solve if it returns True.
    """
    return prepared(model, config, time_limit, cores).solve(on_solution)


def prepared(model: Any, config: Config, time_limit: float | str | None, cores: int) -> Solving:
    """With all input read and checked."""
    limit = None if time_limit is None else seconds(time_limit, "the time limit")
    check_cores(cores)
    return Solving(model, lambda solver, scale: settings_of(config, solver, scale), limit, cores)
