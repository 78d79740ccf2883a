"""`fix` in a .set file also holds a value in sub-MIPs, so it changes the solve. It travels as a setting of its own."""

from scip_anytime.solvers.scip.parameters.catalogue import lookup
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings

FIX = " fix"
"""The setting `NAME fix` is true if NAME is fixed. No parameter has a space in its name."""


def unfixed(settings: Settings) -> dict[str, Value]:
    return {name: value for name, value in settings.items() if not name.endswith(FIX)}


def fixed_values(settings: Settings) -> dict[str, Value]:
    names = [name.removesuffix(FIX) for name in settings if name.endswith(FIX)]
    return {name: settings.get(name, lookup(name).default) for name in names}


def fixing_lines(settings: Settings) -> str:
    return "".join(f"{lookup(name).line(value)}{FIX}\n" for name, value in fixed_values(settings).items())
