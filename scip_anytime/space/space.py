"""A space of configurations: parameters, the rules between them, and the part that a user selects."""

import fnmatch
import graphlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from scip_anytime.errors import InputError, quoted
from scip_anytime.plan import Plan, Settings, Value
from scip_anytime.space.expression import Expression
from scip_anytime.space.parameter import Parameter

_REMEMBERED = 1000


@dataclass(frozen=True)
class Configuration:
    """A plan that a search has proposed. Two are the same if their plans are, however they were chosen."""

    plan: Plan = field(default_factory=Plan)
    """It holds only the parameters that differ from their defaults."""
    assigned: Settings = field(default_factory=dict, compare=False)
    """What the search chose, with coarse choices not yet expanded."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.plan)  # a search looks configurations up all the time

    @cached_property
    def settings(self) -> Settings:
        """Those that the search races: of a schedule, the opening's."""
        return self.plan.opening.settings

    def changes_from(self, other: "Configuration") -> dict[str, Value | None]:
        """The choices in which it differs. None stands for one that only the other makes."""
        ours, theirs = self.assigned, other.assigned
        return {name: ours.get(name) for name in sorted({*ours, *theirs}) if ours.get(name) != theirs.get(name)}

    @classmethod
    def plain(cls, settings: Settings) -> "Configuration":
        return cls(Plan.plain(dict(sorted(settings.items()))), dict(settings))


DEFAULTS = Configuration()


class Space:
    """Parameters in an order in which each follows those that its condition mentions."""

    def __init__(
        self,
        parameters: Iterable[Parameter],
        ordered: Iterable[tuple[str, str]] = (),
        forbidden: Iterable[Expression] = (),
        implied: Settings | None = None,
    ) -> None:
        """`ordered` pairs are (smaller, larger). `implied` has the values of non-parameters that a rule mentions."""
        self.parameters = _parents_first(parameters)
        self.ordered = tuple(ordered)
        self.forbidden = tuple(forbidden)
        self.implied = dict(implied or {})
        self.spellings: dict[str, str | None] = {}
        """The names that its file gave to parameters which the solver calls otherwise, or has not."""
        self.defaults = {parameter.name: parameter.default for parameter in self} | self.implied
        self.late = {parameter.name: parameter for parameter in self if parameter.late}
        self._choices = [parameter for parameter in self if parameter.expands]
        self._conditions = [(parameter.name, parameter.condition) for parameter in self if parameter.condition]
        self.dependants: dict[str, list[Parameter]] = {}
        for name, condition in self._conditions:
            for parent in sorted(condition.names):
                self.dependants.setdefault(parent, []).append(self.parameters[name])
        self._inactive: dict[frozenset[tuple[str, str]], list[str]] = {}

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.parameters.values())

    def __len__(self) -> int:
        return len(self.parameters)

    def count_configurations(self, most: int) -> int | None:
        """None if there may be more than so many."""
        if any(each.type == "real" and each.low < each.high for each in self):
            return None
        spans = [range(int(each.low), int(each.high) + 1) if each.type == "integer" else range(0) for each in self]
        if math.prod(len(span) + len(each.values) for span, each in zip(spans, self, strict=True)) > most:
            return None
        domains = ({*span, *each.values, each.default} for span, each in zip(spans, self, strict=True))
        assignments = (dict(zip(self.parameters, values, strict=True)) for values in itertools.product(*domains))
        return len({self.configuration(each) for each in assignments if self.allows(each)})

    def differ_late(self, first: Configuration, second: Configuration) -> bool:
        """Whether they differ in a choice that short runs misjudge."""
        return not self.late.keys().isdisjoint(first.changes_from(second))

    def fixing(self, settings: Settings) -> "Space":
        """This space with `settings` holding in every run, whatever a coarse choice says."""
        free = (
            replace(
                parameter,
                expands={
                    value: {name: setting for name, setting in expansion.items() if name not in settings}
                    for value, expansion in parameter.expands.items()
                },
            )
            for parameter in self
            if parameter.name not in settings
        )
        return Space(free, self.ordered, self.forbidden, {**self.implied, **settings})

    def _expand(self, assigned: Settings) -> dict[str, Value]:
        expanded: dict[str, Value] = {}
        for choice in self._choices:
            expanded |= choice.expands.get(assigned.get(choice.name, choice.default), {})
        return expanded

    def active_values(self, assigned: Settings) -> dict[str, Value]:
        """The values that count. An assignment overrides a coarse choice, which overrides a default."""
        changes = self._expand(assigned) | dict(assigned)
        values = self.defaults | changes
        # Few changes bear on a condition, and a search makes the same ones again and again.
        switches = frozenset((name, repr(value)) for name, value in changes.items() if name in self.dependants)
        if switches not in self._inactive:
            if len(self._inactive) > _REMEMBERED:
                self._inactive.clear()
            self._inactive[switches] = list(self._inactive_under(dict(values)))
        for name in self._inactive[switches]:
            del values[name]
        return values

    def _inactive_under(self, values: dict[str, Value]) -> Iterator[str]:
        for name, condition in self._conditions:
            if not condition.holds(values):
                del values[name]
                yield name

    def configuration(self, assigned: Settings) -> Configuration:
        """The configuration that `assigned` stands for, less what has no effect. Names outside the space are kept."""
        active = self.active_values(assigned)
        expanded = self._expand(assigned)
        effective = {
            name: value
            for name, value in assigned.items()
            if name in active and value != expanded.get(name, self.defaults.get(name))
        }
        settings = self._expand(effective) | effective
        for choice in self._choices:
            settings.pop(choice.name, None)
        changed = sorted((name, value) for name, value in settings.items() if value != self.defaults.get(name))
        return Configuration(Plan.plain(dict(changed)), effective)

    def spelled_out(self, assigned: Settings) -> dict[str, Value]:
        """With each coarse choice replaced by its settings. One whose value is unknown stays."""
        choices = {each.name for each in self._choices if assigned.get(each.name) in each.values}
        return self._expand(assigned) | {name: value for name, value in assigned.items() if name not in choices}

    def as_choices(self, settings: Settings) -> dict[str, Value]:
        """Plain settings, with the coarse choices that they spell out put in their place."""
        assigned = dict(settings)
        for choice in self._choices:
            spelled = (
                v for v, expansion in choice.expands.items() if expansion and expansion.items() <= assigned.items()
            )
            if (value := max(spelled, key=lambda each: len(choice.expands[each]), default=None)) is not None:
                assigned = {n: v for n, v in assigned.items() if n not in choice.expands[value]} | {choice.name: value}
        return assigned

    def nearest(self, settings: Settings) -> Configuration | None:
        """What is left of plain settings within this space, if it allows that."""
        inside = {}
        for name, value in self.as_choices(settings).items():
            if (parameter := self.parameters.get(name)) and value in parameter:
                inside[name] = value
            elif parameter and parameter.is_number and float(value) > 0:  # below that, a number may mean "off"
                inside[name] = parameter.at(parameter.position(value))
        return self.configuration(inside) if self.allows(inside) else None

    def allows(self, assigned: Settings) -> bool:
        values = self.active_values(assigned)
        return not any(rule.holds(values) for rule in self.forbidden) and all(
            self._in_order(values, smaller, larger) for smaller, larger in self.ordered
        )

    def _in_order(self, values: Mapping[str, Value], smaller: str, larger: str) -> bool:
        if smaller not in values or larger not in values:
            return True
        # A negative value means "no limit" or "automatic", not a small one.
        return float(values[smaller]) <= float(values[larger]) or float(values[larger]) < 0


def _parents_first(parameters: Iterable[Parameter]) -> dict[str, Parameter]:
    by_name: dict[str, Parameter] = {}
    for parameter in parameters:
        if by_name.setdefault(parameter.name, parameter) is not parameter:
            raise ValueError(f"the parameter {parameter.name} is defined twice")
    parents = {
        name: [parent for parent in parameter.condition.names if parent in by_name] if parameter.condition else []
        for name, parameter in by_name.items()
    }
    position = {name: index for index, name in enumerate(by_name)}
    try:
        for name in graphlib.TopologicalSorter(parents).static_order():
            position[name] = max([position[name], *(position[parent] + 1 for parent in parents[name])])
    except graphlib.CycleError as cycle:
        raise ValueError(f"conditions form a circle: {' -> '.join(cycle.args[1])}") from None
    return {name: by_name[name] for name in sorted(by_name, key=position.__getitem__)}


@dataclass(frozen=True)
class Selection:
    keep: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()

    @classmethod
    def of(cls, keep: str | Sequence[str], drop: str | Sequence[str]) -> "Selection":
        return cls(*(tuple(sorted([each] if isinstance(each, str) else each)) for each in (keep, drop)))

    def __str__(self) -> str:
        return "".join([*(f" --keep {each}" for each in self.keep), *(f" --drop {each}" for each in self.drop)])

    def applied_to(self, space: Space) -> Space:
        """What is left out stays at its default."""
        if not str(self):
            return space
        names = [name for parameter in space for name in (parameter.name, *_settings(parameter))]
        for pattern in (*self.keep, *self.drop):
            if not any(_matches(name, [pattern]) for name in names):
                raise InputError(f"no parameter matches {quoted(pattern)}. `scip-anytime space` lists them")
        if not (kept := {each.name: each for each in space if self._wants(each)}):
            raise InputError("--keep and --drop leave no parameter")
        ordered = [pair for pair in space.ordered if kept.keys() & set(pair)]
        forbidden = [rule for rule in space.forbidden if kept.keys() & rule.names]
        held = {name: value for name, value in space.defaults.items() if name not in kept}
        return Space(kept.values(), ordered, forbidden, held)

    def _wants(self, parameter: Parameter) -> bool:
        """A choice that stands for several settings needs all of them."""
        settings = _settings(parameter)
        is_kept = (
            not self.keep or _matches(parameter.name, self.keep) or all(_matches(each, self.keep) for each in settings)
        )
        return is_kept and not any(_matches(name, self.drop) for name in (parameter.name, *settings))


def _settings(parameter: Parameter) -> list[str]:
    return [name for expansion in parameter.expands.values() for name in expansion] or [parameter.name]


def _matches(name: str, patterns: Sequence[str]) -> bool:
    """A pattern also matches all that lies below it."""
    whole = (pattern.lower().rstrip("/") for pattern in patterns)
    return any(fnmatch.fnmatchcase(name.lower(), each + below) for each in whole for below in ("", "/*"))
