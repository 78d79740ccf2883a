"""The LP format: names that SCIP takes for something else, rows with two sides, and other spellings."""

import collections
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from scip_anytime.errors import quoted
from scip_anytime.solvers.scip.dialects.lp_words import (
    BRACKETED_NAME,
    COMPARISON,
    KEYWORD,
    LEFT_SIDE,
    NUMBER,
    PLAIN_NAME,
    RIGHT_SIDE,
    ROW_SECTIONS,
    SECTION_OF,
)
from scip_anytime.solvers.scip.dialects.mender import SEVERAL_OBJECTIVES, Mender, alias

_REVERSED = {"<": ">=", ">": "<=", "=": "="}
# These set every word apart, and let names hold operators or begin with digits. Each is known by its first comment.
_WRITERS = {
    "OR-Tools": "MPModelProtoExporter",
    "PuLP or Pyomo": r"^\* .* \*\\\s*$",
    "HiGHS": "HiGHS",
    "Gurobi": "LP format - for",
}
_ODD_NAME = re.compile(
    rf"(?<!\S)(?!{NUMBER}\s|\S*\^2\s)(?:[\d.]|[^\s\-+\[\]/<>=*^:]++(?:[*^<=]|:(?![\s:])))[^\s\-+\[\]>/]*+(?!\S)"
)
_ODD_LABEL = re.compile(r"^\s*+(?:[\d.]|[^\s:*^<=]++[:*^<=])\S*(?=:\s)")
_WAY_OUT = "Rename it, or write the model as MPS"


class LpMender(Mender):
    def __init__(self, source: Path) -> None:
        super().__init__(source)
        self._variables: set[str] = set()
        """The keywords that have been seen as names."""
        self._plain_names: set[str] = set()
        self._odd_names: dict[str, int] = {}

    def survey(self, lines: Iterable[str]) -> None:
        collections.deque(self.mended(lines), maxlen=0)
        for name, line_number in self._odd_names.items():
            self._line_number = line_number
            if not self._plain_names.isdisjoint(re.findall(PLAIN_NAME, re.sub(f"^{NUMBER}", "", name))[:1]):
                raise self._refusal(f"{quoted(name)} may be one name, or a term that lacks its spaces. {_WAY_OUT}")

    def mended(self, lines: Iterable[str]) -> Iterator[str]:
        self._section = self._previous = self._writer = self._open_row = ""
        self._header_style = (False, False)
        self._list_is_indented = False
        for self._line_number, line in enumerate(lines, start=1):
            code, _, comment = line.partition("\\")
            if not self._section and not self._writer:
                self._writer = _writer(comment)
            if not code.strip():
                yield ""
                continue
            code = self._with_plain_names(code)
            code = KEYWORD.sub(self._keyword, code)
            if not self._section:
                raise self._refusal(f"an LP file begins with Minimize or Maximize, not with {quoted(code.strip())}")
            yield self._with_plain_sides(code)
            self._previous = code.rstrip()

    def _with_plain_names(self, code: str) -> str:
        if self._writer and self._section not in ("", "sos"):
            code = self._without_odd_names(f"{code} ")
        if "[" in code:
            code = self._replaced(BRACKETED_NAME, lambda name: alias(name[0]), code, "names with brackets")
        if "^" in code:
            code = self._replaced(re.compile(r"\^\s+"), "^", code, "squares written as ^ 2")
        return code

    def _replaced(
        self, pattern: re.Pattern[str], new: str | Callable[[re.Match[str]], str], code: str, reason: str
    ) -> str:
        code, count = pattern.subn(new, code)
        if count:
            self.reasons.add(reason)
        return code

    def _without_odd_names(self, code: str) -> str:
        def replacement(name: re.Match[str]) -> str:
            self._odd_names.setdefault(name[0], self._line_number)
            return alias(name[0])

        self._plain_names.update(code.split())
        reason = "names that begin with a digit or hold an operator"
        code = self._replaced(_ODD_LABEL, lambda label: alias(label[0]), code, reason)
        return self._replaced(_ODD_NAME, replacement, code, reason)

    def _keyword(self, match: re.Match[str]) -> str:
        word, before, after = match[0], match.string[: match.start()], match.string[match.end() :]
        if after.lstrip().startswith(":") and not (self._section == "sos" and word in self._variables):
            return word  # a label
        if self._is_name(word, before, after):
            self._variables.add(word)
            self.reasons.add("names that are keywords")
            return alias(word)
        section = SECTION_OF.get(" ".join(word.lower().split()))
        if section == "unsupported":
            raise self._refusal(f"SCIP has nothing like the section {word}. Write the model without it")
        if section == "objective" and after.strip().lower().startswith("multi-objective"):
            raise self._refusal(SEVERAL_OBJECTIVES)
        if section and (self._section == "end" or (section == "objective" and self._section)):
            cause = f"{word} comes after the end of the model, or of its objective"
            raise self._refusal(f"{cause}. If that, or a keyword before it, is a variable: {_WAY_OUT.lower()}")
        if section and self._open_row:
            raise self._refusal("the row before begins with a number, and has no right side. Put the number last")
        if section:
            self._header_style = self._header_style if self._section else _style(word, before)
            self._section, self._list_is_indented = section, self._writer == "HiGHS"  # it writes empty lists
        if word.lower() in ("maximise", "minimise"):
            self.reasons.add("the spelling -ise")
            return word[:3]
        return word

    def _is_name(self, word: str, before: str, after: str) -> bool:
        if self._section in ("", "end") or len(word.split()) > 1:
            return False
        is_infinity = word.lower().startswith("inf")
        if self._section in ROW_SECTIONS:
            context = before.rstrip() or self._previous
            if re.search(rf"{COMPARISON}\s*[-+]?$", context[-40:]) or (
                is_infinity and re.match(r"\s*[<>=]", after) and LEFT_SIDE.match(before + word + after)
            ):
                return False  # a side of the row
            follows_operator = bool(re.search(r"([-+*\[]|->)$", context[-2:]))
            follows_on_its_line = bool(re.search(rf"(:|(?<![\w.]){NUMBER})$", before.rstrip()[-40:]))
            ends_row = bool(RIGHT_SIDE.search(context[-80:]))
            begins_row = ends_row or context.endswith(":") or bool(KEYWORD.fullmatch(context.strip()))
            return (
                follows_operator
                or (follows_on_its_line and not ends_row)
                or (begins_row and bool(re.match(r"\s*[-+*^<>=]", after)))
            )
        if self._section == "bounds":
            is_compared = bool(re.match(r"\s*([<>=]|free\b)", after, re.IGNORECASE))
            if is_infinity:
                return is_compared and word in self._variables and not before.rstrip().endswith(("+", "-"))
            return is_compared or bool(re.search(r"[<>=]\s*$", before))
        return word in self._variables and self._is_listed_name(word, before, after)

    def _is_listed_name(self, word: str, before: str, after: str) -> bool:
        """In a list of variables, only the layout tells a name from the next section."""
        if before.strip() or after.strip() or _style(word, before) != self._header_style:
            self._list_is_indented |= bool(before)
            return True
        if word.lower() == "end" or self._list_is_indented or self._previous[:1].isspace() != bool(before):
            return False  # after a false end, the true one gets the file refused
        raise self._refusal(f"{word} is a variable, and here it may also begin a section. {_WAY_OUT}")

    def _with_plain_sides(self, code: str) -> str:
        if self._section == "bounds" and self._writer == "OR-Tools":
            lone_upper = re.compile(rf"^(?=\s*{PLAIN_NAME}\s*<=)")
            return self._replaced(lone_upper, " -inf <=", code, "bounds that leave out minus infinity")
        if self._section != "rows":
            return code
        if not self._open_row and not (LEFT_SIDE.match(code) and (":" in code or self._has_ended_a_row)):
            return code
        self._open_row += f" {code}"
        left = LEFT_SIDE.match(self._open_row)
        assert left
        rest = self._open_row[left.end() :]
        if ":" in code[-len(rest) :] and rest:
            raise self._refusal("the row before begins with a number, and has no right side. Put the number last")
        if not (right := RIGHT_SIDE.search(rest, max(len(rest) - 80, 0))):
            return ""
        self.reasons.add("rows with two sides")
        self._open_row, reverse = "", _REVERSED[left["comparison"].strip("=")[:1] or "="]
        second_row = f"{alias(str(self._line_number))}: {rest[: right.start()]} {reverse} {left['side']}"
        return f"{left['label'] or ''} {rest} {second_row}"

    @property
    def _has_ended_a_row(self) -> bool:
        previous = self._previous.strip()
        return bool(previous.endswith(":") or RIGHT_SIDE.search(previous[-80:]) or KEYWORD.fullmatch(previous))


def _style(word: str, before: str) -> tuple[bool, bool]:
    return bool(before), word.islower()


def _writer(comment: str) -> str:
    return next((name for name, mark in _WRITERS.items() if re.search(mark, comment)), "")
