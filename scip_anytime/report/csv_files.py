"""profiles.csv and scores.csv, written so that a spreadsheet takes no label for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from scip_anytime.report.comparison import Comparison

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
)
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
    def rows() -> Iterator[tuple[object, ...]]:
        for run in comparison.runs:
            for point in run.profile or [("", "")]:
                yield run.label, run.instance, run.seed, *point

    return _csv(PROFILE_COLUMNS, rows())


def scores_csv(comparison: Comparison) -> str:
    return _csv(_SCORE_COLUMNS, comparison.scores[list(_SCORE_COLUMNS)].itertuples(index=False))
