"""What each stored move does to the best member's runs."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scip_anytime.plan import Settings, Value
from scip_anytime.scoring.objectives import Scale, primal_integral

Change = tuple[str, Value | None]
"""None stands for the default."""


@dataclass(frozen=True)
class Move:
    """Its effects are logs of ratios of the primal integral."""

    label: str
    changes: list[Change]
    seen: float
    effect: float
    """What was seen, less drift and luck, and one standard error nearer to nothing, lest noise add up over moves."""
    alters: tuple[bool, ...]
    """On each instance, whether it found other solutions."""


def differences(settings: Settings, other: Settings) -> list[Change]:
    return [(name, settings.get(name)) for name in sorted({*settings, *other}) if settings.get(name) != other.get(name)]


def _compared(move: Any, start: Any, scales: Sequence[Scale]) -> Iterator[tuple[float, bool]]:
    """On each instance: the log ratio, and whether other solutions were found."""
    for run, starts_run, scale in zip(move["runs"], start["runs"], scales, strict=True):
        ours, theirs = run["profile"], starts_run["profile"]
        is_same = all(math.isclose(a, b, rel_tol=1e-6) for (_, a), (_, b) in zip(ours, theirs, strict=False))
        yield math.log(primal_integral(ours, scale) / primal_integral(theirs, scale)), not is_same


def measured_moves(stored: Mapping[str, Any], start: Any, scales: Sequence[Scale], luck: Sequence[float]) -> list[Move]:
    """`luck` is by how much the start does worse with other seeds, on each instance."""
    compared = {label: list(_compared(each, start, scales)) for label, each in stored.items()}
    # The moves ran later than the start, and the machine's speed drifts. Runs that keep their path show by how much:
    # the quicker of them, since some moves only slow a run.
    drift, *_ = statistics.quantiles(ratio for own in compared.values() for ratio, alters in own if not alters)
    moves = []
    for label, own in compared.items():
        ratios, alters = zip(*own, strict=True)
        fair = [ratio - drift - is_altered * by for ratio, is_altered, by in zip(ratios, alters, luck, strict=True)]
        mean, error = statistics.fmean(fair), statistics.stdev(fair) / math.sqrt(len(fair))
        effect = math.copysign(max(abs(mean) - error, 0), mean)
        changes = differences(stored[label]["settings"], start["settings"])
        moves.append(Move(label, changes, statistics.fmean(ratios), effect, alters))
    return moves
