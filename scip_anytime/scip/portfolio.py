"""Settings that are good on many models. `python -m benchmarks.portfolio choose` writes their file."""

import contextlib
import functools
import json
from importlib import resources
from typing import Any

from scip_anytime.plan import Settings, Value
from scip_anytime.scip.catalogue import lookup
from scip_anytime.scip.presets import coarse_choices, emphasis
from scip_anytime.scip.safety import is_safe


@functools.cache
def learned() -> Any:
    return json.loads(resources.files(__package__).joinpath("portfolio.json").read_text())


def usable(settings: Settings) -> dict[str, Value]:
    """Another SCIP may lack a parameter, or a value."""
    usable = {}
    for name, value in settings.items():
        with contextlib.suppress(ValueError):
            usable[name] = lookup(name).parse(value)
    return usable


def members() -> list[Settings]:
    """Each adds the most to those before it."""
    return [usable(settings) for settings in learned()["members"].values()]


def proving_members() -> list[Settings]:
    """For objectives that count the dual bound: the first members with SCIP's cuts and without, and its own bundles."""
    first = members()[:4]
    with_cuts = [{name: value for name, value in each.items() if not name.startswith("separating/")} for each in first]
    cheap = [coarse.expands["fast"] for coarse in coarse_choices() if "fast" in coarse.expands]
    presets = [
        coarse.expands[level]
        for level in ("off", "fast", "aggressive")
        for coarse in coarse_choices()
        if level in coarse.expands
    ]
    all_cheap = {name: value for each in cheap for name, value in each.items()}
    return [all_cheap, *with_cuts, *first, *presets, *map(emphasis, ("easycip", "hardlp", "optimality", "feasibility"))]


def finding_members() -> list[Settings]:
    """For models on which any solution is the problem: searches without the LP come first, and SCIP's own emphasis."""
    no_lp = {**learned()["openings"][-1]["settings"], "lp/solvefreq": -1}
    learning = {name: value for name, value in emphasis("cpsolver").items() if is_safe(lookup(name))}
    return [usable(no_lp), learning, *members()[:5], emphasis("feasibility")]


def quick_settings(has_warm_start: bool = False) -> Settings:
    """For the many short solves of the improver, or of a stage that recalls."""
    return usable(learned()["recall" if has_warm_start else "quick"])
