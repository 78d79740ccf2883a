"""`fix` in a .set file also holds a value in sub-MIPs, so it changes the solve. It travels as a setting of its own."""

import tempfile
from pathlib import Path

from pyscipopt import Model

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


def apply(settings: Settings, model: Model) -> None:
    model.setParams(unfixed(settings))
    _read(fixing_lines(settings), model)


def replace(earlier: Settings, settings: Settings, model: Model) -> None:
    """Put `earlier` back to the defaults, and apply `settings`."""
    _read("".join(f"{lookup(name).line(lookup(name).default)}\n" for name in fixed_values(earlier)), model)
    model.setParams({name: lookup(name).default for name in unfixed(earlier)})
    apply(settings, model)


def _read(lines: str, model: Model) -> None:
    if lines:
        with tempfile.TemporaryDirectory() as folder:  # PySCIPOpt can fix and unfix a parameter only through a file
            Path(folder, "fixed.set").write_text(lines)
            model.readParams(str(Path(folder, "fixed.set")))
