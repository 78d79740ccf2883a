"""The built-in spaces, made by rule from the installed SCIP's parameters."""

import functools
import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from scip_anytime.scip.catalogue import Entry, catalogue
from scip_anytime.scip.presets import coarse_choices
from scip_anytime.scip.safety import is_safe, safe_characters
from scip_anytime.space.expression import Expression, parse_expression
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Space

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
