import functools
from typing import TypeVar

from scip_anytime.api.configs import Config, settings_of
from scip_anytime.api.options import seconds
from scip_anytime.solvers.kinds import solve_own_model

Model = TypeVar("Model")


def solve(model: Model, config: Config = "anytime", time_limit: float | str | None = None) -> Model:
    """Solve a `pyscipopt.Model` in this process, in place of its `optimize()`. It keeps its solution and its status.

    `config` is a schedule or any other configuration. The parameters that are set on the model hold in every stage.
    `time_limit` is in wall seconds, for all stages together; without it, the model's own `limits/time` is.
    """
    limit = None if time_limit is None else seconds(time_limit, "time_limit")
    solve_own_model(model, functools.partial(settings_of, config), limit)
    return model
