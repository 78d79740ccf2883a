"""Checking and mending the MPS format."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator

from scip_anytime.errors import InputError, quoted
from scip_anytime.scip.dialects.mender import NAMESAKES, SEVERAL_OBJECTIVES, SMALLEST, UNSIGNED, Counts, Mender

# Each section's place in the order that SCIP needs.
_PLACES = {"ROWS": 1, "USERCUTS": 1, "LAZYCONS": 1, "COLUMNS": 2, "RHS": 3, "RANGES": 4, "BOUNDS": 5, "ENDATA": 7}
_PLACES |= dict.fromkeys(("SOS", "QUADOBJ", "QMATRIX", "QCMATRIX", "INDICATORS"), 6)
_OPENINGS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_WITH_A_VALUE, _WITHOUT = ("LO", "UP", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV", "SC", "SI")
_INFINITY = "1e30"
# The lower and the upper bound that each kind of line sets. An empty one stands for the line's own value.
_BOUNDS_OF: dict[str, tuple[str | None, str | None]] = {
    "LO": ("", None),
    "LI": ("", None),
    "UP": (None, ""),
    "UI": (None, ""),
    "FX": ("", ""),
    "BV": ("0", "1"),
}
_BOUNDS_OF |= {"FR": (f"-{_INFINITY}", _INFINITY), "MI": (f"-{_INFINITY}", None), "PL": (None, _INFINITY)}
_SENSE_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*MAX", re.IGNORECASE)
# PuLP 4 writes that comment and also negates the objective. It is known by its exponents: e0, where C has e+00.
_PULP_4_NUMBER = re.compile(r"\d\.\d{12}e(?:\d+|-\d)\b")
# Of CPLEX, Gurobi, Xpress and Mosek.
_UNKNOWN_SECTION = re.compile(r"[QC]SECTION|GENCONS|PWL(?:OBJ|NAM|CON)|DELAYEDROWS|MODELCUTS|SETS|SCENARIOS|BRANCH")
_NUMBER = re.compile(rf"[-+]?(?:{UNSIGNED}|inf(?:inity)?)", re.IGNORECASE | re.ASCII)
_FIXED_FIELDS = [slice(*ends) for ends in ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))]
_FIXED_GAPS = re.compile(r".{12}  .{8}  .{12}   .{8}  .{12}   ")
# A line in fixed columns, with no space in a name.
_TIDY = re.compile(
    r"    \S{1,8}+ ++(?<=^.{14})\S{1,8}+ ++(?<=.{24})\S++(?<!.{37})"
    r"(?: ++(?<=^.{39})\S{1,8}+ ++(?<=.{49})\S++(?<!.{62}))? *"
)
_LONGEST_NAME, _LONGEST_LINE = 255, 1000
_SPACES, _SENSE = "names with spaces", "an OBJSENSE in another place or spelling"
_WAYS_OUT = {"QSECTION": ". Write the objective as QUADOBJ, and a row as QCMATRIX"}
_FREE = " " * 12  # a line that begins so is never taken for one in fixed columns

Fields = list[str]
_is_number = functools.lru_cache(1 << 12)(_NUMBER.fullmatch)


class _Misfit(Exception):
    """These fields make no sense. Another way of parting the line may."""


class MpsMender(Mender):
    _sense = ""
    """Known from the survey, since it may stand last and must be written first."""

    def mended(self, lines: Iterable[str]) -> Iterator[str]:
        self._sections, self._line_number = [""], 0
        self._rows: dict[str, str] = {}
        self._columns, self._integers, self._entered = set[str](), set[str](), set[str]()
        self._given, self._set_names = set[tuple[str, str]](), dict[str, str]()
        self._lowers, self._uppers = dict[str, str](), dict[str, str]()
        self._semis: dict[str, int] = {}
        """With their lines."""
        self._binary_uppers, self._uncapped = dict[str, str](), set[str]()
        self._column, self._is_integer, self._non_zeros, self._objectives = "", False, 0, 0
        self._objective_name = ""
        self._looks_fixed, self._is_linear, self._omits_unused = True, True, False
        says_max = is_negated = False
        yield from ["NAME model", *(["OBJSENSE MAX"] if self._sense == "MAX" else [])]
        for self._line_number, line in enumerate(lines, start=1):
            if len(line) > _LONGEST_LINE:
                self.reasons.add("very long lines")
            is_negated = is_negated or (says_max and bool(_PULP_4_NUMBER.search(line)))
            if line.startswith("*") or not (words := line.split()):
                says_max |= bool(_SENSE_COMMENT.match(line))
                self._omits_unused |= "MPModelProtoExporter" in line  # OR-Tools has such a column only in BOUNDS
            elif self._sections[-1] == "COLUMNS" and self._is_ordinary(line, words):
                self._enter(words[0], words[1::2], words[2::2])
                yield _FREE + line
            elif not line[0].isspace() and self._is_header(words):
                yield from self._begin_section(words, line)
            elif not line[0].isspace() and self._is_unknown_section(words[0]):
                raise self._refusal(f"SCIP has nothing like the section {words[0]}{_WAYS_OUT.get(words[0], '')}")
            elif self._sections[-1] != "ENDATA":  # some libraries put notes there
                yield from self._data(line, words)
        if says_max and not (self._sense or is_negated):
            self._sense = "MAX"
            self.reasons.add("a sense in a comment, which plain SCIP skips, and so minimises")
        rows = sum(kind != "N" for kind in self._rows.values())
        self.counts = (
            Counts(rows, len(self._columns), len(self._integers), self._non_zeros) if self._is_linear else None
        )

    def _refusal(self, cause: str) -> InputError:
        return InputError(cause, self._source, self._line_number)

    def _is_ordinary(self, line: str, words: Fields) -> bool:
        """A quick way for most lines of a large file: known rows, plain numbers, and short names."""
        if len(words) not in (3, 5) or len(line) > _LONGEST_NAME or line[0] != " " or "$" in line:
            return False
        if not (words[1] in self._rows and words[-2] in self._rows and _is_number(words[2]) and _is_number(words[-1])):
            return False
        return not self._looks_fixed or bool(_TIDY.fullmatch(line))

    def _is_header(self, words: Fields) -> bool:
        name = words[0].upper()
        is_opening = name in _OPENINGS and (len(words) < 3 or not self._rows)
        return is_opening or (name in _PLACES and len(words) == 1) or name == "QCMATRIX"

    def _is_unknown_section(self, word: str) -> bool:
        return (
            bool(_UNKNOWN_SECTION.fullmatch(word.upper()))
            and word not in self._columns
            and word not in self._set_names.values()
        )

    def _begin_section(self, words: Fields, line: str) -> Iterator[str]:
        name, before = words[0].upper(), self._sections[-1]
        place, reached = _PLACES.get(name, 0), max(_PLACES.get(each, 0) for each in self._sections)
        if before == "ENDATA":
            if name == "ENDATA":
                return
            raise self._refusal(f"{name} comes after ENDATA, and SCIP would skip it")
        if name == "COLUMNS" and self._objective_name and self._rows.get(self._objective_name) != "N":
            raise self._refusal(f"OBJNAME names {quoted(self._objective_name)}, which is not among the N rows above")
        if place and (place < reached or (place > _PLACES["COLUMNS"] > reached)):
            raise self._refusal(f"{name} is out of place. The order is ROWS, COLUMNS, RHS, RANGES, BOUNDS")
        if before == "BOUNDS":
            yield from self._missing_bounds()
        if place > _PLACES["RHS"] > reached:
            if name != "ENDATA":
                self.reasons.add("no RHS section")
            yield "RHS"
        if name != words[0]:
            self.reasons.add("sections in lower case")
        if name == "ROWS" and "NAME" not in self._sections:
            self.reasons.add("no NAME line")
        self._sections.append(name)
        if name.startswith("OBJSENS"):
            if (name, before) != ("OBJSENSE", "NAME"):
                self.reasons.add(_SENSE)
            self._read_sense(words[1:], is_plain=True)
        elif name == "OBJNAME" and words[1:]:
            self.reasons.add("an OBJNAME on one line")
            yield from (name, _FREE + self._read_objname(words[1:])[0])
        elif name != "NAME":
            yield f"{name} {self._safe(line[len(name) :].strip())}".rstrip()

    def _read_sense(self, words: Fields, is_plain: bool) -> None:
        for word in words:
            if (sense := word.upper()[:3]) not in ("MIN", "MAX") or self._sense not in ("", sense):
                raise self._refusal(f"the OBJSENSE must be either MIN or MAX, not {quoted(word)}")
            self._sense = sense
            if not is_plain or not word.startswith(sense):
                self.reasons.add(_SENSE)

    def _data(self, line: str, words: Fields) -> Iterator[str]:
        section = self._sections[-1]
        if section.startswith("OBJSENS"):
            self._read_sense(words, is_plain=line[0].isspace())
            return
        if section in ("", "NAME") or (len(words) == 1 and section != "OBJNAME"):
            raise self._refusal(f"expected a section of MPS, not {quoted(line.strip())}")
        read: Callable[[Fields], Fields] = getattr(self, f"_read_{section.lower()}", self._read_other)
        faults = []
        for fields in _partings(line, words, is_coded=_PLACES.get(section) == 1 or section in ("BOUNDS", "INDICATORS")):
            try:
                written = read(fields)
            except _Misfit as misfit:
                faults.append(str(misfit))
                continue
            if self._looks_fixed or fields is not words or not line[0].isspace():
                self._compare_with_scips(line, fields)
            yield _FREE + " ".join(written)
            return
        if not line[0].isspace() and words[0].isupper() and words[0].isalpha() and len(words[0]) > 3:
            raise self._refusal(f"{words[0]} is no section that SCIP knows; and as a line of {section}: {faults[0]}")
        raise self._refusal(faults[0])

    def _compare_with_scips(self, line: str, fields: Fields) -> None:
        """SCIP parts lines by their columns, until it meets one that cannot be meant so."""
        padded, theirs = line.expandtabs(1).ljust(80), line.split()
        has_number = any(map(str.isdigit, padded[24:36])) or len(line) < 13
        is_listing = _PLACES.get(self._sections[-1], 0) not in (2, 3, 4, 5)
        self._looks_fixed &= bool(_FIXED_GAPS.match(padded)) and (has_number or is_listing)
        if self._looks_fixed and has_number:
            for part in (_FIXED_FIELDS[1], _FIXED_FIELDS[2], _FIXED_FIELDS[4]):
                name = padded[part].strip()
                padded = padded[: part.start] + padded[part].replace(name, name.replace(" ", "_")) + padded[part.stop :]
            theirs = padded.split()
        if not line[0].isspace() or theirs[: len(fields)] != [each.replace(" ", "_") for each in fields]:
            self.reasons.add(_SPACES if " " in "".join(fields) else "lines that SCIP parts in other places")

    def _safe(self, name: str) -> str:
        if len(name) <= _LONGEST_NAME and " " not in name and not name.startswith("$"):
            return name
        # With spaces, it depends on the layout whether SCIP would read it.
        if " " not in name:
            self.reasons.add("names that are very long, or begin with $")
        return self._alias(name)

    def _number(self, text: str) -> str:
        if _is_number(text):
            return text
        if not _NUMBER.fullmatch(plain := text.lower().replace("d", "e")):
            raise _Misfit(f"{quoted(text)} is not a number")
        self.reasons.add("exponents with a D")
        return plain

    def _code(self, word: str, known: Iterable[str]) -> str:
        if word.upper() not in known:
            raise _Misfit(f"{quoted(word)} is none of {', '.join(known)}")
        if word != word.upper():
            self.reasons.add("codes in lower case")
        return word.upper()

    def _read_rows(self, fields: Fields) -> Fields:
        kind = self._code(fields[0], ("N", "L", "G", "E"))
        if kind == "N" and len(fields) == 6 and all(map(_NUMBER.fullmatch, fields[2:])):
            self._objectives += 1
            if self._objectives > 1:
                raise self._refusal(SEVERAL_OBJECTIVES)
        elif len(fields) != 2:
            raise _Misfit("expected a kind of row and a name")
        if fields[1] in self._rows:
            raise self._refusal(f"two rows are named {quoted(fields[1])}")
        self._rows[fields[1]] = kind
        return [kind, self._safe(fields[1])]

    _read_usercuts = _read_lazycons = _read_rows

    def _entries(self, fields: Fields) -> Fields:
        """Rows and their values, in turn."""
        written: Fields = []
        if len(fields) < 2:
            raise _Misfit("expected a row and its value")
        for place in range(0, len(fields), 2):
            if fields[place] not in self._rows:
                cause = f"ROWS has no row {quoted(fields[place])}, and SCIP would skip the entry"
                raise _Misfit(f"{cause}. If a name holds a space, write the model with other names")
            if len(fields) not in (2, 4):
                raise _Misfit("expected one or two rows, each with its value")
            written += self._safe(fields[place]), self._number(fields[place + 1])
        return written

    def _read_columns(self, fields: Fields) -> Fields:
        if (marker := fields[-1].strip("'").upper()) in ("INTORG", "INTEND") and "MARKER" in fields[-2].upper():
            if fields[1:] != ["'MARKER'", f"'{marker}'"]:
                self.reasons.add("markers in another spelling")
            self._is_integer = marker == "INTORG"
            return ["MARKER", "'MARKER'", f"'{marker}'"]
        written = self._entries(fields[1:])
        self._enter(fields[0], fields[1::2], written[1::2])
        return [self._safe(fields[0]), *written]

    def _enter(self, column: str, rows: Fields, values: Fields) -> None:
        if column != self._column:
            if column in self._columns:
                raise self._refusal(f"the column {quoted(column)} begins a second time. {NAMESAKES}")
            self._column, self._entered = column, set()
            self._columns.add(column)
            if self._is_integer:
                self._integers.add(column)
        for place, row in enumerate(rows):
            if row in self._entered:
                raise self._refusal(f"{quoted(column)} is in the row {quoted(row)} twice. {NAMESAKES}")
            self._entered.add(row)
            self._non_zeros += self._rows[row] != "N" and abs(float(values[place])) > SMALLEST

    def _once(self, set_name: str, *things: str) -> None:
        section = self._sections[-1]
        if set_name != (first := self._set_names.setdefault(section, set_name)):
            raise self._refusal(
                f"{section} has the set {quoted(set_name)} beside {quoted(first)}, and SCIP would skip it"
            )
        for thing in things:
            if (section, thing) in self._given:
                raise self._refusal(f"{section} gives {quoted(thing)} twice. {NAMESAKES}")
            self._given.add((section, thing))

    def _read_rhs(self, fields: Fields) -> Fields:
        set_name, entries = (fields[0], fields[1:]) if len(fields) % 2 else ("", fields)
        written = self._entries(entries)
        self._once(set_name, *entries[::2])
        return ["set", *written]

    _read_ranges = _read_rhs

    def _read_bounds(self, fields: Fields) -> Fields:
        kind, rest = self._code(fields[0], (*_WITH_A_VALUE, *_WITHOUT)), fields[1:]
        has_set = len(rest) == 3 or (
            len(rest) == 2 and kind in _WITHOUT and (rest[1] in self._columns or rest[0] not in self._columns)
        )
        set_name, (name, *values) = rest[0] if has_set else "", rest[has_set:]
        if len(values) > 1 or (kind in _WITH_A_VALUE and not values):
            raise _Misfit("expected a kind of bound, the name of its set, a column and a value")
        if name not in self._columns and not self._omits_unused:
            raise _Misfit(f"COLUMNS has no column {quoted(name)}")
        self._columns.add(name)
        values = list(map(self._number, values))
        self._once(set_name, f"{kind} {name}")
        if kind in ("SC", "SI"):
            if not values:
                self.reasons.add("a semi-continuous variable with no upper bound")
            self._is_linear, self._semis[name] = False, self._line_number
            kind = "UI" if kind == "SI" else "UP"  # its semi-continuity is written last, once all its bounds are known
            values = values or [self._uppers.get(name, _INFINITY)]
        elif kind in _WITHOUT:
            if values and not has_set:
                self.reasons.add("lines that SCIP parts in other places")
            values = []
        self._follow_binaries(kind, name, values)
        if kind in ("LI", "UI", "BV"):
            self._integers.add(name)
        lower, upper = _BOUNDS_OF[kind]
        if lower is not None:
            self._lowers[name] = lower or values[0]
        if upper is not None:
            before, self._uppers[name] = self._uppers.get(name, _INFINITY), upper or values[0]
            if name in self._semis and float(_INFINITY) > float(before) != float(self._uppers[name]):
                raise self._refusal(
                    f"the semi-continuous {quoted(name)} has two upper bounds, and readers differ there"
                )
        return [kind, "set", self._safe(name), *values]

    def _follow_binaries(self, kind: str, name: str, values: Fields) -> None:
        """SCIP takes an integer with an upper bound of at most 1 for a binary, and drops that bound at a lower one."""
        if kind in ("LO", "LI", "MI"):
            if name in self._binary_uppers:
                self._uncapped.add(name)
            return
        self._binary_uppers.pop(name, None)
        self._uncapped.discard(name)
        if kind == "BV" or (kind in ("UP", "UI") and name in self._integers and float(values[0]) <= 1):
            self._binary_uppers[name] = values[0] if values else "1"

    def _missing_bounds(self) -> Iterator[str]:
        for name in sorted(self._uncapped):
            self.reasons.add("an integer's lower bound after an upper bound of at most 1")
            yield f"{_FREE}UP set {self._safe(name)} {self._binary_uppers[name]}"
        for name, line in self._semis.items():
            if self._is_semi_continuous(name, float(self._lowers.get(name, 0)), float(self._uppers[name]), line):
                yield f"{_FREE}SC set {self._safe(name)} {self._uppers[name]}"
            else:
                self.reasons.add("a semi-continuous variable whose range includes zero")
        for name in (
            each
            for each, upper in self._uppers.items()
            if upper[0] == "-" and float(upper) and each not in self._lowers
        ):
            self.reasons.add(
                "a negative upper bound with no lower one. Readers differ there, and we take minus infinity"
            )
            yield f"{_FREE}MI set {self._safe(name)}"

    def _read_objname(self, fields: Fields) -> Fields:
        self._objective_name = " ".join(fields)
        return [self._safe(self._objective_name)]

    def _read_other(self, fields: Fields) -> Fields:
        """A line of a section that makes the model other than linear."""
        section, self._is_linear = self._sections[-1], False
        columns, is_set = sum(each in self._columns for each in fields), fields[0] in ("S1", "S2")
        if columns < {"SOS": not is_set, "INDICATORS": 1}.get(section, 2):
            raise _Misfit(f"COLUMNS lacks a column that this line of {section} names")
        if section == "INDICATORS" and fields[1] not in self._rows:
            raise _Misfit(f"ROWS has no row {quoted(fields[1])}")
        has_value = section.startswith("Q") or (section == "SOS" and not is_set and fields[-1] not in self._columns)
        return [*map(self._safe, fields[:-1]), self._number(fields[-1]) if has_value else self._safe(fields[-1])]


def _partings(line: str, words: Fields, is_coded: bool) -> Iterator[Fields]:
    """At each space; before a comment; at two spaces, where names may hold one; and by fixed columns."""
    yield words
    if len(uncommented := line.rpartition(" $")[0].split()) > 1:
        yield from _partings(line.rpartition(" $")[0], uncommented, is_coded)
    code, rest = (words[:1], line.lstrip()[len(words[0]) :]) if is_coded else ([], line)
    if len(spaced := code + re.split(r"\s{2,}|\t", rest.strip())) > 1:
        yield spaced
    fixed = [field for part in _FIXED_FIELDS if (field := line[part].strip())]
    if len(fixed) > 1 and " ".join(fixed).split() == words:
        yield fixed
