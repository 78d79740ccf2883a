"""Profiles from any solver, in a CSV file as spreadsheets save it."""

import csv
import io
import itertools
import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from scip_anytime.errors import InputError, quoted
from scip_anytime.files import MAX_TABLE_BYTES, parse_number, read_text
from scip_anytime.report.csv_files import EXTRA_COLUMNS, PROFILE_COLUMNS, unguarded
from scip_anytime.scoring.outcome import Sense

log = logging.getLogger(__name__)

RunKey = tuple[str, str, int]
Points = dict[RunKey, list[tuple[float, float]]]
"""By configuration, instance and seed, as the file has them: not yet sorted or improving."""

_REQUIRED = ("config", "instance", "time", "objective")
_ALIASES = {"configuration": "config", "seconds": "time"}
_HEADER_WITHIN = 50  # lines
_NOTHING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "inf", "-inf", "+inf")
# A lone separator before three digits may group thousands or mark decimals.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass
class Profiles:
    points: Points = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    notes: dict[RunKey, str] = field(default_factory=dict)


def read_profiles(path: Path) -> Profiles:
    text = read_text(path, MAX_TABLE_BYTES)
    header = _find_header(text, path)
    mark = _decimal_mark(_rows(text, path, *header), header[0], path)
    profiles = Profiles()
    for number, (label, instance, seed, time, objective, constant, note) in _rows(text, path, *header):
        try:
            if not label or not instance:
                raise ValueError("the config or the instance is empty")
            if (seed_number := _number(seed or "0", mark)) % 1 or abs(seed_number) >= 2**63:
                raise ValueError(f"the seed {quoted(seed)} is not a whole number of at most 18 digits")
            exact_seed = int(seed) if seed.isdecimal() else int(seed_number)
            run = profiles.points.setdefault(key := (unguarded(label), unguarded(instance), exact_seed), [])
            if constant:
                profiles.constants[key[1]] = _number(constant, mark)
            if note:
                profiles.notes[key] = note.lower()
            if objective.lower() not in _NOTHING:
                if (seconds := _number(time, mark)) < 0:
                    raise ValueError(f"the time {time} is negative")
                run.append((seconds, _number(objective, mark)))
        except ValueError as error:
            raise InputError(str(error), path, number) from None
    if not profiles.points:
        raise InputError("no rows below the header", path)
    return _with_one_spelling(profiles, path)


def _with_one_spelling(profiles: Profiles, path: Path) -> Profiles:
    """Names that differ only in letter case are one name, unless each has all the runs that the other has."""
    usual: list[dict[str, str]] = [{}, {}]
    for column in (0, 1):
        variants: dict[str, dict[str, list[tuple[str, int]]]] = {}
        for key, points in profiles.points.items():
            name, other = key[:2][column], key[:2][1 - column]
            variants.setdefault(name.casefold(), {}).setdefault(name, []).append((other.casefold(), len(points)))
        for runs in variants.values():
            if len({frozenset(other for other, _ in each) for each in runs.values()}) > 1:
                commonest = max(runs, key=lambda name: sum(rows for _, rows in runs[name]))
                usual[column] |= dict.fromkeys(runs, commonest)
                log.warning("%s: took %s for one name.", path, " and ".join(map(quoted, runs)))
    labels, instances = usual
    merged = Profiles(constants={instances.get(name, name): each for name, each in profiles.constants.items()})
    for (label, instance, seed), points in profiles.points.items():
        key = (labels.get(label, label), instances.get(instance, instance), seed)
        merged.points.setdefault(key, []).extend(points)
        if note := profiles.notes.get((label, instance, seed)):
            merged.notes[key] = note
    return merged


def _column_name(cell: str) -> str:
    name = re.sub(r"[(\[].*", "", cell).strip().lower()
    return _ALIASES.get(name, name)


def _find_header(text: str, path: Path) -> tuple[str, int, list[str]]:
    """The delimiter, the header's line, and its column names."""
    nearest: list[str] = []
    for number, line in enumerate(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], start=1):
        for delimiter in ",;\t|":
            names = [
                _column_name(cell)
                for cell in next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            ]
            found = [name for name in _REQUIRED if name in names]
            if len(found) == len(_REQUIRED):
                if twice := [name for name in PROFILE_COLUMNS if names.count(name) > 1]:
                    raise InputError(f"the column {twice[0]} appears twice", path, number)
                return delimiter, number, names
            nearest = max(nearest, found, key=len)
    missing = ", ".join(name for name in _REQUIRED if name not in nearest)
    raise InputError(f"no header with the columns {','.join(PROFILE_COLUMNS)}; missing: {missing}", path)


def _rows(text: str, path: Path, delimiter: str, header_line: int, names: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row's line, and its cells in the order of PROFILE_COLUMNS and EXTRA_COLUMNS."""
    lines = io.StringIO(text)
    for _ in range(header_line):
        next(lines)
    positions = [names.index(name) if name in names else len(names) for name in PROFILE_COLUMNS + EXTRA_COLUMNS]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            number, cells = header_line + reader.line_num, [cell.strip() for cell in row]
            if any(cells[len(names) :]):
                raise InputError(f"{len(cells)} cells under {len(names)} columns", path, number)
            cells += [""] * (len(names) + 1 - len(cells))
            wanted = [cells[position] for position in positions]
            is_header_again = wanted[3].lower() == "time" and wanted[4].lower() == "objective"
            if any(cells) and not is_header_again:
                yield number, wanted
    except csv.Error as error:
        raise InputError(str(error), path, header_line + reader.line_num) from None


def _decimal_mark(rows: Iterator[tuple[int, list[str]]], delimiter: str, path: Path) -> str:
    """Decided once for the file, by a number that can be read only one way."""
    doubtful: dict[str, tuple[int, str]] = {}
    for number, cells in rows:
        for cell in cells[3:6]:
            marks = re.findall(r"[.,]", cell)
            if _EITHER.fullmatch(cell):
                doubtful.setdefault(marks[0], (number, cell))
            elif marks:
                return marks[-1] if marks.count(marks[-1]) == 1 else ",."[marks[-1] == ","]
    if "," not in doubtful:
        return "."
    if "." not in doubtful and delimiter == ";":
        return ","
    number, cell = doubtful[","]
    raise InputError(f"is the comma in {cell} a decimal mark? Save the file without thousands separators", path, number)


def _number(cell: str, mark: str) -> float:
    whole, has_mark, fraction = cell.partition(mark)
    if not whole.isdecimal() and re.fullmatch(r"[+\-−]?[1-9]\d{0,2}([., '\u202f\u2019]\d{3})+", whole):
        whole = re.sub(r"[^\d+\-−]", "", whole)
    try:
        if mark == "," and "." in whole:
            raise ValueError
        return parse_number(f"{whole}.{fraction}" if has_mark else whole)
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not a number{' with a decimal comma' if mark == ',' else ''}") from None


def evident_senses(points: Points) -> dict[str, Sense]:
    """An instance maximises only if its runs only ever rise. One whose runs never move follows the others."""
    moves: dict[str, set[bool]] = {}
    for (_, instance, _), run in points.items():
        steps = itertools.pairwise(sorted(run))  # two rows of one time have no order
        moves.setdefault(instance, set()).update(b > a for (t, a), (u, b) in steps if a != b and t != u)
    if {False, True} in moves.values():
        return dict.fromkeys(moves, "min")
    senses: dict[str, Sense] = {name: "max" if True in seen else "min" for name, seen in moves.items() if seen}
    usual = Counter(senses.values()).most_common(1)[0][0] if senses else "min"
    return {name: senses.get(name, usual) for name in moves}
