"""Where a configuration's time went, and who found its solutions, from the solver's statistics."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from scip_anytime.scoring.outcome import Outcome

_NAMED = 3


@dataclass(frozen=True)
class TimeSpent:
    """Shares are of all the runs' time together. The times and the nodes are medians, and None stands for never."""

    phases: dict[str, float]
    """By the kind of work; for a schedule, by member."""
    costliest: dict[str, float]
    """Plug-ins, by the prefix of their parameters."""
    first_solution: float | None
    root: float | None
    """When the root node ended."""
    nodes: int | None
    """None for a schedule, whose members have a tree each, or none."""
    finders: dict[str, int]
    """How many improvements each heuristic or member found, in all."""

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> Self | None:
        """None if no run has statistics, as with another solver, or in a store of format 2."""
        runs = [each for each in outcomes if _seconds(each) and not each.failed]
        if not runs:
            return None
        phases = _summed(map(_seconds, runs))
        plugins = _summed({name: use[2] for name, use in run.notes.get("activity", {}).items()} for run in runs)
        total, is_schedule = sum(phases.values()) or 1.0, "members" in runs[0].notes
        return cls(
            {name: round(seconds / total, 4) for name, seconds in phases.items()},
            {
                name: round(seconds / total, 4)
                for name, seconds in list(plugins.items())[:_NAMED]
                if seconds > total / 50
            },
            _median([run.profile[0][0] if run.profile else math.inf for run in runs]),
            _median([run.notes.get("root") or (run.seconds if run.is_solved else math.inf) for run in runs]),
            None if is_schedule else statistics.median_low(run.notes.get("nodes", 0) for run in runs),
            {name: int(count) for name, count in _summed(run.notes.get("finders", {}) for run in runs).items()},
        )

    def rows(self) -> dict[str, str]:
        def moment(seconds: float | None, never: str) -> str:
            return never if seconds is None else f"{seconds:.3g} s"

        rows = {
            "time in": _shares({name: share for name, share in self.phases.items() if share >= 0.005}),
            "costliest plug-ins": _shares(self.costliest) or "none over 2%",
            "first solution": moment(self.first_solution, "none"),
            "end of the root": moment(self.root, "not reached"),
            "nodes": f"{self.nodes or 0:,}",
            "improvements by": ", ".join(f"{name} ({n})" for name, n in list(self.finders.items())[:5]) or "nobody",
        }
        of_one_tree = ("costliest plug-ins", "end of the root", "nodes")
        return {title: text for title, text in rows.items() if self.nodes is not None or title not in of_one_tree}


def _seconds(run: Outcome) -> Mapping[str, float]:
    return run.notes.get("members") or run.notes.get("phases", {})


def _shares(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in sorted(shares.items(), key=lambda pair: -pair[1]))


def _summed(tables: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """The largest first."""
    sums: Counter[str] = Counter()
    for table in tables:
        sums.update(table)
    return dict(sums.most_common())


def _median(seconds: Sequence[float]) -> float | None:
    return median if math.isfinite(median := statistics.median_low(seconds)) else None
