from collections.abc import Callable
from typing import Any, TypeVar

from scip_anytime.api.options import Config, check_cores, plan_of, seconds
from scip_anytime.solve import plans
from scip_anytime.solve.call import Solution, Solving

Model = TypeVar("Model")
OnSolution = Callable[[Solution], object]


def solve(
    model: Any,
    config: Config = "anytime",
    time_limit: float | str | None = None,
    *,
    cores: int = 1,
    on_solution: OnSolution | None = None,
) -> Any:
    return prepared(model, config, time_limit, cores).solve(on_solution)


def prepared(model: Any, config: Config, time_limit: float | str | None, cores: int) -> Solving:
    """With all input read and checked."""
    limit = None if time_limit is None else seconds(time_limit, "the time limit")
    check_cores(cores)
    return Solving(model, plans.on_cores(plan_of(config, plans), cores), limit, False)
