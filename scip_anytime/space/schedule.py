"""Settings that change during a run, and what runs beside it on further cores."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings
from scip_anytime.space.space import Configuration

OWN_SOLUTIONS = "solutions"
"""In a study, the folder that stands for the solutions of its own training instances."""

_STAGED = re.compile(r"(?:core (\d+) )?stage (\d+): (.+)")


@dataclass(frozen=True)
class Stage:
    settings: Settings
    seconds: float | None = None
    """None for the last on its core."""
    recall: str | None = None
    """A folder of solutions. The stage fixes the variables on which they agree, and solves for the others."""
    agreement: float | None = None
    """The share of them that must agree at first. None for the usual one."""
    improve: bool = False
    """Whether it searches around the best solution so far, after any recall."""
    most_variables: int | None = None
    """A larger model skips this stage."""

    @property
    def is_whole(self) -> bool:
        """Whether it solves the whole model, so that its proof counts."""
        return not (self.recall or self.improve)

    def _entries(self) -> dict[str, Value]:
        own = {"seconds": self.seconds, "recall": self.recall, "agreement": self.agreement, "improve": self.improve}
        own["most_variables"] = self.most_variables
        return {**self.settings, **{name: value for name, value in own.items() if value}}

    @classmethod
    def _of(cls, entries: dict[str, Value], shared: Settings) -> Self:
        seconds, agreement = (float(entries.pop(name, 0)) or None for name in ("seconds", "agreement"))
        recall, improve = str(entries.pop("recall", "")) or None, bool(entries.pop("improve", False))
        most_variables = int(entries.pop("most_variables", 0)) or None
        return cls({**entries, **shared}, seconds, recall, agreement, improve, most_variables)


Lane = tuple[Stage, ...]
"""What one core does, in turn."""


@dataclass(frozen=True)
class Schedule:
    """Stores and exports hold it flat, as settings named `stage 1: NAME` or `core 2 stage 1: NAME`.

    Only this class knows those names. Settings without a stage are the user's own, and hold in every stage. Plain
    settings are a schedule of one stage.
    """

    stages: Lane
    """On the first core. The last is the model itself, and all others are scouts."""
    team: tuple[Lane, ...] = ()
    """The scouts on each further core."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        shared: dict[str, Value] = {}
        staged: dict[tuple[int, int], dict[str, Value]] = {}
        for name, value in settings.items():
            if match := _STAGED.fullmatch(name):
                staged.setdefault((int(match[1] or 1), int(match[2])), {})[match[3]] = value
            else:
                shared[name] = value

        def lane(core: int) -> Lane:
            stages: list[Stage] = []
            while not stages or stages[-1].seconds is not None:
                stages.append(Stage._of(staged.get((core, len(stages) + 1), {}), shared))
            return tuple(stages)

        return cls(lane(1), tuple(map(lane, sorted({core for core, _ in staged if core > 1}))))

    def as_settings(self) -> dict[str, Value]:
        if len(self.stages) == 1 and not self.team:
            return dict(self.stages[0].settings)
        flat: dict[str, Value] = {}
        for core, lane in enumerate(self.lanes, start=1):
            for number, stage in enumerate(lane, start=1):
                # A core that runs the defaults alone still needs an entry.
                entries = stage._entries() or ({"improve": False} if core > 1 else {})
                flat |= {f"{f'core {core} ' * (core > 1)}stage {number}: {name}": v for name, v in entries.items()}
        return flat

    def as_configuration(self, assigned: Settings) -> Configuration:
        return Configuration(tuple(sorted(self.as_settings().items())), assigned)

    @property
    def lanes(self) -> tuple[Lane, ...]:
        return (self.stages, *self.team)

    def __iter__(self) -> Iterator[Stage]:
        return (stage for lane in self.lanes for stage in lane)

    def mapped(self, change: Callable[[Stage], Stage]) -> "Schedule":
        first, *others = (tuple(map(change, lane)) for lane in self.lanes)
        return Schedule(first, tuple(others))

    def recalling(self, place: Callable[[str], str]) -> "Schedule":
        """With each folder of solutions in another place."""
        return self.mapped(lambda stage: replace(stage, recall=stage.recall and place(stage.recall)))

    def without_recall(self) -> "Schedule":
        """An improver that followed it stays, after the other scouts of its core."""

        def lane(stages: Lane) -> Lane:
            *others, last = stages
            kept = [each for each in others if not each.recall]
            kept += [
                Stage(each.settings, each.seconds, improve=True) for each in others if each.recall and each.improve
            ]
            return (*kept, replace(last, recall=None, agreement=None))

        return Schedule(lane(self.stages), tuple(map(lane, self.team)))

    @property
    def folders(self) -> list[str]:
        return sorted({stage.recall for stage in self if stage.recall})

    @property
    def handovers(self) -> list[float]:
        """The latest moments at which the later stages begin. With a team, the last runs from the start."""
        lengths = [stage.seconds or 0.0 for stage in self.stages[:-1] if not self.team]
        return [round(sum(lengths[: index + 1]), 6) for index in range(len(lengths))]

    @property
    def opening(self) -> Stage:
        """The longest of the scouts that solve the whole model; without any, the last stage."""
        return max((stage for stage in self.stages if stage.is_whole), key=lambda stage: stage.seconds or 0)


def is_schedule(settings: Settings) -> bool:
    return any(map(_STAGED.fullmatch, settings))


def opening_of(configuration: Configuration) -> Configuration:
    """Itself, if it is no schedule."""
    return Configuration.plain(Schedule.of(dict(configuration.settings)).opening.settings)
