"""The LP format: names that SCIP takes for something else, rows with two sides, and other spellings."""

import collections
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from scip_anytime.errors import InputError, quoted
from scip_anytime.solvers.scip.models.dialects import lp_words as words
from scip_anytime.solvers.scip.models.dialects.lp_keywords import Keywords
from scip_anytime.solvers.scip.models.dialects.mender import Mender, alias

_REVERSED = {"<": ">=", ">": "<=", "=": "="}
# These set every word apart, and let names hold operators or begin with digits. Each is known by its first comment.
_WRITERS = {
    "OR-Tools": "MPModelProtoExporter",
    "PuLP or Pyomo": r"^\* .* \*\\\s*$",
    "HiGHS": "HiGHS",
    "Gurobi": "LP format - for",
}


class LpMender(Mender):
    def __init__(self, source: Path) -> None:
        super().__init__(source)
        self._writer = ""
        self._open_row = ""  # one that began with its left side, and has not had its right one
        self._plain_names: set[str] = set()
        self._odd_names: dict[str, int] = {}

    def survey(self, lines: Iterable[str]) -> None:
        collections.deque(self.mended(lines), maxlen=0)
        for name, line_number in self._odd_names.items():
            pieces = re.findall(words.PLAIN_NAME, re.sub(f"^{words.NUMBER}", "", name))
            if not self._plain_names.isdisjoint(pieces[:1]):
                cause = f"{quoted(name)} may be one name, or a term that lacks its spaces. {words.WAY_OUT}"
                raise InputError(cause, self._source, line_number)

    def mended(self, lines: Iterable[str]) -> Iterator[str]:
        keywords, skipped = Keywords(self.reasons, self.alias), None
        for self._line_number, line in enumerate(lines, start=1):
            code, _, comment = line.partition("\\")
            if not (section := keywords.section):
                self._writer = self._writer or next((n for n, mark in _WRITERS.items() if re.search(mark, comment)), "")
                keywords.indents_lists = self._writer == "HiGHS"
            if not code.strip():
                yield ""
                continue
            try:
                code = keywords.mended(self._with_plain_names(code, section))
            except ValueError as error:
                raise self._refusal(str(error)) from None
            # SCIP skips what comes before the first section. That may be a title, or a misspelt objective.
            if not keywords.section:
                skipped = skipped or self._refusal(
                    f"an LP file begins with Minimize or Maximize, not with {quoted(code.strip())}"
                )
            elif skipped and not section and keywords.section != "objective":
                raise skipped
            yield self._with_plain_sides(code, keywords)
            keywords.leave(code)

    def _replaced(
        self, pattern: re.Pattern[str], new: str | Callable[[re.Match[str]], str], code: str, reason: str
    ) -> str:
        code, count = pattern.subn(new, code)
        if count:
            self.reasons.add(reason)
        return code

    def _with_plain_names(self, code: str, section: str) -> str:
        if self._writer and section not in ("", "sos"):
            self._plain_names.update(code.split())
            reason = "names that begin with a digit or hold an operator"
            code = self._replaced(words.ODD_LABEL, lambda label: alias(label[0]), f"{code} ", reason)
            code = self._replaced(words.ODD_NAME, self._odd_name, code, reason)
        if "[" in code:
            code = self._replaced(words.BRACKETED_NAME, lambda name: self.alias(name[0]), code, "names with brackets")
        if "^" in code:
            code = self._replaced(words.SPACED_POWER, "^", code, "squares written as ^ 2")
        return code

    def _odd_name(self, name: re.Match[str]) -> str:
        self._odd_names.setdefault(name[0], self._line_number)
        return self.alias(name[0])

    def _with_plain_sides(self, code: str, keywords: Keywords) -> str:
        if self._open_row and (":" in code or keywords.section != "rows"):
            raise self._refusal("the row before begins with a number, and has no right side. Put the number last")
        if keywords.section == "bounds" and self._writer == "OR-Tools":
            return self._replaced(words.LONE_UPPER_BOUND, " -inf <=", code, "bounds that leave out minus infinity")
        left = words.LEFT_SIDE.match(self._open_row or code) if keywords.section == "rows" else None
        if not left or not (self._open_row or left["label"] or keywords.begins_a_row()):
            return code
        self._open_row = f"{self._open_row}{code} "
        if not (right := words.RIGHT_SIDE.search(self._open_row, max(len(self._open_row) - 80, left.end()))):
            return ""
        self.reasons.add("rows with two sides")
        terms, self._open_row = self._open_row[left.end() : right.start()], ""
        lower = f"{_REVERSED[left['comparison'].strip('=')[:1] or '=']} {left['side']}"
        return f"{left['label'] or ''} {terms} {right[0]} {alias(str(self._line_number))}: {terms} {lower}"
