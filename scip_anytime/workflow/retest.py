"""The command that would decide a test which ended undecided."""

import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from scip_anytime.scoring.statistics import FEWEST_BLOCKS
from scip_anytime.textfiles import write_atomically

TEST_LIST = "test-instances.test"
MORE_RUNS = "To decide it, add runs on more instances, or with more seeds."


def evaluate_arguments(configs: Iterable[object], options: Mapping[str, object]) -> list[str] | None:
    """The words of an `evaluate` command. None if something that was given in Python has no words."""
    pairs = [("config", config) for config in configs] + [pair for pair in options.items() if pair[1] is not None]
    if not all(isinstance(value, str | float | int | Path) for _, value in pairs):
        return None
    return [
        word
        for name, value in pairs
        for word in (f"--{name}", f"{value:g}" if isinstance(value, float) else str(value))
    ]


def advice(folder: Path, facts: Mapping[str, Any]) -> str:
    records: Sequence[Mapping[str, Any]] = list(facts["test_instances"].values())
    if facts["kind"] == "score":
        return MORE_RUNS
    seeds = max(3 * facts["seeds"], math.ceil(2 * FEWEST_BLOCKS / len(records)))
    if not facts.get("retest"):
        return f"To decide it, run evaluate on more instances, or with {seeds} seeds."
    write_atomically(folder / TEST_LIST, "".join(f"{record['path']}\n" for record in records))
    out = folder / "retest" if facts["kind"] == "tune" else folder
    words = [
        "scip-anytime",
        "evaluate",
        str(folder / TEST_LIST),
        *facts["retest"],
        "--seeds",
        str(seeds),
        "--out",
        str(out),
    ]
    return f"To decide it, test with more seeds (or on more instances): {shlex.join(words)}"
