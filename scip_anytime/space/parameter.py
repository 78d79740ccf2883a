"""One parameter and its domain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from scip_anytime.plan import Settings, Value
from scip_anytime.space.expression import Expression

Kind = Literal["bool", "categorical", "ordinal", "integer", "real"]


@dataclass(frozen=True)
class Parameter:
    """A domain is the listed `values`; for a number, also the range from `low` to `high`.

    A number's listed values are special ones, such as -1 for "never". They lie on no scale.
    """

    name: str
    type: Kind
    default: Value
    values: tuple[Value, ...] = ()
    low: float = 0
    high: float = 0
    log: bool = False
    condition: Expression | None = None
    description: str = ""
    coarse: bool = False
    """Changes the solver's whole character, so the search tries it first."""
    late: bool = False
    """Short runs misjudge it. Its values are listed with the safest for long runs first."""
    expands: Mapping[Value, Settings] = field(default_factory=dict)
    """For a choice that the solver does not know by name: the plain settings that each value stands for."""
    switch: str | None = None
    """What precedes the value on an outside program's command line."""
    digits: int | None = None
    """The most decimal places of a real number."""
    off: Value | None = None
    """The value that switches its plug-in off."""

    def __post_init__(self) -> None:
        if self.type not in get_args(Kind):
            raise ValueError(f"the type must be one of {', '.join(get_args(Kind))}")
        if self.is_number:
            if not self.low <= self.high or not math.isfinite(self.high - self.low):
                raise ValueError(f"{self.low} to {self.high} is not a range")
            if self.log and self.low <= 0:
                raise ValueError("a log scale must be above zero")
            if any(isinstance(value, str | bool) for value in (self.default, *self.values)):
                raise ValueError("the default and the special values must be numbers")
            if self.type == "integer" and any(float(n) % 1 for n in (self.low, self.high, self.default, *self.values)):
                raise ValueError("an integer parameter takes whole numbers only")
        elif not self.values:
            raise ValueError("it has no values")
        if len(set(self.values)) < len(self.values):
            raise ValueError("a value is listed twice")

    @property
    def is_number(self) -> bool:
        return self.type in ("integer", "real")

    def on_scale(self, value: Value) -> bool:
        return self.is_number and value not in self.values and self.low <= float(value) <= self.high

    def __contains__(self, value: Value) -> bool:
        return value in self.values or (not isinstance(value, str) and self.on_scale(value))

    def _scale(self) -> tuple[float, float]:
        # An integer owns the half steps on both sides, or the ends of the range would be drawn half as often.
        margin = 0.5 if self.type == "integer" else 0.0
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def position(self, value: Value) -> float:
        """Where a number lies on the scale, from 0 to 1."""
        start, end = self._scale()
        number = min(max(float(value), self.low), self.high)
        return ((math.log(number) if self.log else number) - start) / (end - start) if end > start else 0.5

    def at(self, position: float) -> Value:
        """The number at a position from 0 to 1 on the scale, rounded so that people can read it."""
        start, end = self._scale()
        number = start + position * (end - start)
        number = math.exp(number) if self.log else number
        if self.type == "integer":
            return int(min(max(round(number), self.low), self.high))
        if self.high > self.low:
            step = number if self.log and self.high > 2 * self.low else self.high - self.low
            number = round(number, 3 - math.floor(math.log10(step)) if self.digits is None else self.digits)
        return float(min(max(number, self.low), self.high))

    def grid(self, points: int = 7) -> list[Value]:
        """The domain as a short list: the listed values, the default, and points along the scale."""
        if not self.is_number:
            return list(self.values)
        along = (self.at(step / (points - 1)) for step in range(points))
        return sorted({*self.values, self.default, *along})

    def as_dict(self) -> dict[str, Any]:
        """The fields that say something, as in the TOML and JSON formats."""
        fields: dict[str, Any] = {"name": self.name, "type": self.type, "default": self.default}
        if self.is_number:
            fields |= {"range": [self.low, self.high], "log": self.log, "special": list(self.values)}
        elif self.type != "bool":
            fields["values"] = list(self.values)
        fields |= {
            "condition": self.condition and self.condition.text(),
            "coarse": self.coarse,
            "late": self.late,
            "switch": self.switch,
            "digits": self.digits,
            "off": self.off,
            "description": self.description,
            "expands": {str(value): dict(settings) for value, settings in self.expands.items()},
        }
        return {
            key: value
            for key, value in fields.items()
            if value or (key in ("default", "off") and value is not None) or value == self.switch == ""
        }


def spell(value: Value) -> str:
    """A value as SCIP and R write it."""
    return str(value).upper() if isinstance(value, bool) else str(value)
