"""What a program and a function have in common: all that we know of their parameters comes from a space."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError, quoted, unknown_name
from scip_anytime.runs.pool import Pool
from scip_anytime.runs.target import Instance, Target
from scip_anytime.scoring.outcome import Sense
from scip_anytime.solvers.protocol import Checked, Solver, Vocabulary
from scip_anytime.solvers.stand_in_defaults import with_working_defaults
from scip_anytime.solvers.user_files import (
    file_digest,
    is_json,
    read_json,
    read_outside_space,
    space_digest,
    states_defaults,
    unique_names,
)
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Parameter, Settings, spell
from scip_anytime.space.space import Space
from scip_anytime.textfiles import StrPath, numbered_lines, parse_number, read_text


class OutsideVocabulary(Vocabulary):
    kind = "outside"
    formats = ("json",)

    def __init__(self, space: Space | None = None) -> None:
        self.space = space

    def describe(self, name: str) -> tuple[str, str]:
        parameter = self.space.parameters.get(name) if self.space else None
        return (spell(parameter.default), parameter.description) if parameter else ("", "")

    def complete(self, settings: Settings) -> dict[str, Value]:
        """Every value, since we do not know the solver's own defaults."""
        return self.space.active_values(settings) if self.space else dict(settings)

    def write(self, settings: Settings, format: str, heading: Sequence[str], time_limit: float) -> str:
        return json.dumps(dict(settings), indent=2) + "\n"


class Outside(OutsideVocabulary, Solver):
    _takes_text = False

    def __init__(self, target: Target, sense: Sense | None) -> None:
        super().__init__()
        self.target, self.sense, self.is_sense_assumed = target, sense or "min", sense is None
        self._has_defaults = True

    def read_space(self, source: StrPath | None) -> tuple[Space, str]:
        if source is None:
            raise InputError("--target needs --space: a file with the program's parameters")
        self.use_space(space := read_outside_space(source, self._takes_text))
        self._has_defaults = states_defaults(Path(source))
        return space, space_digest(space)

    def use_space(self, space: Space) -> None:
        self.space = space

    def starting_space(
        self,
        space: Space,
        start: Settings,
        base: Settings,
        instances: Sequence[Instance],
        pool: Pool,
        time_limit: float,
    ) -> Space:
        return space if self._has_defaults else with_working_defaults(space, start, base, instances, pool, time_limit)

    def instances(
        self, files: Sequence[Path], scratch: Path, workers: int | None, checked: Mapping[str, Checked] = {}
    ) -> list[Instance]:
        named = zip(unique_names(files), files, strict=True)
        return [Instance(name, file, file, file_digest(file), self.sense or "min") for name, file in named]

    def read_settings(self, source: str | Path, time_limit: float) -> dict[str, Value]:
        if not Path(source).exists():
            raise InputError("no such file. A configuration is default, a file or a tune folder", source)
        if is_json(source):
            return self.checked(read_json(source), str(source))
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
