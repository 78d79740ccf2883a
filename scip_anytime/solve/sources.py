"""What `solve` takes: a Model, a file, or a modelling tool's model, each as a Model and the way back."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyscipopt import Model

from scip_anytime.archive import WarmStart
from scip_anytime.errors import InputError
from scip_anytime.plan import Settings
from scip_anytime.scip.model_files import read_users_file
from scip_anytime.scip.native import Native
from scip_anytime.solve import pulp_models, pyomo_models


@dataclass(frozen=True)
class Source:
    model: Model
    hand_back: Callable[[], Any]
    """After the solve: puts the result where the user expects it, and returns that."""
    users_names: Mapping[str, str] | None = None
    """By SCIP's names, if they differ. Any other variable is none of the user's."""

    def named(self) -> list[tuple[int, str]]:
        """The place and the user's name of each variable."""
        ours, theirs = list(enumerate(Native(self.model).names)), self.users_names
        return ours if theirs is None else [(place, theirs[name]) for place, name in ours if name in theirs]


def source_of(thing: Any, settings: Settings, warm_starts: Mapping[str, WarmStart]) -> Source:
    if isinstance(thing, Model):
        return Source(thing, lambda: thing)
    if isinstance(thing, str | os.PathLike):
        model = read_users_file(Path(thing), settings)
        return Source(model, lambda: model)
    # Whoever has such a model has imported its package, so we need not.
    if "pulp" in sys.modules and isinstance(thing, sys.modules["pulp"].LpProblem):
        return Source(*pulp_models.translated(thing))
    if "pyomo.core" in sys.modules and isinstance(thing, sys.modules["pyomo.core"].Block):
        by_position = bool(warm_starts) and all(each.are_positions for each in warm_starts.values())
        return Source(*pyomo_models.translated(thing, settings, by_position))
    raise InputError(f"expected a pyscipopt.Model, a Pyomo model, a PuLP problem or a path, not {type(thing).__name__}")
