"""What a program and a function have in common: all that we know of their parameters comes from a space."""

import contextlib
import itertools
import json
import logging
import random
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scip_anytime.errors import Error, InputError, quoted, unknown_name
from scip_anytime.files import StrPath, is_json, numbered_lines, parse_number, read_json, read_text
from scip_anytime.plan import Plan, Settings, Value
from scip_anytime.runs.pool import WorkerPool
from scip_anytime.runs.target import Instance, Job, Target
from scip_anytime.scoring.outcome import Sense
from scip_anytime.space.files import read_outside_space, space_digest, states_defaults
from scip_anytime.space.parameter import Parameter, spell
from scip_anytime.space.sampling import anywhere
from scip_anytime.space.space import Space
from scip_anytime.targets.protocol import EarlierCheck, Solver, Vocabulary
from scip_anytime.targets.user_files import file_digest, unique_names

log = logging.getLogger(__name__)

_ATTEMPTS = 12
_PROBE_SECONDS = 2.0


def with_working_defaults(
    space: Space, start: Settings, base: Settings, instances: Sequence[Instance], pool: WorkerPool, time_limit: float
) -> Space:
    """The defaults become `start` over the first and middle values; or random values, if those fail or are forbidden.

    Without this, a crash of values that nobody chose would be blamed on the instances.
    """
    rng = random.Random(0)
    draws = ({parameter.name: anywhere(parameter, rng) for parameter in space} for _ in range(1000))
    allowed = (values for draw in itertools.chain([start], draws) if space.allows(values := {**draw, **base}))
    cause = "every combination is forbidden"
    for values, instance in zip(itertools.islice(allowed, _ATTEMPTS), itertools.cycle(instances), strict=False):
        active = space.active_values(values)
        while not pool.free:
            pool.wait(0.2)
        pool.submit(0, Job(instance, Plan.plain(active), 0, time_limit, cutoff_time=_PROBE_SECONDS))
        while not (ended := pool.wait(0.2)):
            pass
        if not (outcome := ended[0][1]).failed:
            shown = ", ".join(f"{name} = {spell(value)}" for name, value in active.items())
            log.info("The space has no defaults, so these stand in: %s", shown)
            parameters = [replace(each, default=values.get(each.name, each.default)) for each in space]
            return Space(parameters, space.ordered, space.forbidden)
        cause = outcome.detail
    raise Error(f"the target failed with each of the settings that we tried first. The last time: {cause}")


class OutsideVocabulary(Vocabulary):
    kind = "outside"
    formats = ("json",)

    def __init__(self, space: Space | None = None) -> None:
        self.space = space

    def describe(self, name: str) -> tuple[str, str]:
        parameter = self.space.parameters.get(name) if self.space else None
        return (spell(parameter.default), parameter.description) if parameter else ("", "")

    def complete(self, plan: Plan) -> Plan:
        """Every value, since we do not know the solver's own defaults."""
        return Plan.plain(self.space.active_values(plan.settings)) if self.space else plan

    def write(self, plan: Plan, format: str, heading: Sequence[str], time_limit: float) -> str:
        return json.dumps(plan.flat(), indent=2) + "\n"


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
        open_pool: Callable[[], WorkerPool],
        time_limit: float,
    ) -> Space:
        if self._has_defaults:
            return space
        with contextlib.closing(open_pool()) as pool:
            return with_working_defaults(space, start, base, instances, pool, time_limit)

    def instances(
        self, files: Sequence[Path], scratch: Path, workers: int | None, checked: Mapping[str, EarlierCheck] = {}
    ) -> list[Instance]:
        named = zip(unique_names(files), files, strict=True)
        return [Instance(name, file, file, file_digest(file), self.sense or "min") for name, file in named]

    def read_plan(self, source: str | Path) -> Plan:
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

    def checked(self, settings: Mapping[str, Any], source: str) -> Plan:
        checked = {}
        for name, value in settings.items():
            if not isinstance(value, bool | int | float | str):
                raise InputError(f"{name} cannot be {value!r}", source)
            if self.space and name not in self.space.parameters:
                raise InputError(unknown_name("parameter", name, self.space.parameters), source)
            if self.space and (value := _in_domain(self.space.parameters[name], value)) is None:
                raise InputError(f"{name} = {spell(settings[name])} is outside its domain", source)
            checked[name] = value
        return Plan.plain(checked)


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
