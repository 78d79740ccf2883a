"""SCIP's presets and emphases as the plain parameters that they set, and the coarse choices built on them."""

import functools
import re

from pyscipopt import SCIP_PARAMEMPHASIS, SCIP_PARAMSETTING, Model

from scip_anytime.errors import unknown_name
from scip_anytime.plan import Settings, Value
from scip_anytime.scip.catalogue import catalogue, changes_made_by
from scip_anytime.space.parameter import Parameter

_SETTERS = {"presolving": Model.setPresolve, "separating": Model.setSeparating, "heuristics": Model.setHeuristics}
_LEVELS = ("fast", "aggressive", "off")
# Turning off the whole loop does what turning off each of its plug-ins does, in a form that people can read.
_SHORT_FORMS: dict[str, Settings] = {
    "presolving": {"presolving/maxrounds": 0, "presolving/maxrestarts": 0},  # a restart would only lose the tree
    "separating": {"separating/maxrounds": 0, "separating/maxroundsroot": 0},
}
# The first three only assist other rules or collect data. Gomory branching ends some runs in an LP error.
_UNFIT_RULES = ("nodereopt", "vanillafullstrong", "multaggr", "gomory")
_TOP_PRIORITY = 1_000_000


@functools.cache
def emphasis(*names: str) -> Settings:
    """What `feasibility` and its kin, or presets such as `heuristics:aggressive`, change. Raises ValueError.

    Several are applied in turn, as SCIP does: each first resets its group, so they are not the union of their changes.
    """

    def emphasise(model: Model) -> None:
        for name in names:
            _emphasise(model, name)

    return changes_made_by(emphasise)


def _emphasise(model: Model, name: str) -> None:
    whole = [word.lower() for word in dir(SCIP_PARAMEMPHASIS) if word.isupper()]
    presets = [f"{group}:{level}" for group in _SETTERS for level in ("default", *_LEVELS)]
    if name in whole:
        model.setEmphasis(getattr(SCIP_PARAMEMPHASIS, name.upper()))
    elif name in presets:
        group, level = name.split(":")
        _SETTERS[group](model, getattr(SCIP_PARAMSETTING, level.upper()))
    else:
        raise ValueError(unknown_name("emphasis", name, whole + presets))


@functools.cache
def coarse_choices() -> list[Parameter]:
    return [
        *map(_preset_choice, _SETTERS),
        _plugin_choice("branching-rule", r"branching/(\w+)/priority", "the branching rule that is asked first"),
        _plugin_choice("node-selector", r"nodeselection/(\w+)/stdpriority", "the rule that picks the next node"),
    ]


def _preset_choice(group: str) -> Parameter:
    expands: dict[Value, Settings] = {level: emphasis(f"{group}:{level}") for level in _LEVELS}
    expands["off"] = _SHORT_FORMS.get(group, expands["off"])
    values, description = ("default", *_LEVELS), f"SCIP's {group} preset"
    return Parameter(
        f"{group}-preset", "categorical", "default", values, description=description, coarse=True, expands=expands
    )


def _plugin_choice(name: str, priority_pattern: str, description: str) -> Parameter:
    """Priorities matter only by their order, so the choice is which plug-in comes first."""
    priorities = {
        match[1]: entry
        for entry in catalogue().values()
        if (match := re.fullmatch(priority_pattern, entry.name)) and match[1] not in _UNFIT_RULES
    }
    first, *others = sorted(priorities, key=lambda plugin: (-int(priorities[plugin].default), plugin))
    # The search tries them in this order, and SCIP's own pick for finding solutions is the best bet.
    others.sort(key=lambda plugin: priorities[plugin].name not in emphasis("feasibility"))
    expands: dict[Value, Settings] = {plugin: {priorities[plugin].name: _TOP_PRIORITY} for plugin in others}
    return Parameter(
        name, "categorical", first, (first, *others), description=description, coarse=True, late=True, expands=expands
    )
