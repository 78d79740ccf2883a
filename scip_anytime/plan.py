"""A plan says what one solve does: its settings, and any helper solves before it or on further cores."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

Value = bool | int | float | str
Settings = Mapping[str, Value]

OWN_SOLUTIONS = "solutions"
"""In a study, the folder that stands for the solutions of its own training instances."""

_STAGED = re.compile(r"(?:core (\d+) )?stage (\d+): (.+)")


class Idea(NamedTuple):
    """Settings that belong together, in plain words."""

    words: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class Stage:
    """Its fields are the keys of a schedule file."""

    settings: Settings = field(default_factory=dict)
    seconds: float | None = None
    """None for the last on its core."""
    recall: str | None = None
    """For a warm start: a folder of solutions. The variables on which they agree are fixed."""
    agreement: float | None = None
    """The share of them that must agree at first. None for the usual one."""
    improve: bool = False
    """Whether it runs LNS around the incumbent, after any warm start."""
    most_variables: int | None = None
    """A larger model skips this stage."""
    turns: bool = False
    """Whether a tree search with these settings takes turns with LNS. It gives way by itself, so it has no seconds."""

    def __hash__(self) -> int:
        return hash((frozenset(self.settings.items()), self.seconds, self.recall, self.improve))

    @property
    def is_whole(self) -> bool:
        """Whether it is one plain solve of the whole model."""
        return not (self.recall or self.improve or self.turns)

    def _entries(self) -> dict[str, Value]:
        return {**self.settings, **{key: value for key, value in vars(self).items() if value and key != "settings"}}

    @classmethod
    def _of(cls, entries: dict[str, Value], shared: Settings) -> Self:
        seconds, agreement = (float(entries.pop(name, 0)) or None for name in ("seconds", "agreement"))
        recall, improve = str(entries.pop("recall", "")) or None, bool(entries.pop("improve", False))
        most_variables = int(entries.pop("most_variables", 0)) or None
        turns = bool(entries.pop("turns", False))
        return cls({**entries, **shared}, seconds, recall, agreement, improve, most_variables, turns)


Stages = tuple[Stage, ...]
"""What one core does, one after another."""


@dataclass(frozen=True)
class Plan:
    """Plain settings are a plan of one stage. Users know any other as a schedule."""

    stages: Stages = (Stage(),)
    """On the first core. The last is the main solve, of the user's own model, and all others are helper solves."""
    further_cores: tuple[Stages, ...] = ()
    """The helper solves that run beside the main solve."""

    @classmethod
    def plain(cls, settings: Settings) -> Self:
        return cls((Stage(settings),))

    @classmethod
    def from_flat(cls, flat: Settings) -> Self:
        """The inverse of `flat`. Settings that name no stage hold in all."""
        shared: dict[str, Value] = {}
        staged: dict[tuple[int, int], dict[str, Value]] = {}
        for name, value in flat.items():
            if match := _STAGED.fullmatch(name):
                staged.setdefault((int(match[1] or 1), int(match[2])), {})[match[3]] = value
            else:
                shared[name] = value

        def stages_of(core: int) -> Stages:
            stages: list[Stage] = []
            while not stages or stages[-1].seconds is not None or (core == 1 and stages[-1].turns):
                stages.append(Stage._of(staged.get((core, len(stages) + 1), {}), shared))
            return tuple(stages)

        return cls(stages_of(1), tuple(map(stages_of, sorted({core for core, _ in staged if core > 1}))))

    def flat(self) -> dict[str, Value]:
        """For the store and for users' dicts: a schedule's settings are `stage 1: NAME` or `core 2 stage 1: NAME`."""
        if not self.is_schedule:
            return dict(self.main.settings)
        flat: dict[str, Value] = {}
        for core, stages in enumerate(self.cores, start=1):
            for number, stage in enumerate(stages, start=1):
                # A core that runs the defaults alone still needs an entry.
                entries = stage._entries() or ({"improve": False} if core > 1 else {})
                flat |= {f"{f'core {core} ' * (core > 1)}stage {number}: {name}": v for name, v in entries.items()}
        return flat

    @property
    def is_schedule(self) -> bool:
        return len(self.stages) > 1 or bool(self.further_cores)

    @property
    def main(self) -> Stage:
        return self.stages[-1]

    @property
    def opening(self) -> Stage:
        """The longest helper solve of the whole model; without any, the main solve."""
        return max((each for each in self.stages if each.is_whole or each.turns), key=lambda stage: stage.seconds or 0)

    @property
    def waits_for_helpers(self) -> bool:
        """Whether the earlier stages run before the main solve. With seconds, they leave that to any further cores."""
        return not self.further_cores or self.stages[0].turns

    @property
    def cores(self) -> tuple[Stages, ...]:
        return (self.stages, *self.further_cores)

    @property
    def folders(self) -> list[str]:
        """Of the solutions for its warm starts."""
        return sorted({stage.recall for stage in self if stage.recall})

    @property
    def handovers(self) -> list[float]:
        """The latest moments at which the later stages begin. On several cores, the last runs from the start."""
        lengths = [stage.seconds for stage in self.stages if stage.seconds and not self.further_cores]
        return [round(sum(lengths[: index + 1]), 6) for index in range(len(lengths))]

    def __iter__(self) -> Iterator[Stage]:
        return (stage for stages in self.cores for stage in stages)

    def mapped(self, change: Callable[[Stage], Stage]) -> "Plan":
        first, *others = (tuple(map(change, stages)) for stages in self.cores)
        return Plan(first, tuple(others))

    def with_settings(self, settings: Settings) -> "Plan":
        """With these holding in every stage."""
        return self.mapped(lambda stage: replace(stage, settings={**stage.settings, **settings}))

    def with_folders(self, place: Callable[[str], str]) -> "Plan":
        """With each folder of solutions in another place."""
        return self.mapped(lambda stage: replace(stage, recall=stage.recall and place(stage.recall)))

    def on_one_core(self) -> "Plan":
        return Plan(self.stages)

    def without_warm_start(self) -> "Plan":
        """LNS that followed a warm start stays, after the other helper solves of its core."""

        def without(stages: Stages) -> Stages:
            *others, last = stages
            kept = [replace(each, recall=None, agreement=None) for each in others if each.turns or not each.recall]
            kept += [
                Stage(each.settings, each.seconds, improve=True)
                for each in others
                if each.recall and each.improve and not each.turns
            ]
            return (*kept, replace(last, recall=None, agreement=None))

        return Plan(without(self.stages), tuple(map(without, self.further_cores)))
