"""SCIP's spaces of parameters: the built-in ones, extracted by rule, and users' files, checked against this SCIP."""

import functools
import logging
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.files import StrPath, read_text
from scip_anytime.plan import Value
from scip_anytime.scip.catalogue import Entry, catalogue, exists, lookup
from scip_anytime.scip.presets import coarse_choices
from scip_anytime.scip.safety import is_safe, is_set_by_the_runner, safe_characters
from scip_anytime.space.expression import Expression, parse_expression
from scip_anytime.space.files import read_tuners_file
from scip_anytime.space.irace_format import irace_name
from scip_anytime.space.parameter import Parameter, spell
from scip_anytime.space.space import Space
from scip_anytime.space.toml_format import read_toml

log = logging.getLogger(__name__)

_REACH = 10  # a domain reaches from a tenth of the default to ten times it
_UNLIMITED = 1e9
_FEW_VALUES = 8
_COUNTS_LEVELS = re.compile(r"(freq|freqofs|depth|rounds\w*|restarts|runs|levels|loops)$")
BUILT_IN = ("anytime", "full")

_COARSE = re.compile(
    r"lp/(initalgorithm|resolvealgorithm|pricing)|nodeselection/childsel|conflict/enable|misc/usesym.*"
)
_FINDS_SOLUTIONS = re.compile(
    r"""
      heuristics/\w+/(freq|freqofs|maxlpiterquot|maxlpiterofs|backtrack|maxdiveubquot|nodesofs|nodesquot|minfixingrate
                     |minimprove|n?waitingnodes|dontwaitatroot|\w*duringroot|neighborhoodsize|before\w+|onlywithoutsol)
    | separating/(\w+/freq|max(stall)?rounds(root)?|maxcuts(root)?|maxbounddist)
    | presolving/(\w+/maxrounds|maxrounds|maxrestarts|abortfac)
    | propagating/(probing/maxprerounds|maxrounds|maxroundsroot)
    | nodeselection/\w+/(m..plungedepth|maxplungequot|bestnodefreq|selectbestfreq|estimweight)
    | branching/(scorefunc|preferbinary|relpscost/(m..reliable|sbiterquot|sbiterofs|maxlookahead|initcand|inititer))
    | lp/(solvefreq|scaling|presolving|solutionpolishing|rowrepswitch|fastmip)
    """,
    re.VERBOSE,
)
# For each family of plug-ins: the parameter that turns one off, and the test for its being on.
_SWITCHES = {
    "heuristics": ("freq", "!= -1"),
    "separating": ("freq", "!= -1"),
    "presolving": ("maxrounds", "!= 0"),
}
# Combinations for which SCIP raises an error.
_FORBIDDEN = (
    "constraints/SOS1/addcomps && constraints/SOS1/fixnonzero",
    'constraints/SOS1/fixnonzero && constraints/SOS1/branchingrule != "n"',
    'constraints/SOS1/branchingrule == "s" && constraints/SOS1/nstrongrounds != 0',
    "constraints/cardinality/branchbalanced && constraints/cardinality/balancedcutoff != 2",
)


def domain(entry: Entry) -> Parameter:
    parameter = Parameter(entry.name, "categorical", entry.default, (entry.default,), description=entry.description)
    if entry.type == "bool":
        return replace(parameter, type="bool", values=(False, True))
    if entry.type == "char":
        return replace(parameter, values=tuple(dict.fromkeys(safe_characters(entry) + str(entry.default))))
    if entry.type != "real" and entry.high - entry.low <= _FEW_VALUES:
        return replace(parameter, values=tuple(range(int(entry.low), int(entry.high) + 1)))
    return _real(entry, parameter) if entry.type == "real" else _integer(entry, parameter)


def _integer(entry: Entry, parameter: Parameter) -> Parameter:
    default = int(entry.default)
    special = {value for value in (-2, -1, 0) if -2 <= entry.low <= value}
    counts_levels = _COUNTS_LEVELS.search(entry.name)
    if not counts_levels and not re.search(r"\b0\b", entry.description):
        special.discard(0)  # where zero has no stated meaning, SCIP may divide by it
    typical = 30 if counts_levels else 1000
    if 0 < default < _UNLIMITED:
        low, high = default // _REACH, default * _REACH
        if entry.name.endswith("freq"):
            low, high = 1, max(high, typical)
    else:
        low, high = 1, typical
        special.add(default)
    low = int(max(low, entry.low, 1))
    high = int(min(max(high, low * _REACH), entry.high))
    return replace(parameter, type="integer", values=tuple(sorted(special)), low=low, high=high, log=True)


def _real(entry: Entry, parameter: Parameter) -> Parameter:
    default = float(entry.default)
    # In a range that takes any sign, -1 and 0 are numbers like the others.
    special = {value for value in (-1.0, 0.0) if -1 <= entry.low <= value <= entry.high}
    log = True
    if entry.high <= 1 and entry.low >= -1 and (default >= 0.2 or default <= 0):
        low, high, log = max(entry.low, 0.0), entry.high, False
        special = (special | {default}) & {-1.0}
        low = min(low, default) if default not in special else low
    elif 0 < default < _UNLIMITED:
        low, high = default / _REACH, default * _REACH
    else:
        low = max(entry.low, 0.01)
        high = 1000 * low
        special.add(default)
    if log:
        low, high = max(float(f"{low:.6g}"), entry.low), min(float(f"{high:.6g}"), entry.high)
    return replace(parameter, type="real", values=tuple(sorted(special)), low=low, high=high, log=log)


@functools.cache
def built_in_space(name: str) -> Space:
    entries = [entry for entry in catalogue().values() if is_safe(entry) and not _is_priority(entry)]
    if name == "anytime":
        entries = [e for e in entries if _COARSE.fullmatch(e.name) or _FINDS_SOLUTIONS.fullmatch(e.name)]
    choices = coarse_choices()
    names = {entry.name for entry in entries}
    known = names | {choice.name for choice in choices}
    plain = [
        replace(
            domain(entry),
            condition=_condition(entry.name, known),
            coarse=bool(_COARSE.fullmatch(entry.name)),
            off=_off(entry),
        )
        for entry in entries
    ]
    plain.sort(key=lambda parameter: (not parameter.coarse, parameter.name))
    rules = (parse_expression(rule, catalogue()) for rule in _FORBIDDEN)
    return Space([*choices, *plain], sorted(_ordered_pairs(names)), [rule for rule in rules if rule.names <= names])


def _is_priority(entry: Entry) -> bool:
    return entry.type == "int" and entry.name.endswith("priority")


def _off(entry: Entry) -> int | None:
    if re.fullmatch(r"(heuristics|separating)/\w+/freq", entry.name):
        return -1
    return 0 if re.fullmatch(r"presolving/\w+/maxrounds|propagating/\w+/maxprerounds", entry.name) else None


def _condition(name: str, known: Collection[str]) -> Expression | None:
    text = _condition_text(name, known)
    return parse_expression(text, known) if text else None


def _condition_text(name: str, known: Collection[str]) -> str | None:
    family, plugin, *option = name.split("/")
    if family == "conflict" and plugin != "enable":
        return "conflict/enable"
    if family == "nodeselection" and option:
        return f'`node-selector` == "{plugin}"'
    if family == "branching" and option and f"branching/{plugin}/priority" in catalogue():
        return f'`branching-rule` == "{plugin}"'
    if family == "propagating" and plugin == "symmetry":
        return "misc/usesymmetry != 0"
    if family == "propagating" and option == ["maxprerounds"]:
        return "presolving/maxrounds != 0"
    if family in _SWITCHES:
        leaf, is_on = _SWITCHES[family]
        if option and option != [leaf] and f"{family}/{plugin}/{leaf}" in known:
            return f"{family}/{plugin}/{leaf} {is_on}"
        if family == "presolving" and plugin != "maxrounds":
            return "presolving/maxrounds != 0"
        if family == "separating" and plugin not in ("maxrounds", "maxroundsroot"):
            return "separating/maxrounds != 0 || separating/maxroundsroot != 0"
    return None


def _ordered_pairs(names: Collection[str]) -> Iterator[tuple[str, str]]:
    entries = catalogue()
    for smaller in names:
        folder, _, leaf = smaller.rpartition("/")
        larger = f"{folder}/max{leaf.removeprefix('min')}"
        if leaf.startswith("min") and larger in names:
            low, high = float(entries[smaller].default), float(entries[larger].default)
            if low <= high or high < 0:
                yield smaller, larger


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
