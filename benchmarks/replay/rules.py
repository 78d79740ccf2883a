"""How to take each rule out of the search: what stands in for which of its parts."""

import contextlib
from typing import Any
from unittest import mock

Patches = dict[str, Any]


def patched(patches: Patches) -> contextlib.ExitStack:
    """They hold from now on, until the result is closed."""
    stack = contextlib.ExitStack()
    for name, stand_in in patches.items():
        stack.enter_context(mock.patch(f"scip_anytime.search.{name}", stand_in))
    return stack


def _always(answer: object) -> Any:
    return lambda *arguments, **options: answer


def _without(*sources: str) -> Patches:
    return {f"fast.challengers.Challengers.{name}": _always(()) for name in sources}


RULES: dict[str, Patches] = {
    "all-moves": _without("guesses", "_leaner", "late_choices"),
    "leaner": _without("_leaner"),
    "second-looks": _without("second_looks"),
    "late-choices": _without("late_choices"),
    "own-cut-off": {"fast.constants.WIDER_CUTOFF": 1},
    "caps": {"fast.race.Scorer.cap": _always(None)},
    "ladder": {"fast.ladder.cutoff_times": lambda problem, good_after: [problem.history.time_limit]},
    "simplifying": {"fast.constants.SIMPLIFYING_SHARE": 0},
}
