"""Every parameter of the installed SCIP, as SCIP itself describes it."""

import contextlib
import difflib
import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pyscipopt

from scip_anytime.errors import quoted, unknown_name
from scip_anytime.files import parse_number
from scip_anytime.plan import Settings, Value
from scip_anytime.scratch import no_room, scratch_folder
from scip_anytime.space.parameter import spell

_ENTRY = re.compile(
    r"^# (?P<description>(?:.+\n)+?)"
    r"# \[type: (?P<type>\w+), advanced: (?P<advanced>\w+), (?:range: .(?P<range>.*)., )?default: .*\]\n"
    r"(?P<name>\S+) = ",
    re.MULTILINE,
)
_OPTIONAL = {
    "presolving/milp": "PaPILO",
    "nlpi/ipopt": "Ipopt",
    "nlpi/worhp-ip": "WORHP",
    "nlpi/worhp-sqp": "WORHP",
    "nlpi/filtersqp": "FilterSQP",
    "nlpi/conopt": "CONOPT",
    "reading/zplreader": "ZIMPL",
    "exact/enable": "exact solving mode",
}
FIX = " fix"
"""The setting `NAME fix` is true if NAME is fixed. No parameter has a space in its name."""


@dataclass(frozen=True)
class Entry:
    name: str
    type: str
    """SCIP's own: bool, int, longint, real, char or string."""
    default: Value
    description: str
    low: float = 0
    high: float = 0
    characters: str = ""
    is_advanced: bool = False

    def parse(self, value: Value) -> Value:
        """`value`, or the text of one, in this parameter's type. Raises ValueError if SCIP would not take it."""
        text = spell(value).strip()
        if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
            text = text[1:-1]
        if self.type == "string":
            if '"' in text or len(text.encode()) > 900:
                raise ValueError(f"{self.name} cannot hold a quote, or more than 900 bytes")
            return text
        if self.type == "bool":
            if text.upper() not in ("TRUE", "FALSE"):
                raise ValueError(f"{self.name} must be TRUE or FALSE, not {quoted(text)}")
            return text.upper() == "TRUE"
        if self.type == "char":
            for character in (text, text.lower()):
                if len(character) == 1 and character in (self.characters or character):
                    return character
            raise ValueError(f"{self.name} must be one of {', '.join(self.characters)}, not {quoted(text)}")
        return self._number(text)

    def _number(self, text: str) -> int | float:
        # SCIP rounds the largest double up when it writes it, to a number that is no longer finite.
        text = text.lower().replace("1.79769313486232e+308", "1.7976931348623157e+308")
        try:
            number: int | float = parse_number(text)
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None
        if self.type != "real":
            if number % 1:
                raise ValueError(f"{self.name} must be a whole number, not {text}")
            number = int(Decimal(text.replace("−", "-")))
        if not self.low <= number <= self.high:
            raise ValueError(f"{self.name} must be from {self.low:.10g} to {self.high:.10g}, not {text}")
        return number

    def spelled(self, value: Value) -> str:
        return f'"{value}"' if self.type == "string" else spell(value)

    def line(self, value: Value) -> str:
        return f"{self.name} = {self.spelled(value)}"

    def is_default(self, value: Value) -> bool:
        """SCIP writes 15 digits, so a default that went through a file is not always the same double."""
        return f"{value:.15g}" == f"{self.default:.15g}" if self.type == "real" else value == self.default


def quiet_model() -> pyscipopt.Model:
    model = pyscipopt.Model()
    model.hideOutput()
    return model


@functools.cache
def scip_version() -> str:
    model = quiet_model()
    return f"SCIP {model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


@functools.cache
def catalogue() -> dict[str, Entry]:
    model = quiet_model()
    defaults = model.getParams()
    # Ranges and descriptions have no interface but the comments of a parameter file.
    with scratch_folder() as folder:
        dump = Path(folder, "all.set")
        with contextlib.suppress(OSError):  # SCIP does not notice every full disk, so the count must tell
            model.writeParams(str(dump), comments=True, onlychanged=False, verbose=False)
        matches = list(_ENTRY.finditer(dump.read_text(errors="replace") if dump.exists() else ""))
    if len(matches) < len(defaults):
        raise no_room("the list of SCIP's parameters")
    return {match["name"]: _entry(match, defaults[match["name"]]) for match in matches}


def _entry(match: re.Match[str], default: Value) -> Entry:
    kind, limits = match["type"], match["range"] or ""
    low, high = (
        map(float if kind == "real" else int, limits.split(",")) if kind in ("int", "longint", "real") else (0, 0)
    )
    description = " ".join(match["description"].split())
    characters = limits if kind == "char" else ""
    return Entry(match["name"], kind, default, description, low, high, characters, match["advanced"] == "TRUE")


def lookup(name: str) -> Entry:
    """The parameter of that name, in any letter case. Raises ValueError with the nearest real name."""
    entries = catalogue()
    if entry := entries.get(name) or _by_lower_case().get(name.lower()):
        return entry
    if package := missing_package(name):
        raise ValueError(f"{name} needs {package}, and this SCIP has no {package}")
    family, *rest = name.lower().split("/")
    plugins = {each.lower().split("/")[1] for each in entries if each.startswith(f"{family}/") and each.count("/") > 1}
    if len(rest) > 1 and plugins and not difflib.get_close_matches(rest[0], plugins, n=1, cutoff=0.7):
        raise ValueError(f"unknown parameter {quoted(name)}: this SCIP has no plug-in {quoted(f'{family}/{rest[0]}')}")
    raise ValueError(unknown_name("parameter", name, entries))


def missing_package(name: str) -> str | None:
    """The optional package that a parameter belongs to, if this SCIP was built without it."""
    prefix = "/".join(name.lower().split("/")[:2])
    is_missing = prefix in _OPTIONAL and not any(each.startswith(prefix) for each in _by_lower_case())
    return _OPTIONAL[prefix] if is_missing else None


def exists(name: str) -> bool:
    return name.lower() in _by_lower_case()


@functools.cache
def _by_lower_case() -> dict[str, Entry]:
    return {name.lower(): entry for name, entry in catalogue().items()}


def changes_made_by(action: Callable[[pyscipopt.Model], object]) -> dict[str, Value]:
    """The parameters that `action` moves from their defaults."""
    model = quiet_model()
    action(model)
    entries = catalogue()
    return {name: value for name, value in sorted(model.getParams().items()) if value != entries[name].default}


def unfixed(settings: Settings) -> dict[str, Value]:
    return {name: value for name, value in settings.items() if not name.endswith(FIX)}


def fixed_values(settings: Settings) -> dict[str, Value]:
    names = [name.removesuffix(FIX) for name in settings if name.endswith(FIX)]
    return {name: settings.get(name, lookup(name).default) for name in names}


def fixing_lines(settings: Settings) -> str:
    return "".join(f"{lookup(name).line(value)}{FIX}\n" for name, value in fixed_values(settings).items())
