"""Keeping and dropping a space's parameters by pattern."""

import fnmatch
from collections.abc import Sequence
from dataclasses import dataclass

from scip_anytime.errors import InputError, quoted
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Space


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
