"""Settings that are good on many models. `python -m benchmarks.portfolio choose` writes their file."""

import contextlib
import functools
import json
from importlib import resources
from typing import Any

from scip_anytime.solvers.scip.catalogue import lookup
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import Schedule, Stage


@functools.cache
def _learned() -> Any:
    return json.loads(resources.files(__package__).joinpath("portfolio.json").read_text())


def _usable(settings: Settings) -> dict[str, Value]:
    """Another SCIP may lack a parameter, or a value."""
    usable = {}
    for name, value in settings.items():
        with contextlib.suppress(ValueError):
            usable[name] = lookup(name).parse(value)
    return usable


def members() -> list[Settings]:
    """Each adds the most to those before it."""
    return [_usable(settings) for settings in _learned()["members"].values()]


def built_in_schedule(time_limit: float) -> Schedule:
    seconds = float(f"{_learned()['opening_share'] * time_limit:.3g}")
    return Schedule((Stage(_usable(_learned()["opening"]), seconds), Stage({})))
