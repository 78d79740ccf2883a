"""Where a configuration's time went, and who found its solutions, from the solver's statistics."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from scip_anytime.scoring.outcome import Outcome

PHASES = ("scouts", "presolving", "LP", "cuts", "heuristics", "branching", "propagation", "other")
_NAMED = 3


@dataclass(frozen=True)
class TimeSpent:
    """Shares are of all the runs' time together. The times and the nodes are medians, and None stands for never."""

    phases: dict[str, float]
    costliest: dict[str, float]
    """Plug-ins, by the prefix of their parameters."""
    first_solution: float | None
    root: float | None
    """When the root node ended."""
    nodes: int
    finders: dict[str, int]
    """How many improvements each heuristic or helper solve found, in all."""

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> Self | None:
        """None if no run has statistics, as with another solver, or in a store of format 2."""
        runs = [each for each in outcomes if each.notes.get("phases") and not each.failed]
        if not runs:
            return None
        phases = _summed(run.notes["phases"] for run in runs)
        plugins = _summed({name: use[2] for name, use in run.notes.get("activity", {}).items()} for run in runs)
        total = sum(phases.values())
        return cls(
            {name: round(phases[name] / total, 4) for name in PHASES if name in phases},
            {
                name: round(seconds / total, 4)
                for name, seconds in list(plugins.items())[:_NAMED]
                if seconds > total / 50
            },
            _median([run.profile[0][0] if run.profile else math.inf for run in runs]),
            _median([run.notes.get("root") or (run.seconds if run.is_solved else math.inf) for run in runs]),
            statistics.median_low(run.notes.get("nodes", 0) for run in runs),
            {name: int(count) for name, count in _summed(run.notes.get("finders", {}) for run in runs).items()},
        )

    def rows(self) -> dict[str, str]:
        def moment(seconds: float | None, never: str) -> str:
            return never if seconds is None else f"{seconds:.3g} s"

        return {
            "time in": _shares({name: share for name, share in self.phases.items() if share >= 0.005}),
            "costliest plug-ins": _shares(self.costliest) or "none over 2%",
            "first solution": moment(self.first_solution, "none"),
            "end of the root": moment(self.root, "not reached"),
            "nodes": f"{self.nodes:,}",
            "improvements by": ", ".join(f"{name} ({n})" for name, n in list(self.finders.items())[:5]) or "nobody",
        }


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
