"""The command that would decide a test which ended undecided."""

import math
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path

from scip_anytime.scoring.statistics import FEWEST_BLOCKS
from scip_anytime.study.record import Study
from scip_anytime.textfiles import write_atomically


def evaluate_arguments(configs: Iterable[object], options: Mapping[str, object]) -> list[str] | None:
    """The words of an `evaluate` command. None if something that was given in Python has no words."""
    pairs = [("config", config) for config in configs] + [pair for pair in options.items() if pair[1] is not None]
    if not all(isinstance(value, str | float | int | Path) for _, value in pairs):
        return None
    return [
        word
        for name, value in pairs
        for word in (f"--{name.replace('_', '-')}", f"{value:g}" if isinstance(value, float) else str(value))
    ]


def advice(study: Study | None) -> str:
    if study is None or study.work.kind == "score":
        return "To decide it, add runs on more instances, or with more seeds."
    records, folder = study.work.test_instances.values(), study.folder
    seeds = max(3 * study.work.seeds, math.ceil(2 * FEWEST_BLOCKS / len(records)))
    if not study.state.retest:
        return f"To decide it, run evaluate on more instances, or with {seeds} seeds."
    write_atomically(test_list := folder / "test-instances.test", "".join(f"{record.path}\n" for record in records))
    out = folder / "retest" if study.work.kind == "tune" else folder
    words = ["scip-anytime", "evaluate", str(test_list), *study.state.retest, "--seeds", str(seeds), "--out", str(out)]
    return f"To decide it, test with more seeds (or on more instances): {shlex.join(words)}"
