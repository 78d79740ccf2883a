"""The rules that turn a declared range, which mostly runs to 2147483647, into a domain worth searching."""

import re
from dataclasses import replace

from scip_anytime.solvers.scip.parameters.catalogue import Entry
from scip_anytime.solvers.scip.parameters.safety import safe_characters
from scip_anytime.space.parameter import Parameter

_REACH = 10  # a domain reaches from a tenth of the default to ten times it
_UNLIMITED = 1e9
_FEW_VALUES = 8
_COUNTS_LEVELS = re.compile(r"(freq|freqofs|depth|rounds\w*|restarts|runs|levels|loops)$")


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
