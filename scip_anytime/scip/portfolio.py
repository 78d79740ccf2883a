"""Settings that are good on many models. `python -m benchmarks.portfolio choose` writes their file."""

import functools
import json
from pathlib import Path
from typing import Any

from scip_anytime.plan import Settings, Value
from scip_anytime.scip.catalogue import lookup
from scip_anytime.scip.native import plain_scip
from scip_anytime.scip.presets import coarse_choices, emphasis
from scip_anytime.scip.safety import is_safe

_SYMMETRY = "misc/usesymmetry"
_COSTLY_SEPARATORS = ("aggregation", "gomory", "zerohalf")  # they combine the LP's rows, and take most of the time


@functools.cache
def learned() -> Any:
    return json.loads(Path(__file__).with_name("portfolio.json").read_text())


def usable(settings: Settings) -> dict[str, Value]:
    """Another SCIP may lack a parameter. SCIP 11 switches its handling of symmetry by another."""
    has = plain_scip().has
    if _SYMMETRY in settings and not has(_SYMMETRY):
        settings = {**settings, "symmetries/enabled": bool(settings[_SYMMETRY])}
    return {name: value for name, value in settings.items() if has(name)}


def members() -> list[Settings]:
    """Each adds the most to those before it."""
    return [usable(settings) for settings in learned()["members"].values()]


def proving_members() -> list[Settings]:
    """For objectives that count the dual bound: the first members with SCIP's cuts and without, and its own bundles."""
    first = members()[:4]
    with_cuts = [{name: value for name, value in each.items() if not name.startswith("separating/")} for each in first]
    # A short run with all cuts is stuck in its root, so no race would show that the cheap ones alone shrink the tree.
    cheap_cuts = with_cuts[0] | {f"separating/{name}/freq": -1 for name in _COSTLY_SEPARATORS}
    cheap = [coarse.expands["fast"] for coarse in coarse_choices() if "fast" in coarse.expands]
    presets = [
        coarse.expands[level]
        for level in ("off", "fast", "aggressive")
        for coarse in coarse_choices()
        if level in coarse.expands
    ]
    all_cheap = {name: value for each in cheap for name, value in each.items()}
    emphases = map(emphasis, ("easycip", "hardlp", "optimality", "feasibility"))
    return [cheap_cuts, all_cheap, *with_cuts, *first, *presets, *emphases]


def finding_members() -> list[Settings]:
    """For models on which any solution is the problem: searches without the LP come first, and SCIP's own emphasis."""
    no_lp = {**next(each for each in members() if "branching/inference/priority" in each), "lp/solvefreq": -1}
    learning = {name: value for name, value in emphasis("cpsolver").items() if is_safe(lookup(name))}
    return [usable(no_lp), learning, *members()[:5], emphasis("feasibility")]


def tree_settings() -> list[Settings]:
    """For the trees of the built-in plan: that of the first core, and those of further cores."""
    return list(map(usable, learned()["trees"]))


def sub_mip_settings() -> Settings:
    """For the many short solves of LNS and of a warm start."""
    return usable(learned()["sub-MIP"])
