"""Tune SCIP to have a good solution at every moment. The names below are the whole public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from scip_anytime.errors import Error, InputError, Interrupted

if TYPE_CHECKING:
    from scip_anytime.api.describe_space import describe_space
    from scip_anytime.api.evaluate import evaluate
    from scip_anytime.api.explain import explain
    from scip_anytime.api.export import export
    from scip_anytime.api.generate_regions import generate_regions
    from scip_anytime.api.rebuild_report import rebuild_report
    from scip_anytime.api.retest import retest
    from scip_anytime.api.run import RunResult, run
    from scip_anytime.api.score import score
    from scip_anytime.api.solve import solve
    from scip_anytime.api.tune import TuneResult, tune
    from scip_anytime.solvers.function import FunctionTarget
    from scip_anytime.solvers.kinds import Solution
    from scip_anytime.study.outputs import Evaluation
    from scip_anytime.study.run_loop import Progress

__version__ = "0.1.0"
__all__ = [
    "Error",
    "Evaluation",
    "FunctionTarget",
    "InputError",
    "Interrupted",
    "Progress",
    "RunResult",
    "Solution",
    "TuneResult",
    "describe_space",
    "evaluate",
    "explain",
    "export",
    "generate_regions",
    "rebuild_report",
    "retest",
    "run",
    "score",
    "solve",
    "tune",
]

_CLASS_HOMES = {
    "Evaluation": "study.outputs",
    "FunctionTarget": "solvers.function",
    "Progress": "study.run_loop",
    "RunResult": "api.run",
    "Solution": "solvers.kinds",
    "TuneResult": "api.tune",
}


def __getattr__(name: str) -> Any:
    """Import on first use, since neither `--help` nor a worker should wait for pandas."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_CLASS_HOMES.get(name, f'api.{name}')}"), name)


def __dir__() -> list[str]:
    return __all__
