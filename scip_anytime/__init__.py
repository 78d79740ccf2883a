"""Tune SCIP to have a good solution at every moment. The names below are the whole public interface."""

import importlib
from typing import TYPE_CHECKING, Any

import wrapt

from scip_anytime.errors import Error, InputError, Interrupted

if TYPE_CHECKING:
    from scip_anytime.api.evaluate import evaluate
    from scip_anytime.api.folders import explain, export, rebuild_report, retest
    from scip_anytime.api.inputs import describe_space, generate_regions
    from scip_anytime.api.pulp_solver import PulpSolver as PulpSolver
    from scip_anytime.api.run import RunResult, run
    from scip_anytime.api.score import score
    from scip_anytime.api.solve import report_of, solve
    from scip_anytime.api.tune import TuneResult, tune
    from scip_anytime.solving.call import Solution
    from scip_anytime.solving.report import SolveReport
    from scip_anytime.study.outputs import Evaluation
    from scip_anytime.study.run_loop import Progress
    from scip_anytime.targets.function import FunctionTarget

__version__ = "0.5.0"
__all__ = [
    "Error",
    "Evaluation",
    "FunctionTarget",
    "InputError",
    "Interrupted",
    "Progress",
    "RunResult",
    "Solution",
    "SolveReport",
    "TuneResult",
    "describe_space",
    "evaluate",
    "explain",
    "export",
    "generate_regions",
    "rebuild_report",
    "report_of",
    "retest",
    "run",
    "score",
    "solve",
    "tune",
]

_HOMES = {
    "api.evaluate": ("evaluate",),
    "api.folders": ("explain", "export", "rebuild_report", "retest"),
    "api.inputs": ("describe_space", "generate_regions"),
    "api.pulp_solver": ("PulpSolver",),  # not in __all__, which must work without PuLP
    "api.run": ("run", "RunResult"),
    "api.score": ("score",),
    "api.solve": ("report_of", "solve"),
    "api.tune": ("tune", "TuneResult"),
    "solving.call": ("Solution",),
    "solving.report": ("SolveReport",),
    "study.outputs": ("Evaluation",),
    "study.run_loop": ("Progress",),
    "targets.function": ("FunctionTarget",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, since neither `--help` nor a worker should wait for pandas."""
    for home, names in _HOMES.items():
        if name in names:
            if missing := [each for each in ("resource", "fcntl") if not _can_import(each)]:
                raise Error(
                    f"scip-anytime needs Linux or macOS, and this Python has no {missing[0]}. On Windows, use WSL"
                )
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _can_import(module: str) -> bool:
    try:
        return bool(importlib.import_module(module))
    except ImportError:
        return False


def __dir__() -> list[str]:
    return [*__all__, "PulpSolver"]


@wrapt.when_imported("pyomo.opt")  # type: ignore[untyped-decorator]
def _register_with_pyomo(opt: Any) -> None:
    solver = importlib.import_module(f"{__name__}.api.pyomo_solver").PyomoSolver
    opt.SolverFactory.register("scip_anytime", doc="SCIP, with good solutions early")(solver)
