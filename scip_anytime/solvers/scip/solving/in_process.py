"""Applying a schedule to a user's own Model."""

import math
import tempfile
import time
from collections.abc import Collection
from pathlib import Path

from pyscipopt import Model

from scip_anytime.errors import InputError
from scip_anytime.solvers.scip.parameters import fix_flags
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import Schedule


def is_model(thing: object) -> bool:
    return isinstance(thing, Model)


def own_time_limit(model: object) -> float:
    if not isinstance(model, Model):
        raise InputError(f"expected a pyscipopt.Model, not {type(model).__name__}")
    seconds = float(model.getParam("limits/time"))
    return math.inf if model.isInfinity(seconds) else seconds


def own_parameters(model: Model) -> set[str]:
    """The names of those that were changed or fixed."""
    with tempfile.TemporaryDirectory() as folder:
        model.writeParams(str(file := Path(folder, "own.set")), comments=False, onlychanged=True, verbose=False)
        return {line.partition(" = ")[0] for line in file.read_text(errors="replace").splitlines() if " = " in line}


def without(settings: Settings, names: Collection[str]) -> Settings:
    return {name: value for name, value in settings.items() if name.removesuffix(fix_flags.FIX) not in names}


def solve_in_stages(model: Model, schedule: Schedule, time_limit: float) -> None:
    """Times are on SCIP's own clock, the wall's. The parameters are left as they were found."""
    own, own_limit, start = own_parameters(model), model.getParam("limits/time"), time.monotonic()
    for stage in schedule.stages:
        settings = without(stage.settings, own)
        model.freeTransform()  # never resume a solve: it can give a false proof
        left = max(time_limit - (time.monotonic() - start), 0.0)
        fix_flags.apply(settings, model)
        try:
            model.setParam("limits/time", min(stage.seconds or left, left, 1e20))
            model.optimize()
        finally:
            fix_flags.replace(settings, {}, model)
            model.setParam("limits/time", own_limit)
        if (
            model.getStatus() != "timelimit"
            or time.monotonic() - start >= time_limit
            or (stage.seconds or left) >= left
        ):
            return
