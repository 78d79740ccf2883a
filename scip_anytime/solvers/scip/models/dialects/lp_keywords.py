"""Following an LP file's sections. SCIP takes a keyword for one wherever it stands, even as a variable's name."""

import re
from collections.abc import Callable

from scip_anytime.solvers.scip.models.dialects.lp_words import (
    COMPARISON,
    KEYWORD,
    LEFT_SIDE,
    NUMBER,
    RIGHT_SIDE,
    SECTION_OF,
    WAY_OUT,
)
from scip_anytime.solvers.scip.models.dialects.mender import SEVERAL_OBJECTIVES

_NEARBY = 80  # characters; lines can be megabytes long


class Keywords:
    def __init__(self, reasons: set[str], alias: Callable[[str], str]) -> None:
        self._reasons, self._alias = reasons, alias
        self.section = ""
        self.indents_lists = False
        """Whether the file's writer is known to."""
        self._previous = ""  # the last line that had any code
        self._variables: set[str] = set()
        self._header_style = (False, False)
        self._list_is_indented = False

    def mended(self, code: str) -> str:
        """One line, with the keywords that are names renamed. Raises ValueError where that is in doubt."""
        return KEYWORD.sub(self._replacement, code)

    def leave(self, code: str) -> None:
        self._previous = code.rstrip()

    def begins_a_row(self, before: str = "") -> bool:
        context = (before.strip() or self._previous.strip())[-_NEARBY:]
        return bool(context.endswith(":") or RIGHT_SIDE.search(context) or KEYWORD.fullmatch(context))

    def _replacement(self, match: re.Match[str]) -> str:
        word, before, after = match[0], match.string[: match.start()], match.string[match.end() :]
        if after.lstrip().startswith(":") and not (self.section == "sos" and word in self._variables):
            return word  # a label
        if self._is_name(word, before, after):
            self._variables.add(word)
            self._reasons.add("names that are keywords")
            return self._alias(word)
        if section := SECTION_OF.get(" ".join(word.lower().split())):
            self._enter(section, word, before, after)
        if word.lower() in ("maximise", "minimise"):
            self._reasons.add("the spelling -ise")
            return word[:3]
        return word

    def _enter(self, section: str, word: str, before: str, after: str) -> None:
        if section == "unsupported":
            raise ValueError(f"SCIP has nothing like the section {word}. Write the model without it")
        if section == "objective" and after.strip().lower().startswith("multi-objective"):
            raise ValueError(SEVERAL_OBJECTIVES)
        if self.section == "end" or (section == "objective" and self.section):
            cause = f"{word} comes after the end of the model, or of its objective"
            raise ValueError(f"{cause}. A keyword here or above may be a variable. {WAY_OUT}")
        if not self.section:
            self._header_style = _style(word, before)
        self.section, self._list_is_indented = section, self.indents_lists

    def _is_name(self, word: str, before: str, after: str) -> bool:
        if self.section in ("", "end") or len(word.split()) > 1:
            return False
        if self.section in ("objective", "rows"):
            return self._is_in_a_sum(word, before, after)
        if self.section == "bounds":
            return self._is_bounded(word, before, after)
        return word in self._variables and self._is_listed(word, before, after)

    def _is_in_a_sum(self, word: str, before: str, after: str) -> bool:
        context = (before.rstrip() or self._previous)[-_NEARBY:]
        left_side = LEFT_SIDE.match(before + word + after[:_NEARBY]) if _is_infinity(word) else None
        if re.search(rf"{COMPARISON}\s*[-+]?$", context) or (left_side and left_side.end() > len(before)):
            return False  # a side of the row
        if context.endswith(("+", "-", "*", "[", "->")):
            return True
        if before.strip() and re.search(rf"(:|(?<![\w.]){NUMBER})$", context) and not RIGHT_SIDE.search(context):
            return True  # after its row's label, or its coefficient
        return self.begins_a_row(before) and bool(re.match(r"\s*[-+*^<>=]", after))

    def _is_bounded(self, word: str, before: str, after: str) -> bool:
        is_compared = bool(re.match(r"\s*([<>=]|free\b)", after, re.IGNORECASE))
        if _is_infinity(word):
            return is_compared and word in self._variables and not before.rstrip().endswith(("+", "-"))
        return is_compared or before.rstrip().endswith(("<", ">", "="))

    def _is_listed(self, word: str, before: str, after: str) -> bool:
        """In a list of variables, only the layout tells a name from the next section."""
        if before.strip() or after.strip() or _style(word, before) != self._header_style:
            self._list_is_indented |= bool(before)
            return True
        if word.lower() == "end" or self._list_is_indented or self._previous[:1].isspace() != bool(before):
            return False  # after a false end, the true one gets the file refused
        raise ValueError(f"{word} is a variable, and here it may also begin a section. {WAY_OUT}")


def _is_infinity(word: str) -> bool:
    return word.lower().startswith("inf")


def _style(word: str, before: str) -> tuple[bool, bool]:
    return bool(before), word.islower()
