"""What `solve` takes: a Model, a file, or a modelling tool's model."""

import os
import sys
from pathlib import Path
from typing import Any

from pyscipopt import Model

from scip_anytime.errors import InputError
from scip_anytime.plan import Settings
from scip_anytime.scip.model_files import read_users_file
from scip_anytime.solving.call import Translation


def translated(thing: Any, settings: Settings) -> Translation:
    """Some of the `settings` act on the reading of a file."""
    if isinstance(thing, Model):
        return Translation(thing, lambda: thing)
    if isinstance(thing, str | os.PathLike):
        model = read_users_file(Path(thing), settings)
        return Translation(model, lambda: model)
    # Whoever has such a model has imported its package, so we need not.
    if "pulp" in sys.modules and isinstance(thing, sys.modules["pulp"].LpProblem):
        from scip_anytime.front_ends.pulp_models import PulpModel

        return PulpModel(thing).translation
    if "pyomo.core" in sys.modules and hasattr(thing, "ctype"):
        from scip_anytime.front_ends.pyomo_models import PyomoModel

        return PyomoModel(thing, settings).translation
    raise InputError(f"expected a pyscipopt.Model, a Pyomo model, a PuLP problem or a path, not {type(thing).__name__}")
