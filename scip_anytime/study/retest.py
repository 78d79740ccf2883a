"""The command that would decide a test which ended undecided."""

import math
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path

from scip_anytime.scoring.statistics import FEWEST_BLOCKS
from scip_anytime.study.record import Study, Work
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


def more_seeds(work: Work) -> int:
    return max(3 * work.seeds, math.ceil(2 * FEWEST_BLOCKS / len(work.test_instances)))


def advice(study: Study | None) -> str:
    if study is None or study.work.kind == "score":
        return "To decide it, add runs on more instances, or with more seeds."
    folder, seeds, is_tune = study.folder, more_seeds(study.work), study.work.kind == "tune"
    if not study.state.retest and (not is_tune or study.work.setup.identity):
        way = "call scip_anytime.retest on this folder" if is_tune else "run evaluate on more instances, or"
        return f"To decide it, {way} with {seeds} seeds."
    if is_tune:
        words = ["retest", str(folder), "--seeds", str(seeds)]
    else:
        paths = "".join(f"{record.path}\n" for record in study.work.test_instances.values())
        write_atomically(test_list := folder / "test-instances.test", paths)
        words = ["evaluate", str(test_list), *(study.state.retest or ()), "--seeds", str(seeds), "--out", str(folder)]
    return f"To decide it, test with more seeds (or on more instances): {shlex.join(['scip-anytime', *words])}"
