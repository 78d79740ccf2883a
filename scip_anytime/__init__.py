"""Tune SCIP to have a good solution at every moment. The names below are the whole public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from scip_anytime.errors import Error, InputError, Interrupted

if TYPE_CHECKING:
    from scip_anytime.auctions.regions import generate_regions
    from scip_anytime.runs.function import FunctionTarget
    from scip_anytime.workflow.evaluation import RunResult, evaluate, run
    from scip_anytime.workflow.exporting import describe_space, export
    from scip_anytime.workflow.reporting import Evaluation, rebuild_report
    from scip_anytime.workflow.rescoring import score
    from scip_anytime.workflow.runner import Progress
    from scip_anytime.workflow.tuning import TuneResult, tune

__version__ = "0.1.0"
__all__ = [
    "Error",
    "Evaluation",
    "FunctionTarget",
    "InputError",
    "Interrupted",
    "Progress",
    "RunResult",
    "TuneResult",
    "describe_space",
    "evaluate",
    "export",
    "generate_regions",
    "rebuild_report",
    "run",
    "score",
    "tune",
]

# Imported on first use, since neither `--help` nor a worker should wait for pandas.
_HOMES = {
    "auctions.regions": ("generate_regions",),
    "runs.function": ("FunctionTarget",),
    "workflow.evaluation": ("RunResult", "evaluate", "run"),
    "workflow.exporting": ("describe_space", "export"),
    "workflow.reporting": ("Evaluation", "rebuild_report"),
    "workflow.rescoring": ("score",),
    "workflow.runner": ("Progress",),
    "workflow.tuning": ("TuneResult", "tune"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
