"""profiles.csv and scores.csv, written so that a spreadsheet takes no label for a formula."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from scip_anytime.report.comparison import Comparison, Run
from scip_anytime.report.measures import BOUND_MEASURES
from scip_anytime.scoring.outcome import NO_OPTIMUM

PROFILE_COLUMNS = ("config", "instance", "seed", "time", "objective")
_SCORE_COLUMNS = (
    "config",
    "instance",
    "seed",
    "status",
    "hv",
    "whv_qual",
    "whv_xqual",
    "primal_integral",
    "final_gap",
    "time_to_best",
    "hv_cut",
)
EXTRA_COLUMNS = ("objective_constant", "run_note")
"""Written only where some run needs them for `score` to come to the same result."""
LOOSE = "loose"
_FORMULA = re.compile(r"'*[=+\-@\s]")


def guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def _csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows((guarded(str(label)), guarded(str(instance)), *rest) for label, instance, *rest in rows)
    return text.getvalue()


def profiles_csv(comparison: Comparison) -> str:
    def extras(run: Run) -> tuple[object, str]:
        outcome = run.outcome
        note = (
            outcome.status.value
            if outcome.failed or outcome.status in NO_OPTIMUM
            else (LOOSE if outcome.is_loose else "")
        )
        return comparison.referees[run.instance].constant or "", note

    needed = [any(cells) for cells in zip(*map(extras, comparison.runs), strict=True)]

    def rows() -> Iterator[tuple[object, ...]]:
        for run in comparison.runs:
            for point in run.profile or [("", "")]:
                yield run.label, run.instance, run.seed, *point, *itertools.compress(extras(run), needed)

    return _csv((*PROFILE_COLUMNS, *itertools.compress(EXTRA_COLUMNS, needed)), rows())


def scores_csv(comparison: Comparison) -> str:
    columns = [*_SCORE_COLUMNS, *(each.column for each in BOUND_MEASURES if comparison.has_bounds)]
    scores = comparison.scores[columns].astype(object)
    return _csv(columns, scores.where(scores.notna(), None).itertuples(index=False))
