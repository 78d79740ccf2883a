"""The words of an LP file, one after another."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from scip_anytime.scip.dialects.mender import UNSIGNED

_KEYWORDS = {
    "objective": "min, minimize, minimise, minimum, max, maximize, maximise, maximum",
    "rows": "subject to, such that, st, s.t., st., lazy constraints, user cuts",
    "bounds": "bound, bounds",
    "general": "general, generals, gen, integer, integers, int",
    "binary": "binary, binaries, bin",
    "semis": "semi-continuous, semis, semi",
    "sos": "sos",
    "unsupported": "general constraints, pwlobj, semi-integer, semi-integers",
    "end": "end",
}
SECTION_OF = {word: section for section, words in _KEYWORDS.items() for word in words.split(", ")}
RESERVED = frozenset({*SECTION_OF, "free", "inf", "infinity", "nan"})

_IN_A_NAME = r"[^\s\-+:<>=\[\]*^]"
COMPARISON = r"(?>[<>=]=|=[<>]|[<>=])"
SIDE = rf"[-+]?\s*+(?:{UNSIGNED}|(?i:inf(?:inity)?)(?!{_IN_A_NAME}))"
PLAIN_NAME = re.compile(rf"(?![\d.]|(?i:nan\(\w*\))$|.*\\){_IN_A_NAME}+")
_BRACKETED = rf"(?![\d./]){_IN_A_NAME}++(?:\[(?:[^\[\]]|\[[^\[\]]*\])*+\]{_IN_A_NAME}*+)++"
_PHRASES = "|".join(
    re.escape(each).replace(r"\ ", r"\s+") for each in SECTION_OF if not each.isalpha() and "." not in each
)
_WORD = re.compile(
    rf"(?P<label>(?:{_BRACKETED}|{_IN_A_NAME}++)(?=\s*+:))|(?P<symbol>->|[-+:\[\]*^]|/(?=\s*+(?:\d|$)))"
    rf"|(?P<comparison>{COMPARISON})|(?P<number>{UNSIGNED})|(?P<name>(?i:{_PHRASES})(?!\S)|{_BRACKETED}|{_IN_A_NAME}++)",
    re.ASCII,
)
# Where a writer sets every word apart, any other run of characters is one name.
_NO_NAME = rf"(?:(?:{COMPARISON}?{SIDE}|{COMPARISON}|[-+]?\[|[-+*:]|->|(?:\]|\]?/|\^)2?)(?!\S))"
_APART = re.compile(rf"(?P<label>\S+(?=:(?!\S)))|(?!{_NO_NAME}|(?i:{_PHRASES})(?!\S))(?P<name>\S++)", re.ASCII)
_APART_IN_BRACKETS = re.compile(rf"(?!{_NO_NAME})(?P<name>[^\s*^]++)", re.ASCII)
_SPACE, _COMMENT_APART = re.compile(r"\s*+"), re.compile(r"(?<!\S)\\")
# Each is known by its first comment.
_WRITERS = {
    "OR-Tools": "MPModelProtoExporter",
    "PuLP or Pyomo": r"^\\\* .* \*\\\s*$",
    "HiGHS": "HiGHS",
    "Gurobi": "LP format - for",
    "SCIP": "SCIP STATISTICS",
}


class Word(NamedTuple):
    kind: str
    """label, symbol, comparison, number or name. Empty at the end of the file."""
    text: str
    end: int


class Words:
    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.writer, self.line, self.line_number, self.place, self.indent = "", "", 0, 0, 0
        self.is_in_heading, self.is_in_brackets = True, False
        self._next: Word | None = None
        self.odd_space: tuple[int, str] | None = None
        """The first that SCIP would take for a letter, with its line."""

    def _reach_the_next(self) -> bool:
        while self.place == len(self.line):
            if (line := next(self._lines, None)) is None:
                return False
            self.line_number += 1
            if "\\" in line:
                line = self._without_comment(line)
            self.line = line.rstrip()
            if not (self.is_in_heading or self.writer or line.isascii()):
                self.odd_space = self.odd_space or next(
                    ((self.line_number, c) for c in self.line if c.isspace() and c > "~"), None
                )
            self.place = self.indent = len(self.line) - len(self.line.lstrip())
        return True

    def _without_comment(self, line: str) -> str:
        if self.is_in_heading:
            self.writer = self.writer or next((name for name, mark in _WRITERS.items() if re.search(mark, line)), "")
        return _COMMENT_APART.split(line, 1)[0] if self.writer else line.partition("\\")[0]

    def peek(self) -> Word:
        if self._next is None:
            if not self._reach_the_next():
                return Word("", "", 0)
            is_apart = self.writer and (self.place == 0 or self.line[self.place - 1].isspace())
            apart = is_apart and (_APART_IN_BRACKETS if self.is_in_brackets else _APART).match(self.line, self.place)
            match = apart or _WORD.match(self.line, self.place)
            self._next = (
                Word(match.lastgroup or "", match[0], match.end()) if match else Word("symbol", "?", len(self.line))
            )
        return self._next

    def take(self) -> Word:
        word = self.peek()
        self.skip_to(word.end if word.kind else self.place)
        return word

    def take_if(self, *texts: str) -> str:
        return self.take().text if self.peek().text in texts else ""

    def ahead(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """A match from the next word on, within its line."""
        return pattern.match(self.line, self.place) if self._reach_the_next() else None

    def skip_to(self, place: int) -> None:
        space = _SPACE.match(self.line, place)
        self.place, self._next = space.end() if space else place, None

    @property
    def begins_its_line(self) -> bool:
        return self._reach_the_next() and self.place == self.indent

    @property
    def after(self) -> str:
        """The start of what follows the next word in its line."""
        end = self.peek().end
        return self.line[end : end + 80].lstrip()
