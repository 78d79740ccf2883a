"""Solution files: those of SCIP, MIPLIB, Gurobi, HiGHS, CBC and CPLEX, told apart by content; and folders of them."""

import contextlib
import itertools
import logging
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

from scip_anytime.archive import MOST_IN_A_WARM_START, UNLISTED, ArchivedSolution, Values, WarmStart, by_position
from scip_anytime.errors import InputError, quoted
from scip_anytime.files import COMPRESSION_SUFFIXES, MAX_TABLE_BYTES, StrPath, numbered_lines, parse_number, read_text
from scip_anytime.plan import Plan
from scip_anytime.scoring.solu import solu_name

log = logging.getLogger(__name__)

# The lines that SCIP's reader skips, and the comments of other solvers.
_HEADING = re.compile(r"#|solution status\s*:|log started|variable name\b|all other variables|endata$", re.IGNORECASE)
_OBJECTIVE = re.compile(r"(?im)^\s*(?:objective value\s*:|=obj=)\s*(\S+)")
_COST = re.compile(r"\s*\(obj:[^()]*\)$", re.IGNORECASE)
_UNKNOWN = re.compile(r"unknown|inv(alid)?|[-+]?inf(inity)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?:[\d.]|inf)", re.IGNORECASE)

Entries = Iterator[tuple[str, float]]
_INSTANCE = re.compile(rb"solution status:.*\binstance ([0-9a-f]{24})\b")


class _Lines:
    """Those that are not blank. It knows the one that was read last, for a message."""

    def __init__(self, text: str) -> None:
        self._lines, self.number, self.text = numbered_lines(text), 0, ""

    def __iter__(self) -> Iterator[str]:
        for number, text in self._lines:
            self.number, self.text = number, text
            yield text

    def after(self, pattern: str) -> str:
        """Skips up to the first line that begins so, and returns that; or nothing."""
        return next((line for line in self if re.match(pattern, line, re.IGNORECASE)), "")

    def until(self, pattern: str) -> Iterator[str]:
        return itertools.takewhile(lambda line: not re.match(pattern, line, re.IGNORECASE), self)


def read_solution(file: Path) -> tuple[dict[str, float], float]:
    """Its values, and its objective. That is NaN unless the file says it in SCIP's way."""
    text = read_text(file, MAX_TABLE_BYTES).strip("\n")
    lines, head = _Lines(text), text[:2000].lstrip()
    reader = next((each for mark, each in _READERS.items() if re.match(mark, head, re.IGNORECASE)), _plain)
    try:
        values = dict(_cplex(text) if head.startswith("<") else reader(lines))
        objective = _value(stated[1]) if reader is _plain and (stated := _OBJECTIVE.search(head)) else math.nan
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}", file) from None
    except (ValueError, IndexError, KeyError):
        cause = f"expected a variable and its value, not {quoted(lines.text)}" if lines.text else "a value is no number"
        raise InputError(cause, file, lines.number) from None
    if not values and math.isnan(objective):
        raise InputError("it holds no solution", file)
    return values | ({UNLISTED: math.nan} if ".mst" in file.name.lower() else {}), objective


def _value(text: str) -> float:
    return math.nan if _UNKNOWN.fullmatch(text) else parse_number(text)


def _plain(lines: _Lines) -> Entries:
    """`name value`, as SCIP, MIPLIB and Gurobi write it."""
    for line in lines:
        if line.endswith((" 0", " 1")) and line[0] not in "#=" and ":" not in line:  # nearly all, and a folder has many
            yield line[:-2].rstrip(), float(line[-1])
        elif not (_HEADING.match(line) or _OBJECTIVE.match(line)):
            name, value = (_COST.sub("", line) if line.endswith(")") else line).rsplit(maxsplit=1)
            yield name, _value(value)


def _cplex(text: str) -> Entries:
    """The first solution, if the file has several."""
    variables = ElementTree.fromstring(text.strip()).find(".//{*}variables")
    for each in () if variables is None else variables:
        yield each.attrib["name"], _value(each.attrib["value"])


def _cbc(lines: _Lines) -> Entries:
    """`index name value cost`. If the rows are listed, they come first, and the index begins again."""
    lines.after("")
    entries, last = list[tuple[str, float]](), -1
    for line in lines:
        index, name, value, _ = line.removeprefix("**").split()
        entries, last = [] if int(index) <= last else entries, int(index)
        entries.append((name, _value(value)))
    yield from entries


def _cbc_csv(lines: _Lines) -> Entries:
    """`name,value`. CBC quotes nothing, so a name may have commas of its own."""
    lines.after("")
    for line in lines:
        name, value = line.rsplit(",", maxsplit=1)
        yield name.strip().strip('"'), _value(value)


def _highs(lines: _Lines) -> Entries:
    """Its raw style; and its sparse one, whose lines end in an index."""
    is_sparse = "-" in lines.after(r"#\s*(columns|dual)")
    for line in lines.until("#") if "columns" in lines.text.lower() else ():
        name, value, *_ = line.rsplit(maxsplit=1 + is_sparse)
        yield name, _value(value)


def _highs_pretty(lines: _Lines) -> Entries:
    lines.after("index")
    for line in lines.until("rows"):
        _, *cells, name = line.split()
        yield name, _value(list(filter(_NUMBER.match, cells))[2])


def _highs_old(lines: _Lines) -> Entries:
    lines.after("columns")
    return ((by_position(place), _value(line.split()[0])) for place, line in enumerate(lines.until("rows")))


def _glpsol_raw(lines: _Lines) -> Entries:
    for kind, place, *cells in map(str.split, (line + " ." for line in lines)):
        if kind == "j":
            yield by_position(int(place) - 1), _value(next(filter(_NUMBER.match, cells)))


def _glpsol_pretty(lines: _Lines) -> Entries:
    lines.after(r"no\.\s+column name")
    lines.after("-")
    for line in lines.until(r"[a-z][\w-]+ [\w ]*conditions|end of output"):
        _, name, *cells = line.split()
        cells = cells or lines.after("").split()  # a long name has a line of its own
        yield name, _value(next(filter(_NUMBER.match, cells), ""))


_READERS: dict[str, Callable[[_Lines], Entries]] = {
    r"[a-z][^\n]* \W objective value": _cbc,
    r"name\s*,\s*solution\s*\n": _cbc_csv,
    r"model status\s*\n": _highs,
    r"columns\s*\n\s*index": _highs_pretty,
    r"\d+ \d+ : number of columns": _highs_old,
    r"c problem:": _glpsol_raw,
    r"problem:": _glpsol_pretty,
}


def write_solution(values: Values, objective: float, status: str) -> str:
    lines = (f"{name} {value:.17g}\n" for name, value in values.items() if not math.isnan(value))
    stated = "" if math.isnan(objective) else f"objective value: {objective:.17g}\n"
    return f"solution status: {status}\n{stated}{''.join(lines)}"


def _files_in(folder: Path) -> list[tuple[float, Path]]:
    """With their times, the latest first. A fresh checkout gives all one time, or nearly, so then the names decide."""
    suffixes = tuple(f"{kind}{each}" for kind in (".sol", ".mst") for each in ("", *COMPRESSION_SUFFIXES))
    try:
        entries = [each for each in os.scandir(folder) if each.name.lower().endswith(suffixes) and each.name[0] != "."]
    except OSError as error:
        raise InputError(f"the folder of solutions cannot be read ({error.strerror})", folder) from None
    dated = []
    for entry in entries:
        with contextlib.suppress(OSError):  # removed meanwhile
            dated.append((entry.stat().st_mtime, entry.name))
    return [(time, folder / name) for time, name in sorted(dated, reverse=True)]


def solutions_in(folder: Path) -> Iterator[ArchivedSolution]:
    for dated, file in _files_in(folder):
        try:
            values, objective = read_solution(file)
            yield ArchivedSolution(solu_name(file.name), values, _instance_key_in(file), objective, dated)
        except InputError as error:
            log.warning("Skipped %s", error)


def labels_in(folder: Path) -> list[ArchivedSolution]:
    """Whose solutions the files hold, without their values."""
    return [ArchivedSolution(solu_name(file.name), {}, _instance_key_in(file)) for _, file in _files_in(folder)]


def write_archived(kept: ArchivedSolution) -> str:
    origin = f" for instance {kept.key[:24]}" if kept.key else ""
    return write_solution(kept.values, kept.objective, f"the best found{origin}")


def _instance_key_in(file: Path) -> str | None:
    """Only `tune`'s files have one."""
    with contextlib.suppress(OSError), file.open("rb") as content:
        if match := _INSTANCE.match(content.read(200)):
            return match[1].decode()
    return None


def latest_in(folders: Iterable[str]) -> list[ArchivedSolution]:
    each_folder = (islice(solutions_in(Path(folder)), MOST_IN_A_WARM_START) for folder in folders)
    return sorted(itertools.chain(*each_folder), key=lambda each: -each.dated)[:MOST_IN_A_WARM_START]


def warm_start_for(plan: Plan) -> WarmStart | None:
    return WarmStart.of(latest_in(plan.folders)) if plan.folders else None


def read_starts(start: StrPath | Values, may_be_missing: bool) -> list[ArchivedSolution]:
    """What a user gives as `start`, the latest first."""
    if isinstance(start, Mapping):
        return [ArchivedSolution("the start", {**_numbers(start), UNLISTED: math.nan})] if start else []
    if not (path := Path(start)).exists() and may_be_missing:
        return []
    if not path.is_dir():
        return [ArchivedSolution(path.name, read_solution(path)[0])]
    if not (found := latest_in([str(path)])) and not may_be_missing:
        raise InputError("the folder holds no .sol or .mst file that can be read", path)
    return found


def _numbers(start: Values) -> dict[str, float]:
    numbers = {}
    for name, value in start.items():
        try:
            numbers[str(name)] = math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f"the start gives {name} the value {quoted(str(value))}, which is no number") from None
    return numbers
