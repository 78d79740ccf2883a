"""A Python function as a solver."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from scip_anytime.runs.target import Ending, Job, Reporter
from scip_anytime.scoring.outcome import Sense, Status
from scip_anytime.targets.outside import Outside
from scip_anytime.targets.user_files import data_fingerprint, function_fingerprint

Solve = Callable[[Path, dict[str, Any], int, float, Callable[[float], None]], object]


class FunctionTarget:
    """`function(instance, params, seed, time_limit, report)` calls `report(objective)` at each improvement.

    It runs in a child process and is stopped at the limit, so it may loop for ever. An exception is a failed run.
    `warm_up` is called once on each worker, outside any run's time: the place to compile.
    """

    starts_programs, only_relays = True, False

    def __init__(self, function: Solve, warm_up: Callable[[], object] | None = None) -> None:
        self._function, self._warm_up = function, warm_up

    def warm_up(self) -> None:
        if self._warm_up:
            self._warm_up()

    def version(self) -> str:
        return str(getattr(self._function, "__qualname__", type(self._function).__qualname__))

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        reporter.start()
        self._function(job.instance.file, dict(job.settings), job.seed, job.time_limit, reporter.improved)
        return Ending(Status.FINISHED)


class Function(Outside):
    def __init__(self, function: Solve | FunctionTarget, sense: Sense | None) -> None:
        self._wrapped = function if isinstance(function, FunctionTarget) else FunctionTarget(function)
        super().__init__(self._wrapped, sense)

    def identity(self) -> dict[str, str]:
        function = self._wrapped._function
        return {"function's code": function_fingerprint(function), "function's data": data_fingerprint(function)}
