"""Settings that change during a run. Each stage is a new solve, which starts with the solutions found before it."""

import re
from dataclasses import dataclass
from typing import Self

from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings
from scip_anytime.space.space import Configuration

_STAGED = re.compile(r"stage (\d+): (.+)")


@dataclass(frozen=True)
class Stage:
    settings: Settings
    seconds: float | None = None
    """None for the last."""


@dataclass(frozen=True)
class Schedule:
    """It travels as settings named `stage 1: NAME` and `stage 1: seconds`, so that runs and stores need no other type.

    Settings without a stage are the user's own, and hold in every stage. Plain settings are a schedule of one stage.
    """

    stages: tuple[Stage, ...]

    @classmethod
    def of(cls, settings: Settings) -> Self:
        own: dict[str, Value] = {}
        staged: dict[int, dict[str, Value]] = {}
        for name, value in settings.items():
            if match := _STAGED.fullmatch(name):
                staged.setdefault(int(match[1]), {})[match[2]] = value
            else:
                own[name] = value
        stages: list[Stage] = []
        while not stages or stages[-1].seconds is not None:
            seconds = (values := staged.get(len(stages) + 1, {})).pop("seconds", None)
            stages.append(Stage(values | own, None if seconds is None else float(seconds)))
        return cls(tuple(stages))

    def as_settings(self) -> dict[str, Value]:
        if len(self.stages) == 1:
            return dict(self.stages[0].settings)
        return {
            f"stage {number}: {name}": value
            for number, stage in enumerate(self.stages, start=1)
            for name, value in (*stage.settings.items(), ("seconds", stage.seconds))
            if value is not None
        }

    @property
    def handovers(self) -> list[float]:
        """The moments at which the later stages begin."""
        lengths = [stage.seconds or 0.0 for stage in self.stages[:-1]]
        return [sum(lengths[: index + 1]) for index in range(len(lengths))]


def is_schedule(settings: Settings) -> bool:
    return "stage 1: seconds" in settings


def opening_of(configuration: Configuration) -> Configuration:
    """Its first stage; itself, if it has only one."""
    return Configuration.plain(Schedule.of(dict(configuration.settings)).stages[0].settings)
