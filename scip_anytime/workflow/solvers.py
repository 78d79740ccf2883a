"""What differs between SCIP and an outside solver, before and after a run: instances, spaces and settings files."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from scip_anytime.errors import InputError, quoted, unknown_name
from scip_anytime.runs.command import CommandTarget
from scip_anytime.runs.cores import available_cores
from scip_anytime.runs.function import FunctionTarget, Solve
from scip_anytime.runs.target import Instance, Target
from scip_anytime.scip.catalogue import catalogue, lookup
from scip_anytime.scip.extractor import BUILT_IN, built_in_space
from scip_anytime.scip.fixing import FIX, unfixed
from scip_anytime.scip.inspection import inspected
from scip_anytime.scip.modelfile import clean_copy, model_format
from scip_anytime.scip.presets import emphasis
from scip_anytime.scip.safety import loosens_tolerances
from scip_anytime.scip.setfile import changed_settings, read_settings, usable_settings
from scip_anytime.scip.solver import ScipTarget
from scip_anytime.scip.user_spaces import space_from_irace, space_from_toml
from scip_anytime.scoring.outcome import Sense
from scip_anytime.space.expression import Value
from scip_anytime.space.irace_format import read_irace
from scip_anytime.space.parameter import Parameter, Settings, spell
from scip_anytime.space.space import Space
from scip_anytime.space.toml_format import read_toml
from scip_anytime.textfiles import StrPath, numbered_lines, parse_number, read_text
from scip_anytime.workflow.arguments import check_choice
from scip_anytime.workflow.instances import unique_names

OutsideTarget = str | Solve | FunctionTarget


class Solver(Protocol):
    target: Target
    is_scip: bool

    def is_instance(self, file: Path) -> bool:
        """Whether a file that was found in a folder is one."""

    def instances(self, files: Sequence[Path], scratch: Path, workers: int | None) -> list[Instance]: ...

    def read_settings(self, source: str | Path) -> dict[str, Value]: ...

    def checked(self, settings: Mapping[str, Any], source: str) -> dict[str, Value]:
        """Raises InputError for a name or a value that the solver does not take."""

    def is_loose(self, settings: Settings) -> bool:
        """Whether they accept solutions that the default tolerances would not."""

    def changes(self, settings: Settings) -> dict[str, Value]:
        """Without those that are known to be the solver's defaults."""

    def complete(self, settings: Settings) -> Settings:
        """All that the solver must be told, for a run with these changes."""


class Scip:
    is_scip = True

    def __init__(self) -> None:
        self.target: Target = ScipTarget()

    def is_instance(self, file: Path) -> bool:
        return model_format(file) is not None

    def instances(self, files: Sequence[Path], scratch: Path, workers: int | None) -> list[Instance]:
        named = zip(unique_names(files), files, strict=True)
        copies = [Instance(name, file, *clean_copy(file, scratch)) for name, file in named]
        return inspected(copies, min(available_cores(), workers or len(copies)))  # a cluster's workers are not here

    def read_settings(self, source: str | Path) -> dict[str, Value]:
        if isinstance(source, str) and source.lower().startswith("emphasis:"):
            try:
                return usable_settings(emphasis(source.lower().removeprefix("emphasis:")), source)
            except ValueError as error:
                raise InputError(str(error)) from None
        return self.checked(_read_json(source), str(source)) if _is_json(source) else read_settings(source)

    def checked(self, settings: Mapping[str, Any], source: str) -> dict[str, Value]:
        try:
            values = {lookup(name).name: lookup(name).parse(value) for name, value in unfixed(settings).items()}
            fixed = {lookup(name.removesuffix(FIX)).name + FIX: True for name in settings if name.endswith(FIX)}
            return usable_settings(values | fixed, source)
        except ValueError as error:
            raise InputError(str(error), source) from None

    def is_loose(self, settings: Settings) -> bool:
        return loosens_tolerances(settings)

    def changes(self, settings: Settings) -> dict[str, Value]:
        return changed_settings(settings)

    def complete(self, settings: Settings) -> Settings:
        return changed_settings(settings)


class Outside:
    is_scip = False

    def __init__(self, target: OutsideTarget, pattern: str | None, sense: Sense, space: Space | None) -> None:
        self.space, self._sense = space, sense
        self.target: Target
        if isinstance(target, str):
            switches = {p.name: p.switch for p in space or () if p.switch is not None}
            self.target = CommandTarget.parse(target, pattern, switches)
        else:
            self.target = target if isinstance(target, FunctionTarget) else FunctionTarget(target)

    def is_instance(self, file: Path) -> bool:
        return True

    def instances(self, files: Sequence[Path], scratch: Path, workers: int | None) -> list[Instance]:
        named = zip(unique_names(files), files, strict=True)
        return [Instance(name, file, file, _digest(file), self._sense) for name, file in named]

    def read_settings(self, source: str | Path) -> dict[str, Value]:
        if _is_json(source):
            return self.checked(_read_json(source), str(source))
        settings = {}
        for number, line in numbered_lines(read_text(source)):
            if match := re.fullmatch(r'([^\s=#]+)\s*=\s*(?:"([^"]*)"|([^#]*?))\s*(?:#.*)?', line):
                settings[match[1]] = match[3] if match[2] is None else match[2]
            elif not line.startswith("#"):
                raise InputError(f"expected 'name = value', not {quoted(line)}", source, number)
        return self.checked(settings, str(source))

    def checked(self, settings: Mapping[str, Any], source: str) -> dict[str, Value]:
        checked = {}
        for name, value in settings.items():
            if not isinstance(value, bool | int | float | str):
                raise InputError(f"{name} cannot be {value!r}", source)
            if self.space and name not in self.space.parameters:
                raise InputError(unknown_name("parameter", name, self.space.parameters), source)
            if self.space and (value := _in_domain(self.space.parameters[name], value)) is None:
                raise InputError(f"{name} = {spell(settings[name])} is outside its domain", source)
            checked[name] = value
        return checked

    def is_loose(self, settings: Settings) -> bool:
        return False

    def changes(self, settings: Settings) -> dict[str, Value]:
        return dict(settings)

    def complete(self, settings: Settings) -> Settings:
        return self.space.active_values(settings) if self.space else settings


def _in_domain(parameter: Parameter, value: Value) -> Value | None:
    """The value in the parameter's own type, if the domain has it."""
    listed = (parameter.default, *parameter.values)
    if (same := next((each for each in listed if spell(each) == spell(value)), None)) is not None:
        return same
    try:
        number = parse_number(spell(value))
    except ValueError:
        return next((each for each in listed if spell(each).lower() == spell(value).lower()), None)
    if parameter.on_scale(number) and (parameter.type == "real" or number.is_integer()):
        return number if parameter.type == "real" else int(number)
    return next((each for each in listed if _as_number(each) == number), None)


def _as_number(value: Value) -> float | None:
    try:
        return parse_number(spell(value))
    except ValueError:
        return None


def _digest(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file) from None


def _is_json(source: str | Path) -> bool:
    return Path(source).suffix.lower() == ".json"


def _read_json(source: str | Path) -> dict[str, Any]:
    try:
        settings = json.loads(read_text(source))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", source, error.lineno) from None
    if not isinstance(settings, dict):
        raise InputError("expected one object of parameter values", source)
    return settings


def choose_solver(
    target: OutsideTarget | None, pattern: str | None, sense: Sense | None, space: Space | None
) -> Solver:
    if pattern is not None and not isinstance(target, str):
        raise InputError("--target-pattern goes with a command as --target")
    if target is None:
        if sense is not None:
            raise InputError("--sense goes with --target; SCIP reads the sense from each instance")
        return Scip()
    check_choice("sense", sense or "min", ("min", "max"))
    return Outside(target, pattern, sense or "min", space)


def read_space(source: StrPath, for_scip: bool, as_written: bool = True) -> Space:
    """`as_written` is for a program, which must get a listed number as the file spells it."""
    if for_scip and source in BUILT_IN:
        return built_in_space(str(source))
    path = Path(source)
    if not path.exists():
        raise InputError("no such file" + f", and no built-in space ({', '.join(BUILT_IN)})" * for_scip, path)
    text = read_text(path)
    if is_toml(path):
        space = space_from_toml(text, path) if for_scip else read_toml(text, path)
        if not space.allows({}):
            raise InputError("the defaults are forbidden or out of order", path)
        return space
    if for_scip:
        return space_from_irace(text, path)
    file = read_irace(text, path, as_written)
    try:
        return Space(file.parameters, (), file.forbidden)
    except ValueError as error:
        raise InputError(str(error), path) from None


def is_toml(path: Path) -> bool:
    return ".toml" in path.name.lower() or bool(re.search(r"(?m)^[ \t]*\[parameters\b", read_text(path)))


def is_meant_for_scip(source: StrPath) -> bool:
    """Whether a space is built in, or mentions one of SCIP's groups of parameters."""
    if source in BUILT_IN or not Path(source).exists():
        return True
    groups = "|".join({name.partition("/")[0] for name in catalogue()})
    return bool(re.search(rf"""(?m)^[ \t]*(\[parameters\.["']?)?({groups})[/._-]\w""", read_text(source)))
