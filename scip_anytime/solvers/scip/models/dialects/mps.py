"""MPS: the sense in all its places, and names that are long or hold spaces."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from scip_anytime.errors import quoted
from scip_anytime.solvers.scip.models.dialects.mender import SEVERAL_OBJECTIVES, Mender

_SENSE_SECTIONS = ("OBJSENSE", "OBJSENS")
_SECTIONS = {"NAME", "OBJNAME", "ROWS", "USERCUTS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "SOS", "ENDATA"}
_SECTIONS |= {"QUADOBJ", "QMATRIX", "QCMATRIX", "INDICATORS", *_SENSE_SECTIONS}
_ROW_SECTIONS = ("ROWS", "USERCUTS", "LAZYCONS")
_CODED_SECTIONS = (*_ROW_SECTIONS, "BOUNDS", "INDICATORS")  # their lines begin with a code, such as UP
_SENSE_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*MAX", re.IGNORECASE)
_PRIORITIES = re.compile(r"\s*N\s+\S+(\s+[-+.\de]+){4}\s*", re.IGNORECASE)
# SCIP takes spaces in names only if every field is in its column.
_FIXED_LAYOUT = re.compile(r" .{1,11}|.{12}  .{1,8}|.{12}  .{8}  (.{12}   .{8}  )?.{1,12}")
_LONGEST_NAME = 255
_SPACES, _SENSE = "names with spaces", "an OBJSENSE in another place or spelling"


class MpsMender(Mender):
    def __init__(self, source: Path) -> None:
        super().__init__(source)
        self._sense = ""
        self._rows: set[str] = set()

    def survey(self, lines: Iterable[str]) -> None:
        sections, objectives, is_fixed, says_max = [""], 0, True, False
        for self._line_number, line in enumerate(lines, start=1):
            if line.startswith("*") or not (words := line.split()):
                says_max |= bool(_SENSE_COMMENT.match(line))
            elif _is_header(line, words):
                self._begin_section(words, sections)
            elif sections[-1] in _SENSE_SECTIONS:
                self._read_sense(words[0], is_plain=line[0].isspace())
            else:
                is_fixed = is_fixed and bool(_FIXED_LAYOUT.fullmatch(line.rstrip()) or "'MARKER'" in line)
                if len(line) > _LONGEST_NAME and max(map(len, words)) > _LONGEST_NAME:
                    self.reasons.add("very long names")
                if sections[-1] == "COLUMNS":
                    self._check_column(line, words)
                elif sections[-1] in _ROW_SECTIONS and _PRIORITIES.fullmatch(line):
                    self._rows.add(words[1])
                    if (objectives := objectives + 1) > 1:
                        raise self._refusal(SEVERAL_OBJECTIVES)
                elif sections[-1] in _ROW_SECTIONS:
                    self._add_row(line, words)
        if says_max and not self._sense:
            self._sense = "MAX"
            self.reasons.add("a sense in a comment, which plain SCIP skips, and so minimises")
        if is_fixed and not self.reasons - {_SPACES}:
            self.reasons.clear()

    def _begin_section(self, words: list[str], sections: list[str]) -> None:
        name = words[0].upper()
        if name in _SENSE_SECTIONS:
            self.reasons.update([_SENSE] * ((name, sections[-1]) != ("OBJSENSE", "NAME")))
            if words[1:]:
                self._read_sense(words[1], is_plain=True)
        elif name == "ROWS" and "NAME" not in sections:
            self.reasons.add("no NAME line")
        if name != words[0]:
            self.reasons.add("sections in lower case")
        sections.append(name)

    def _read_sense(self, word: str, is_plain: bool) -> None:
        if (sense := word.upper()[:3]) not in ("MIN", "MAX") or self._sense not in ("", sense):
            raise self._refusal(f"the OBJSENSE must be either MIN or MAX, not {quoted(word)}")
        self._sense = sense
        self.reasons.update([_SENSE] * (not is_plain or not word.startswith(sense)))

    def _add_row(self, line: str, words: list[str]) -> None:
        name = "".join(_fields(line, is_coded=True)[1:2])
        if " " in name and not words[2].startswith("$"):
            self.reasons.add(_SPACES)
            self._rows.add(name)
        else:
            self._rows.update(words[1:2])

    def _check_column(self, line: str, words: list[str]) -> None:
        rows = self._rows
        if len(words) in (3, 5) and words[1] in rows and words[-2] in rows:
            return
        if len(fields := _fields(line, is_coded=False)) in (3, 5) and rows.issuperset(fields[1::2]):
            self.reasons.add(_SPACES)
        elif "'MARKER'" not in line:
            named = words[1:2] + [word for word in words[3:4] if words[4:] and not word.startswith("$")]
            if unknown := [name for name in named if name not in rows]:
                cause = f"ROWS has no row {quoted(unknown[0])}, and SCIP would skip the entry"
                raise self._refusal(f"{cause}. If a name holds a space, write the model with other names")

    def mended(self, lines: Iterable[str]) -> Iterator[str]:
        opening = ["NAME model", *["OBJSENSE MAX"] * (self._sense == "MAX")]
        yield from opening
        section, surplus = "", len(opening)
        for line in lines:
            words = [] if line.startswith("*") else line.split()
            is_header = bool(words) and _is_header(line, words)
            section = words[0].upper() if is_header else section
            if not words or section in ("NAME", *_SENSE_SECTIONS):
                yield from ["*"] * (not surplus)  # so that SCIP's messages name the lines of the user's file
                surplus = max(surplus - 1, 0)
            elif is_header:
                name = line[len(section) :].strip()
                yield f"{section} {self._safe(name)}".rstrip()
            else:
                fields = _fields(line, section in _CODED_SECTIONS) if _SPACES in self.reasons else words
                safe = list(map(self._safe, fields))
                yield line if safe == fields or "'MARKER'" in line else f" {' '.join(safe)}"

    def _safe(self, name: str) -> str:
        return self.alias(name) if " " in name or len(name) > _LONGEST_NAME else name


def _is_header(line: str, words: list[str]) -> bool:
    return not line[0].isspace() and words[0].upper() in _SECTIONS


def _fields(line: str, is_coded: bool) -> list[str]:
    """Where names may hold a space, it takes two to end a field."""
    code, rest = (line.split(maxsplit=1)[:1], "".join(line.split(maxsplit=1)[1:])) if is_coded else ([], line)
    return code + re.split(r"\s{2,}|\t", rest.strip())
