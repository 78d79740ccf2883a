"""Checking and mending the LP format."""

import itertools
import math
import re
import unicodedata
from collections.abc import Container, Iterable, Iterator

from scip_anytime.errors import InputError, quoted
from scip_anytime.scip.dialects.lp_words import COMPARISON, PLAIN_NAME, RESERVED, SECTION_OF, SIDE, Words
from scip_anytime.scip.dialects.mender import NAMESAKES, SEVERAL_OBJECTIVES, SMALLEST, UNSIGNED, Counts, Mender, alias

_WAY_OUT = "Rename it, or write the model as MPS"
_ALLOW_NAMESAKES = ("SCIP", "Gurobi", "HiGHS")
_FOREIGN_SECTIONS = ("free", "unrestricted", "continuous", "scenario", "scenarios", "pwl", "cones", "sin", "sec")
_ODD = "names that begin with a digit or hold an operator"
_REVERSED = {"<=": ">=", ">=": "<=", "=": "="}
_LEFT_SIDE = re.compile(rf"{SIDE}\s*+{COMPARISON}(?!\s*+{SIDE}$)")
_BOUND_FIRST = re.compile(rf"{SIDE}\s*+{COMPARISON}(?!\s*+[-+]?[\d.]++(?:\s|$))")
# Typed as `2 (x + y)`, `x/2` or `x, y`, these become a part of a name.
_STRAY_SIGNS = re.compile(r"^\(+(?!.*\))|(?:\)+|[,;]|/[\d.]+)$")
_LOOSE_END = re.compile(r"[^:<>=]*$")
_SOS_TYPE, _SOS_MEMBER = re.compile(r"[Ss][12]\s*::"), re.compile(rf"(\S+?)\s*:\s*([-+]?{UNSIGNED})(?!\S)")
# Most of a large file is runs of ordinary terms, or of ordinary names, and those are taken at once.
_NAME = r"[A-Za-z_][\w.,()#]*+"
_TERM = rf"(?:(?:[1-9]\d*+\.?\d*+|0?\.0{{0,7}}[1-9]\d*+) )?{_NAME}(?: ++|$)"
_SIGNED = rf"(?:[-+] |[-+](?=[\d.])){_TERM}"
_TERMS, _FIRST_TERMS = re.compile(rf"(?:{_SIGNED}){{1,50}}"), re.compile(rf"(?:{_SIGNED}|{_TERM})(?:{_SIGNED}){{0,50}}")
_NAMES, _ROW_LABEL = re.compile(rf"(?<![\w.]){_NAME}"), re.compile(rf"{_NAME}:(?!\S)")
_RIGHT_SIDE = re.compile(rf"[<>]?= *+-?{UNSIGNED}$")
_ROW = re.compile(rf"{_NAME}: ++({_FIRST_TERMS.pattern}){_RIGHT_SIDE.pattern}")


def _looks_like_an_operator(character: str) -> bool:
    """A sign of mathematics, a dash, a power, or something that cannot be seen."""
    is_lookalike = unicodedata.category(character) in ("Sm", "Pd", "Cf", "Zs") or character in "·•²³\uff0a\uff1a"
    return is_lookalike and not character.isascii()


class LpMender(Mender):
    def mended(self, lines: Iterable[str]) -> Iterator[str]:
        self._words = words = Words(lines)
        self._plain, self._integers, self._bounds = set[str](), set[str](), dict[tuple[str, str], float]()
        self._semis: dict[str, int] = {}
        """The semi-continuous variables, with their lines."""
        self._foreign: dict[str, int] = {}
        """The variables whose names are not ASCII, with their first lines."""
        self._deepest_indent = 0
        self._odd: dict[str, int] = {}
        """The variables that SCIP would take for something else, with their first lines."""
        self._punctuated: dict[str, int] = {}
        self._rows = self._non_zeros = 0
        self._is_linear, self._style, self._section = True, (0, False), ""
        self._skip_the_title()
        while (section := self._section) != "end":
            header = self._enter_section()
            yield from self._semi_continuous() if self._section == "end" else ()
            yield header
            statement = getattr(self, f"_{self._section}_statement", None)
            while statement and ((text := self._ordinary_row()) or not self._keyword()):
                yield text or self._check_for_a_section() or statement()
                if self._section == "objective" and not self._keyword():
                    raise self._unexpected("+ or -")
        while (word := words.take()).kind:
            if word.text.lower() == section:
                cause = f"{word.text} comes after the end of the model. A keyword above may be a variable"
                raise self._refusal(f"{cause}. {_WAY_OUT}")
        self._check_odd_names()
        self._check_foreign_characters()
        columns = len(self._plain) + len(self._odd)
        self.counts = Counts(self._rows, columns, len(self._integers), self._non_zeros) if self._is_linear else None

    def _refusal(self, cause: str) -> InputError:
        self._check_foreign_characters()  # one of those would be the true cause
        return InputError(cause, self._source, self._words.line_number)

    def _unexpected(self, expected: str) -> InputError:
        word = self._words.peek()
        return self._refusal(f"expected {expected}, not {quoted(word.text) if word.kind else 'the end of the file'}")

    # Sections

    def _skip_the_title(self) -> None:
        """SCIP skips what comes before the first section. That may be a title, or a misspelt objective."""
        words, title = self._words, None
        while words.peek().kind and not (words.peek().kind == "name" and self._section_of_next()):
            cause = f"an LP file begins with Minimize or Maximize, not with {quoted(words.line.strip())}"
            title = title or self._refusal(cause)
            words.take()
        if title and self._section_of_next() != "objective":
            raise title
        words.is_in_heading, self._style = False, (words.indent, words.peek().text.islower())

    def _section_of_next(self) -> str | None:
        return SECTION_OF.get(" ".join(self._words.peek().text.lower().split()))

    def _keyword(self) -> bool:
        """Where a statement may begin: whether a section does. SCIP takes a keyword for one wherever it stands."""
        words, word = self._words, self._words.peek()
        if word.kind != "name" or not self._section_of_next():
            return not word.kind
        is_listing, is_alone = (
            self._section in ("general", "binary", "semis"),
            words.begins_its_line and not words.after,
        )
        if " " in word.text or word.text.lower().startswith("semi-"):
            return True
        if not is_listing and re.match(r"[-+*^<>=]|free\b", words.after, re.IGNORECASE):
            return self._section == "objective" and self._has_objective and word.text not in self._odd
        if words.writer and not (is_alone and words.indent == 0):
            return False
        if not is_listing or word.text not in self._odd:
            return True
        if not is_alone or words.indent != self._style[0]:
            return False
        if self._list_indent not in (None, words.indent) or words.writer not in ("", "PuLP or Pyomo"):
            return True
        if word.text.islower() != self._style[1]:
            return False
        if word.text.lower() == "end":
            return True  # after a false end, the true one gets the file refused
        raise self._refusal(f"{word.text} is a variable, and here it may also begin a section. {_WAY_OUT}")

    def _enter_section(self) -> str:
        section, text, after = self._section_of_next(), self._words.peek().text, self._words.after
        if section is None:
            raise self._unexpected("End")
        if section == "unsupported":
            raise self._refusal(f"SCIP has nothing like the section {text}. Write the model without it")
        if section == "objective" and after.lower().startswith("multi-objective"):
            raise self._refusal(SEVERAL_OBJECTIVES)
        earlier = {"objective": ("",), "rows": ("", "objective", "rows", "bounds")}.get(section, (self._section,))
        if self._section not in earlier:
            raise self._refusal(f"{text} comes too late. A keyword here or above may be a variable. {_WAY_OUT}")
        self._words.take()
        self._section, self._has_objective = section, False
        self._list_indent: int | None = 1 if self._style[1] and self._words.writer else None
        self._header = text[:3] if section == "objective" else text
        if text.lower().endswith("ise"):
            self.reasons.add("the spelling -ise")
        return self._header

    def _check_for_a_section(self) -> str:
        """A heading that we do not know would pass for a variable. It stands alone, and is set out as the first was."""
        words, word = self._words, self._words.peek()
        self._deepest_indent = max(self._deepest_indent, words.indent)
        is_new = word.kind == "name" and word.text not in self._plain and word.text not in self._odd
        if is_new and words.begins_its_line and not words.after and words.writer != "PuLP or Pyomo":
            is_outdented = words.indent <= self._style[0] < self._deepest_indent and self._section != "objective"
            if is_outdented or (word.text.lower() in _FOREIGN_SECTIONS and not words.writer):
                raise self._refusal(f"{quoted(word.text)} looks like a section, and SCIP has none of that name")
        return ""

    # Names and numbers

    def _variable(self, name: str) -> str:
        if name in self._plain:
            return name
        if name.lower() not in RESERVED and PLAIN_NAME.fullmatch(name):
            self._add_plain([name])
            return name
        self._odd.setdefault(name, self._words.line_number)
        self._note_foreign([name])
        is_keyword = name.lower() in RESERVED
        self.reasons.add("names that are keywords" if is_keyword else "names with brackets" if "[" in name else _ODD)
        return self._alias(name)

    def _add_plain(self, names: list[str]) -> None:
        self._plain.update(names)
        self._note_foreign(names)
        for name in () if self._words.writer else filter(_STRAY_SIGNS.search, names):
            self._punctuated.setdefault(name, self._words.line_number)

    def _note_foreign(self, names: list[str]) -> None:
        for name in itertools.filterfalse(str.isascii, names):
            self._foreign.setdefault(name, self._words.line_number)

    def _check_foreign_characters(self) -> None:
        """A document's minus, or its ≤, is a letter to SCIP. A tool may put one into a name, but not before another."""
        suspects = list(filter(None, [self._words.odd_space]))
        for name, line in self._foreign.items():
            if (
                place := next(
                    (at for at, each in enumerate(name.partition("[")[0]) if _looks_like_an_operator(each)), None
                )
            ) is not None:
                rest = name[place + 1 :].lstrip("0123456789.")
                if not self._words.writer or (place == 0 and (not rest or rest in self._plain)):
                    suspects.append((line, name[place]))
        for line, character in sorted(suspects)[:1]:
            cause = f"{character!r} ({unicodedata.name(character, 'no name').lower()}) is a letter to SCIP"
            raise InputError(f"{cause}. Type operators and spaces in ASCII, as -, <= or ^2", self._source, line)

    def _take_variable(self) -> str:
        if self._words.peek().kind != "name" or " " in self._words.peek().text.partition("[")[0]:
            raise self._unexpected("a variable")
        return self._variable(self._words.take().text)

    def _check_odd_names(self) -> None:
        for name, line_number in self._odd.items():
            pieces = (
                PLAIN_NAME.findall(re.sub(rf"^[-+]?{UNSIGNED}", "", name).partition("[")[0]) if name[-1] != "]" else []
            )
            if not self._plain.isdisjoint(pieces):
                cause = f"{quoted(name)} may be one name, or a term that lacks its spaces. {_WAY_OUT}"
                raise InputError(cause, self._source, line_number)
        for name, line_number in self._punctuated.items():
            if (bare := _STRAY_SIGNS.sub("", name)) in self._plain:
                cause = f"{quoted(name)} would be a variable beside {quoted(bare)}"
                raise InputError(f"{cause}, as LP has no brackets, division or commas", self._source, line_number)

    def _label(self) -> str:
        words = self._words
        if plain := words.ahead(_ROW_LABEL):
            if not words.writer and plain[0][:-1].lower() in ("bound", "bounds") and plain.end() == len(words.line):
                raise self._refusal(f"with its colon, {plain[0]} names a row. A section's heading has none")
            words.skip_to(plain.end())
            return plain[0]
        if words.peek().kind != "label":
            return ""
        name, _ = words.take().text, words.take()
        if not PLAIN_NAME.fullmatch(name):
            self.reasons.add("names with brackets" if "[" in name else _ODD)
            name = alias(name)
        return f"{name}:"

    def _sign(self) -> int | None:
        signs = list(iter(lambda: self._words.take_if("+", "-"), ""))
        return (-1) ** signs.count("-") if signs else None

    def _side(self) -> float:
        sign, word = self._sign() or 1, self._words.peek()
        if word.kind != "number" and word.text.lower() not in ("inf", "infinity"):
            raise self._unexpected("a number")
        return sign * float(self._words.take().text)

    def _comparison(self) -> str:
        if self._words.peek().kind != "comparison":
            raise self._unexpected("+, - or a comparison")
        text = self._words.take().text
        return "<=" if "<" in text else ">=" if ">" in text else "="

    # Sums

    def _sum(self) -> tuple[str, int, float | None]:
        """Its terms with variables, how many of those are not zero, and its constant."""
        words, parts, count, constant = self._words, list[str](), 0, None
        while True:
            is_first = not parts and constant is None
            if (run := words.ahead(_FIRST_TERMS if is_first else _TERMS)) and self._are_plain(
                names := _NAMES.findall(run[0])
            ):
                words.skip_to(run.end())
                parts.append(run[0])
                count += len(names)
            elif words.ahead(_RIGHT_SIDE) or (
                (sign := self._sign()) is None and not (is_first and self._begins_a_term())
            ):
                return self._without_namesakes(" ".join(parts)), count, constant
            elif words.peek().text == "[":
                parts.append(self._quadratic_part(sign or 1))
            else:
                has_number = words.peek().kind == "number"
                factor = (sign or 1) * (float(words.take().text) if has_number else 1.0)
                if has_number and not self._has_a_variable_next():
                    is_last = self._section == "objective" and constant is None and words.peek().text not in ("+", "-")
                    if not is_last:
                        self.reasons.add("a constant before a sum's end, or in a row")
                    constant = (constant or 0.0) + factor
                else:
                    parts.append(f"{factor:+} {self._take_variable()}")
                    count += abs(factor) > SMALLEST

    def _without_namesakes(self, terms: str) -> str:
        """Some tools let variables share a name, and otherwise name none twice in a sum."""
        names = _NAMES.findall(terms.partition("[")[0]) if self._words.writer in _ALLOW_NAMESAKES else []
        if len(set(names)) < len(names):
            raise self._refusal(f"a sum has one name twice. {NAMESAKES}")
        return terms

    def _are_plain(self, names: list[str]) -> bool:
        if not self._plain.issuperset(names):
            if not RESERVED.isdisjoint(map(str.lower, names)) or not all(map(PLAIN_NAME.fullmatch, names)):
                return False
            if names[0].lower() in ("subject", "such", "lazy", "user"):
                return False  # it may begin a keyword
            self._add_plain(names)
        return True

    def _begins_a_term(self) -> bool:
        word = self._words.peek()
        if word.kind == "name":
            return self._section != "objective" or not self._words.begins_its_line or not self._keyword()
        return word.kind == "number" or word.text == "["

    def _has_a_variable_next(self) -> bool:
        """After a number, which in the objective may be its constant."""
        words = self._words
        return words.peek().kind == "name" and not (
            self._section == "objective" and words.begins_its_line and self._keyword()
        )

    def _quadratic_part(self, outer_sign: int) -> str:
        words, parts, self._is_linear = self._words, list[str](), False
        words.take()
        words.is_in_brackets = True
        while words.peek().text != "]":
            if (sign := self._sign()) is None and parts:
                raise self._unexpected("+, - or ]")
            factor = outer_sign * (sign or 1) * (float(words.take().text) if words.peek().kind == "number" else 1.0)
            first = second = self._take_variable()
            if words.take_if("*"):
                second = self._take_variable()
            elif words.peek().text != "^":
                raise self._unexpected("* or ^2")
            else:
                if words.line[words.peek().end :][:1] != "2":
                    self.reasons.add("squares written as ^ 2")
                if not (words.take() and words.take_if("2")):
                    raise self._unexpected("the power 2")
            parts.append(f"{factor:+} {first} * {second}")
        words.is_in_brackets = False
        words.take()
        if outer_sign < 0:
            self.reasons.add("a minus before a bracket")
        if self._section == "objective" and not (words.take_if("/") and words.take_if("2")):
            raise self._unexpected("/ 2 after the objective's bracket")
        return f"+ [ {' '.join(parts)} ]" + (" / 2" if self._section == "objective" else "")

    # Statements

    def _objective_statement(self) -> str:
        label, (terms, _, constant) = self._label(), self._sum()
        self._has_objective = True
        return f" {label or 'obj:'} {terms} {f'{constant:+}' if constant else ''}"

    def _ordinary_row(self) -> str | None:
        row = self._words.ahead(_ROW) if self._section == "rows" else None
        if not (row and self._are_plain(names := _NAMES.findall(row[1]))):
            return None
        self._without_namesakes(row[1])
        self._words.skip_to(row.end())
        self._rows, self._non_zeros = self._rows + 1, self._non_zeros + len(names)
        return f" {row[0]}"

    def _rows_statement(self) -> str:
        words, label, other_row = self._words, self._label(), ""
        left = (self._side(), self._comparison()) if words.ahead(_LEFT_SIDE) else None
        terms, count, constant = self._sum()
        if constant is not None and words.writer:
            raise self._refusal(f"a row has a number with no variable, which may be a variable's name. {_WAY_OUT}")
        if left and words.peek().kind != "comparison":
            raise self._refusal("the row before begins with a number, and has no right side. Put the number last")
        if constant is None and (plain := words.ahead(_RIGHT_SIDE)):
            words.skip_to(plain.end())
            right = plain[0]
        else:
            right = f"{self._comparison()} {self._side() - (constant or 0)}"
            if not words.begins_its_line and words.take_if("->"):
                self._is_linear = False
                right += f" -> {self._rows_statement()}"
            elif words.ahead(_LOOSE_END) and not words.begins_its_line and not self._section_of_next():
                raise self._unexpected("the end of the row, whose right side is one number")
        if left:
            self.reasons.add("rows with two sides")
            other_row = f" {alias(str(self._rows))}: {terms} {_REVERSED[left[1]]} {left[0] - (constant or 0)}"
        self._rows += 1 + bool(left)
        self._non_zeros += count * (1 + bool(left))
        return f" {label} {terms} {right}{other_row}"

    def _bounds_statement(self) -> str:
        words, sides = self._words, dict[str, float]()
        is_named_inf = words.peek().text in self._odd and not re.search(rf"{COMPARISON}.*{COMPARISON}", words.after)
        if words.ahead(_BOUND_FIRST) and not is_named_inf:
            value = self._side()
            sides[_REVERSED[self._comparison()]] = value
        name = self._take_variable()
        if words.peek().kind == "comparison":
            comparison = self._comparison()
            sides[comparison] = self._side()
        elif not sides and words.peek().text.lower() == "free" and words.take():
            sides = {">=": -math.inf, "<=": math.inf}
        elif not sides:
            raise self._unexpected("a comparison, or free")
        if words.writer == "OR-Tools" and sides.keys() == {"<="}:
            self.reasons.add("bounds that leave out minus infinity")
            sides[">="] = -math.inf
        sides = dict.fromkeys(("<=", ">="), sides["="]) if "=" in sides else sides
        for side, value in sides.items():
            earlier, is_default = self._bounds.get((name, side)), value == (0 if side == ">=" else math.inf)
            if is_default and earlier not in (None, value):
                raise self._refusal("this bound takes back an earlier one, which SCIP would keep. Give only one")
            if earlier is not None and math.isfinite(earlier):
                raise self._refusal(
                    f"{quoted(self.true_names.get(name, name))} has this bound a second time. {NAMESAKES}"
                )
            self._bounds[name, side] = value
        if name in self._semis:
            self.reasons.add("bounds after the semi-continuous variables")
        return "\n".join(f" {name} {side} {value}" for side, value in sides.items())

    def _listed(self) -> tuple[str, str]:
        """The variable, and the lines that list it."""
        known = len(self._plain) + len(self._odd)
        self._list_indent = self._words.indent if self._words.begins_its_line else self._list_indent
        name = self._take_variable()
        if len(self._plain) + len(self._odd) == known:
            return name, f" {name}"
        self.reasons.add("variables that appear only in a list")
        return name, f"Bounds\n {name} >= 0\n{self._header}\n {name}"

    def _general_statement(self) -> str:
        name, text = self._listed()
        self._check_is_new(name, self._integers)
        self._integers.add(name)
        return text

    _binary_statement = _general_statement

    def _semis_statement(self) -> str:
        self._is_linear, line = False, self._words.line_number
        name, text = self._listed()
        self._check_is_new(name, self._semis)
        self._semis[name] = line
        return text.rpartition("\n")[0]  # SCIP goes by the bounds that it has read so far, so the list comes last

    def _semi_continuous(self) -> Iterator[str]:
        for name, line in self._semis.items():
            lower, upper = self._bounds.get((name, ">="), 0.0), self._bounds.get((name, "<="), math.inf)
            if self._is_semi_continuous(self.true_names.get(name, name), lower, upper, line):
                yield f"Semis\n {name}"

    def _check_is_new(self, name: str, listed: Container[str]) -> None:
        if name in listed:
            raise self._refusal(f"{quoted(self.true_names.get(name, name))} is declared twice. {NAMESAKES}")

    def _sos_statement(self) -> str:
        words, self._is_linear = self._words, False
        label = "" if words.ahead(_SOS_TYPE) else self._label()
        if not (kind := words.ahead(_SOS_TYPE)):
            raise self._unexpected("S1:: or S2::")
        words.skip_to(kind.end())
        members = []
        while (member := words.ahead(_SOS_MEMBER)) and not words.ahead(_SOS_TYPE):
            words.skip_to(member.end())
            members.append(f"{self._variable(member[1])}:{member[2]}")
        return f" {label} {kind[0].upper()} {' '.join(members)}"
