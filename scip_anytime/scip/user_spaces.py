"""Users' space files, checked against the installed SCIP."""

import logging
import re
from dataclasses import replace
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.files import StrPath, read_text
from scip_anytime.plan import Value
from scip_anytime.scip.catalogue import Entry, catalogue, exists, lookup
from scip_anytime.scip.presets import coarse_choices
from scip_anytime.scip.safety import is_safe, is_set_by_the_runner
from scip_anytime.scip.spaces import BUILT_IN
from scip_anytime.space.files import read_tuners_file
from scip_anytime.space.irace_format import irace_name
from scip_anytime.space.parameter import Parameter, spell
from scip_anytime.space.space import Space
from scip_anytime.space.toml_format import read_toml

log = logging.getLogger(__name__)


def space_from_toml(text: str, source: Path) -> Space:
    defaults = {name: entry.default for name, entry in catalogue().items()}
    space = read_toml(text, source, _checked, defaults | {choice.name: choice.default for choice in coarse_choices()})
    _warn_of_unsafe(space, source)
    return space


def _tunable(name: str) -> Entry:
    entry = lookup(name)
    if is_set_by_the_runner(entry.name):
        raise ValueError(f"{entry.name} is set for each run, and cannot be tuned")
    return entry


def _checked(parameter: Parameter) -> Parameter:
    """The parameter with SCIP's own types and default. Raises ValueError for a value that SCIP would refuse."""
    if parameter.expands:
        expands = {
            value: {lookup(name).name: _tunable(name).parse(setting) for name, setting in settings.items()}
            for value, settings in parameter.expands.items()
        }
        return replace(parameter, expands=expands)
    entry = _tunable(parameter.name)
    if entry.name != parameter.name:
        raise ValueError(f"SCIP spells it {entry.name}")
    values = tuple(dict.fromkeys(map(entry.parse, parameter.values)))
    if parameter.is_number:
        entry.parse(parameter.low)
        entry.parse(parameter.high)
        parameter = replace(parameter, type="real" if entry.type == "real" else "integer", values=values)
    if not entry.is_default(entry.parse(parameter.default)):
        raise ValueError(f"SCIP's default is {spell(entry.default)}; to start from another value, use --initial")
    return replace(parameter, default=entry.default, values=values, description=entry.description)


def _warn_of_unsafe(space: Space, source: Path) -> None:
    if unsafe := [p.name for p in space if not p.expands and not is_safe(lookup(p.name))]:
        log.warning("%s: the built-in spaces leave these out as unsafe to tune: %s", source, ", ".join(unsafe))


def space_from_irace(text: str, source: Path) -> Space:
    """Files for old versions of SCIP are common, so what today's SCIP has lost is listed and left out."""
    file = read_tuners_file(text, source, as_written=False)
    choices = {irace_name(choice.name): choice for choice in coarse_choices()}
    kept: dict[str, Parameter] = {}
    lost_names, lost_values = [], []
    for parameter in file.parameters:
        if choice := choices.get(irace_name(parameter.name)):
            values = tuple(value for value in parameter.values if value in choice.values)
            kept[parameter.name] = replace(choice, values=values or (choice.default,), condition=parameter.condition)
        elif (name := _scip_name(parameter)) is None:
            lost_names.append(parameter.name)
        else:
            try:
                entry = _tunable(name)
                values = tuple(dict.fromkeys(entry.parse(v) for v in parameter.values if _is_legal(entry, v)))
                lost_values += [f"{name} = {spell(v)}" for v in parameter.values if not _is_legal(entry, v)]
                if values or parameter.is_number:
                    kept[parameter.name] = _checked(_as_scip(parameter, entry, values))
            except ValueError as error:
                raise InputError(str(error), source, file.lines[parameter.name]) from None
    if not kept:
        raise InputError("none of its parameters is SCIP's; for another solver, give --target", source)
    for what, lost in (("parameters", lost_names), ("values", lost_values)):
        if lost:
            log.warning("%s: left out %d %s that this SCIP does not take: %s", source, len(lost), what, ", ".join(lost))
    new_names = {old: parameter.name for old, parameter in kept.items()}
    parameters = [
        replace(p, condition=p.condition.renamed(new_names) if p.condition and p.condition.names <= set(kept) else None)
        for p in kept.values()
    ]
    try:
        space = Space(parameters, (), [rule.renamed(new_names) for rule in file.forbidden if rule.names <= set(kept)])
    except ValueError as error:
        raise InputError(str(error), source) from None
    space.spellings = {parameter.name: new_names.get(parameter.name) for parameter in file.parameters}
    _warn_of_unsafe(space, source)
    return space


def _scip_name(parameter: Parameter) -> str | None:
    """irace allows no slash in a name, so files use dots or underscores, or put the real name in the switch."""
    switch = (parameter.switch or "").strip("-= ")
    spellings = (switch, parameter.name.replace(".", "/"), parameter.name.replace("_", "/"), switch.replace("-", "/"))
    return next((lookup(name).name for name in spellings if exists(name)), None)


def _is_legal(entry: Entry, value: Value) -> bool:
    try:
        entry.parse(value)
    except ValueError:
        return False
    return True


def _as_scip(parameter: Parameter, entry: Entry, values: tuple[Value, ...]) -> Parameter:
    # irace's format has no default, and SCIP's is where the search starts, so it is always among the values.
    if entry.default not in replace(parameter, values=values):
        values = (*values, entry.default)
        values = tuple(sorted(values)) if parameter.type == "ordinal" else values
    return replace(parameter, name=entry.name, default=entry.default, values=values, switch=None)


def is_meant_for_scip(source: StrPath) -> bool:
    """Whether a space is built in, or mentions one of SCIP's groups of parameters."""
    if source in BUILT_IN or not Path(source).exists():
        return True
    groups = "|".join({name.partition("/")[0] for name in catalogue()})
    return bool(re.search(rf"""(?m)^[ \t]*(\[parameters\.["']?)?({groups})[/._-]\w""", read_text(source)))
