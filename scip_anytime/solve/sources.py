"""What `solve` takes: a Model, a file, or a modelling tool's model, each as a Model and the way back."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model

from scip_anytime.archive import Solution
from scip_anytime.errors import InputError
from scip_anytime.plan import Settings
from scip_anytime.scip.model_files import read_users_file
from scip_anytime.scip.native import Native


@dataclass(frozen=True)
class Source:
    """The Model's variables have the user's own names."""

    model: Model
    hand_back: Callable[[], Any]
    """After the solve: puts the result where the user expects it, and returns that."""
    held: Solution = field(default_factory=dict)
    """The values that the user's model has already."""
    renamed: Callable[[Solution], Solution] = lambda solution: solution
    """A solution under those names, even if it has the labels of a file that the tool has written."""
    hidden: frozenset[str] = frozenset()
    """The variables that are none of the user's."""


def source_of(thing: Any, settings: Settings) -> Source:
    if isinstance(thing, Source):
        return thing
    if isinstance(thing, Model):
        return Source(thing, lambda: thing)
    if isinstance(thing, str | os.PathLike):
        model = read_users_file(Path(thing), settings)
        return Source(model, lambda: model)
    # Whoever has such a model has imported its package, so we need not.
    if "pulp" in sys.modules and isinstance(thing, sys.modules["pulp"].LpProblem):
        from scip_anytime.solve.pulp_models import PulpModel

        return PulpModel(thing).source
    if "pyomo.core" in sys.modules and hasattr(thing, "ctype"):
        from scip_anytime.solve.pyomo_models import PyomoModel

        return PyomoModel(thing, settings).source
    raise InputError(f"expected a pyscipopt.Model, a Pyomo model, a PuLP problem or a path, not {type(thing).__name__}")


def keep_the_duals(model: Model) -> bool:
    """If it is a pure LP. SCIP has duals only for the rows that reach the LP solver, and only if it ends the solve."""
    if is_lp := Native(model).is_pure_lp():
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.disablePropagation()
    return is_lp


def dual_of(model: Model, row: Any) -> float:
    """By how much the objective rises with the row's side."""
    return float(model.getDualsolLinear(row)) * (1 if model.getObjectiveSense() == "minimize" else -1) + 0.0
