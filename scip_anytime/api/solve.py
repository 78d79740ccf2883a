"""`solve`. It imports nothing of the tuner's, so that a process's first call is quick."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

from scip_anytime.api.options import Config, check_cores, fraction, plan_of, seconds
from scip_anytime.files import StrPath
from scip_anytime.solve import plans
from scip_anytime.solve.call import Options, Solution, solve_for_user
from scip_anytime.solve.starts import Start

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
    gap: float | str | None = ...,
    start: Start | None = ...,
    solution: StrPath | None = ...,
    log: StrPath | bool | None = ...,
    fork_plugins: bool = ...,
) -> Any: ...


@overload
def solve(
    model: Model,
    config: Config = ...,
    time_limit: float | str | None = ...,
    *,
    cores: int = ...,
    on_solution: OnSolution | None = ...,
    gap: float | str | None = ...,
    start: Start | None = ...,
    solution: StrPath | None = ...,
    log: StrPath | bool | None = ...,
    fork_plugins: bool = ...,
) -> Model: ...


def solve(
    model: Any,
    config: Config = "anytime",
    time_limit: float | str | None = None,
    *,
    cores: int = 1,
    on_solution: OnSolution | None = None,
    gap: float | str | None = None,
    start: Start | None = None,
    solution: StrPath | None = None,
    log: StrPath | bool | None = None,
    fork_plugins: bool = False,
) -> Any:
    """Solve a `pyscipopt.Model`, a Pyomo model or a PuLP problem, and return it; or a file, and return its Model.

    `config` is a schedule or any other configuration. What is set on the model holds, as for its `optimize()`.
    `time_limit` is in wall seconds; without it, the model's own `limits/time` is. `on_solution` gets each improvement
    at once, and ends the solve if it returns True. The solve also ends at the MIP `gap`, such as 0.01 or "1%".

    `start` is a solution file, a folder of them, or a dict by name; it may be partial or infeasible. `solution` is a
    file that always holds the best so far, or a folder for a new one. `log` is a file for SCIP's log, or True for
    standard output. With `fork_plugins`, the model's own constraint handlers may run in forked copies of this process.
    """
    limit = None if time_limit is None else seconds(time_limit, "the time limit")
    check_cores(cores)
    share = None if gap is None else fraction(gap, "--gap")
    options = Options(limit, cores, on_solution, share, start, solution, log, fork_plugins)
    return solve_for_user(model, plan_of(config, plans), options)
