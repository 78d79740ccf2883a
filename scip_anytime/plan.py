"""A plan says what one solve does: which members share each core, with which weights and settings."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

Value = bool | int | float | str
Settings = Mapping[str, Value]

MAIN_SOLVE, TREE, LNS, LOCAL_SEARCH, WARM_START = "model", "tree", "lns", "local search", "warm start"
"""Members, as files and reports name them."""
OWN_SOLUTIONS = "solutions"
"""In a study, the folder that stands for the solutions of its own training instances."""

_OF_A_MEMBER = re.compile(r"(?:core (\d+) )?member (\d+): (.+)")
_FOLDER = re.compile(r"solutions \d+")


class Idea(NamedTuple):
    """Settings that belong together, in plain words."""

    words: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class MemberPlan:
    name: str
    settings: Settings = field(default_factory=dict)
    weight: float = 1.0
    """A factor on the share of its core's time that such a member gets."""

    def __hash__(self) -> int:
        return hash((self.name, frozenset(self.settings.items()), self.weight))


Core = tuple[MemberPlan, ...]


@dataclass(frozen=True)
class Plan:
    """Plain settings are a plan with the main solve alone. Users know any other as a schedule."""

    cores: tuple[Core, ...] = ((MemberPlan(MAIN_SOLVE),),)
    """Exactly one member is the main solve."""
    folders: tuple[str, ...] = ()
    """Of the solutions for its warm start."""

    @classmethod
    def plain(cls, settings: Settings) -> Self:
        return cls(((MemberPlan(MAIN_SOLVE, settings),),))

    @classmethod
    def from_flat(cls, flat: Settings) -> Self:
        """The inverse of `flat`. Settings that name no member hold in all."""
        shared, folders, entries = dict[str, Value](), list[str](), dict[tuple[int, int], dict[str, Value]]()
        for key, value in flat.items():
            if match := _OF_A_MEMBER.fullmatch(key):
                entries.setdefault((int(match[1] or 1), int(match[2])), {})[match[3]] = value
            elif _FOLDER.fullmatch(key):
                folders.append(str(value))
            else:
                shared[key] = value
        cores: dict[int, list[MemberPlan]] = {}
        for (core, _), own in sorted(entries.items()):
            name, weight = str(own.pop("name", "")), float(own.pop("weight", 1))
            cores.setdefault(core, []).append(MemberPlan(name, own | shared, weight))
        return cls(tuple(map(tuple, cores.values())), tuple(folders)) if cores else cls.plain(shared)

    def flat(self) -> dict[str, Value]:
        """For the store and users' dicts. A schedule's keys are like `member 1: NAME` or `core 2 member 1: NAME`."""
        if not self.is_schedule:
            return dict(self.settings)
        flat: dict[str, Value] = {f"solutions {number}": each for number, each in enumerate(self.folders, start=1)}
        for core, members in enumerate(self.cores, start=1):
            for number, member in enumerate(members, start=1):
                prefix = f"core {core} member {number}" if core > 1 else f"member {number}"
                own: Settings = {"name": member.name, "weight": member.weight, **member.settings}
                flat |= {f"{prefix}: {key}": value for key, value in own.items()}
        return flat

    def __iter__(self) -> Iterator[MemberPlan]:
        return (member for core in self.cores for member in core)

    def first(self, name: str) -> MemberPlan | None:
        return next((member for member in self if member.name == name), None)

    @property
    def is_schedule(self) -> bool:
        return sum(map(len, self.cores)) > 1

    @property
    def main(self) -> MemberPlan:
        return next(member for member in self if member.name == MAIN_SOLVE)

    @property
    def settings(self) -> Settings:
        """Those of the main solve."""
        return self.main.settings

    @property
    def opening(self) -> MemberPlan:
        """The search of the whole model that is tuned to find solutions: the first tree, or else the main solve."""
        return self.first(TREE) or self.main

    def mapped(self, change: Callable[[MemberPlan], MemberPlan]) -> Self:
        return replace(self, cores=tuple(tuple(map(change, core)) for core in self.cores))

    def with_settings(self, settings: Settings) -> Self:
        """With these holding for every member."""
        return self.mapped(lambda member: replace(member, settings={**member.settings, **settings}))

    def with_warm_start(self, *folders: str) -> Self:
        """From these folders, in place of any others."""
        if self.first(WARM_START):
            return replace(self, folders=folders)
        return replace(self, cores=((MemberPlan(WARM_START), *self.cores[0]), *self.cores[1:]), folders=folders)

    def without(self, name: str) -> Self:
        cores = (tuple(member for member in core if member.name != name) for core in self.cores)
        return replace(self, cores=tuple(filter(None, cores)), folders=() if name == WARM_START else self.folders)

    def on_one_core(self) -> Self:
        """The first one, with the main solve."""
        first = self.cores[0]
        return replace(self, cores=(first if self.main in first else (*first, self.main),))
