"""The options that a modelling tool passes to its solver: SCIP's parameters, and the keyword arguments of `solve`."""

from collections.abc import Mapping
from typing import Any

from pyscipopt import Model

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.plan import Settings
from scip_anytime.scip.catalogue import lookup
from scip_anytime.scip.native import Native

OF_SOLVE = ("config", "time_limit", "cores", "on_solution", "gap", "start", "solution", "log", "fork_plugins")


def parameters(options: Mapping[str, Any]) -> Settings:
    """Raises InputError for a name or a value that SCIP does not take."""
    try:
        return {lookup(name).name: lookup(name).parse(value) for name, value in options.items()}
    except ValueError as error:
        raise InputError(f"options: {error}") from None


def refuse_unknown(keywords: Mapping[str, Any], known: tuple[str, ...]) -> None:
    if strangers := [name for name in keywords if name not in known]:
        raise InputError(unknown_name("keyword", strangers[0], known))


def set_on(model: Model, settings: Settings) -> None:
    """As the user's own, so that they hold against any configuration, even at their default values."""
    native = Native(model)
    for name, value in settings.items():
        if native.is_fixed(name) and model.getParam(name) != value:
            raise InputError(f"options: an LP has its duals only with {name} = {model.getParam(name)}")
        native.overrule({name: value})
        if not native.is_set(name):
            native.fix(name, True)
