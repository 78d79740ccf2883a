"""What each member did in a solve, and what became of its start."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from scip_anytime.errors import Error, counted, listing
from scip_anytime.scoring.bounds import relative_gap
from scip_anytime.solving.conflict import Conflict


@dataclass(frozen=True)
class MemberReport:
    """Members of one name on several cores share a row. Each neighbourhood of LNS has its own."""

    name: str
    seconds: float = 0.0
    solutions: int = 0
    """How many reached the caller."""
    gain: float = 0.0
    """Its part of the way from no solution to the last one, by their gaps to that. The parts add up to 1."""
    note: str = ""
    """Why it did not run, or how it ended."""


@dataclass(frozen=True)
class StartReport:
    files: list[str]
    """Those that were read, the latest first."""
    names_matched: float
    """In the solution that matches best, the share of its names that the model has."""
    outcome: str
    """`used as it was`, `repaired`, or `of no use`."""
    broken_rows: list[str]
    """Those that cannot hold with the latest solution's integer values."""

    def __str__(self) -> str:
        if not self.files:
            return "Start: there was no solution to start from."
        rows = f" It broke {counted(len(self.broken_rows), 'row')}: {listing(self.broken_rows, 3)}."
        source = f"{listing(self.files, 3)}, {self.names_matched:.0%} of the names matched"
        return f"Start ({source}): {self.outcome}.{rows if self.broken_rows else ''}"


@dataclass(frozen=True)
class SolveReport:
    members: list[MemberReport]
    start: StartReport | None = None
    find_conflict: Callable[[float | None], Conflict] | None = field(default=None, repr=False, compare=False)

    def conflict(self, time_limit: float | None = None) -> Conflict:
        """For an infeasible model: the names of rows and bounds that cannot all hold. The search takes wall seconds."""
        if self.find_conflict is None:
            raise Error("only a model that its solve has proved infeasible has a conflict")
        return self.find_conflict(time_limit)

    def __str__(self) -> str:
        width = max((len(each.name) for each in self.members), default=0) + 2
        lines = [f"{'member':{width}}  seconds  solutions    gain  note"]
        lines += (
            f"{each.name:{width}}{each.seconds:9.2f}{each.solutions:11}{each.gain:8.1%}  {each.note}".rstrip()
            for each in self.members
        )
        return "\n".join([*lines, str(self.start)] if self.start else lines)


def credited(work: Iterable[MemberReport], finds: Sequence[tuple[str, float]]) -> list[MemberReport]:
    """One row for each name, with its share in the `finds`: the source and the cost of each solution that was told."""
    gaps = [1.0, *(relative_gap(cost, finds[-1][1]) for _, cost in finds)]
    gains, counts = dict[str, float](), Counter(source for source, _ in finds)
    for (source, _), (before, after) in zip(finds, pairwise(gaps), strict=True):
        gains[source] = gains.get(source, 0.0) + before - after
    by_name: dict[str, list[MemberReport]] = {}
    for row in (*work, *map(MemberReport, counts)):
        by_name.setdefault(row.name, []).append(row)
    return [
        MemberReport(
            name,
            round(math.fsum(row.seconds for row in rows), 4),
            counts[name],
            gains.get(name, 0.0),
            "; ".join(dict.fromkeys(row.note for row in rows if row.note)),
        )
        for name, rows in by_name.items()
    ]
