"""Conditions and forbidden combinations, in the subset of R that irace's files use. Parsed, never run as code."""

import math
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scip_anytime.errors import quoted, unknown_name
from scip_anytime.plan import Value

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)L?
      | (?P<string>"[^"]*"|'[^']*')
      | (?P<name>`[^`]+`|[^\W\d][\w.]*(?:/[\w.]+)*)
      | (?P<symbol>%in%|%%|%/%|&&|\|\||[=!<>]=|[-+*/^:<>!&|(),]))""",
    re.VERBOSE,
)
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%%": operator.mod,
    "%/%": operator.floordiv,
    "^": math.pow,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "round": lambda number, digits=0: round(number, int(digits)),
    "floor": math.floor,
    "ceiling": math.ceil,
    "trunc": math.trunc,
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log2", "log10")},
    "xor": lambda first, second: bool(first) != bool(second),
    "ifelse": lambda test, yes, no: yes if test else no,
}
_SUMMARIES: dict[str, Callable[[list[Any]], Any]] = {"min": min, "max": max, "sum": sum, "any": any, "all": all}
_CALLS = ("c", "is.na", *_FUNCTIONS, *_SUMMARIES)
_LONGEST_SEQUENCE = 100_000
_NOT_BINDS, _MINUS_BINDS = 3, 9
_BINDS = {
    "||": 1,
    "&&": 2,
    **dict.fromkeys(_COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "%%": 7,
    "%/%": 7,
    "%in%": 7,
}
_BINDS |= {":": 8, "^": 10}
_CASTS = ("as.numeric", "as.integer", "as.character", "as.logical")
_MAX_TOKENS = 400  # keeps the recursion far from Python's limit


@dataclass(frozen=True)
class Expression:
    """A node of the syntax tree. `kind` is `name`, `value`, a function or an operator."""

    kind: str
    operands: tuple["Expression", ...] = ()
    value: Value = ""

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(str(node.value) for node in self._nodes() if node.kind == "name")

    def _nodes(self) -> Iterator["Expression"]:
        yield self
        for operand in self.operands:
            yield from operand._nodes()

    def holds(self, values: Mapping[str, Value]) -> bool:
        """Whether it is true. A parameter missing from `values` is inactive, and like R's NA decides nothing."""
        return bool(self._evaluate(values))

    def number(self, values: Mapping[str, Value]) -> float | None:
        result = self._evaluate(values)
        return float(result) if isinstance(result, int | float) else None

    def _evaluate(self, values: Mapping[str, Value]) -> Any:
        if self.kind == "value":
            return _comparable(self.value)
        if self.kind == "name":
            return _comparable(values.get(str(self.value)))
        if self.kind in ("==", "!=", "%in%"):
            left, right = self.operands
            texts = [each._text(values) for each in (left, *(right.operands if right.kind == "c" else [right]))]
            if None not in texts:  # as texts, "3.1" and "3.10" differ
                return (texts[0] in texts[1:]) != (self.kind == "!=")
        operands = [operand._evaluate(values) for operand in self.operands]
        flat = [item for operand in operands for item in (operand if isinstance(operand, list) else [operand])]
        match self.kind:
            case "c":
                return flat
            case "is.na":
                return operands[0] is None
            case "||":
                return True if any(operands) else None if None in operands else False
            case "&&":
                return False if False in operands else None if None in operands else True
            case "%in%":
                return operands[0] in (operands[1] if isinstance(operands[1], list) else [operands[1]])
        if None in operands:
            return None
        if self.kind == "!":
            return not operands[0]
        try:
            if self.kind in _SUMMARIES:
                return _SUMMARIES[self.kind](flat)
            return _OPERATIONS[self.kind](*operands)
        except (TypeError, ValueError, ArithmeticError):
            return None

    def _text(self, values: Mapping[str, Value]) -> str | None:
        value = values.get(str(self.value)) if self.kind == "name" else self.value if self.kind == "value" else None
        return value if isinstance(value, str) else None

    def renamed(self, new_names: Mapping[str, str]) -> "Expression":
        if self.kind == "name":
            return Expression("name", value=new_names[str(self.value)])
        return Expression(self.kind, tuple(operand.renamed(new_names) for operand in self.operands), self.value)

    def text(self, spell: Callable[[str], str] | None = None) -> str:
        """The expression as R, with each parameter's name written by `spell`."""
        if self.kind == "name":
            name = str(self.value)
            return spell(name) if spell else name if re.fullmatch(r"[^\W\d][\w.]*(/[\w.]+)*", name) else f"`{name}`"
        if self.kind == "value":
            if isinstance(self.value, str):
                return f"'{self.value}'" if '"' in self.value else f'"{self.value}"'
            return str(self.value).upper() if isinstance(self.value, bool) else repr(self.value)
        if self.kind in _CALLS:
            return f"{self.kind}({', '.join(operand.text(spell) for operand in self.operands)})"
        binds = _BINDS.get(self.kind, _MINUS_BINDS)
        parts = [
            f"({operand.text(spell)})"
            if operand.kind == "!" or self.kind == "^" or _BINDS.get(operand.kind, math.inf) < binds + position
            else operand.text(spell)
            for position, operand in enumerate(self.operands)
        ]
        return f"!{parts[0]}" if self.kind == "!" else f" {self.kind} ".join(parts)


def _sequence(first: float, last: float) -> list[float]:
    if abs(last - first) > _LONGEST_SEQUENCE:
        raise ValueError
    return [first + math.copysign(step, last - first) for step in range(int(abs(last - first)) + 1)]


_OPERATIONS: dict[str, Callable[..., Any]] = {**_COMPARISONS, **_ARITHMETIC, **_FUNCTIONS, ":": _sequence}


def _comparable(value: Value | None) -> Value | None:
    """R compares `"1"` with `1` and `"TRUE"` with `TRUE` as equal, and irace's files rely on it."""
    if not isinstance(value, str):
        return float(value) if type(value) is int else value
    if value in ("TRUE", "FALSE"):
        return value == "TRUE"
    return float(value) if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", value) else value


def parse_expression(text: str, names: Collection[str]) -> Expression:
    """Parse `text`, which may mention only `names`. Raises ValueError with the cause."""
    parser = _Parser(list(_tokens(text, names)), names)
    if len(parser.tokens) > _MAX_TOKENS:
        raise ValueError("the expression is too long")
    expression = parser.expression()
    if parser.tokens:
        raise ValueError(f"unexpected {quoted(parser.tokens[0][1])} in the expression")
    return expression


def _tokens(text: str, names: Collection[str]) -> Iterator[tuple[str, str]]:
    position, end = 0, len(text.rstrip())
    while position < end:
        match = _TOKEN.match(text, position)
        if match is None:
            raise ValueError(f"cannot read the expression from {quoted(text[position:].strip())}")
        kind = str(match.lastgroup)
        token, position = match[kind], match.end()
        # SCIP's names hold slashes, so a slash divides only after a whole name.
        if kind == "name" and token not in names and (dividend := token.split("/")[0]) in names:
            token, position = dividend, match.start(kind) + len(dividend)
        yield kind, {"&": "&&", "|": "||"}.get(token, token)


@dataclass
class _Parser:
    tokens: list[tuple[str, str]]
    names: Collection[str]

    def expression(self, binds_over: int = 0) -> Expression:
        left = self._operand()
        while self.tokens and _BINDS.get(self.tokens[0][1], 0) > binds_over:
            symbol = self._take()[1]
            left = Expression(symbol, (left, self.expression(_BINDS[symbol] - (symbol == "^"))))
        return left

    def _operand(self) -> Expression:
        kind, token = self._take()
        if kind == "number":
            return Expression("value", value=int(token) if token.isdigit() and len(token) < 19 else float(token))
        if kind == "string":
            return Expression("value", value=token[1:-1])
        if kind == "name":
            return self._call(token) if self._skip("(") else self._name(token.strip("`"))
        if token == "!":
            return Expression("!", (self.expression(_NOT_BINDS),))
        if token == "-":
            operand = self.expression(_MINUS_BINDS)
            if operand.kind == "value" and not isinstance(operand.value, str):
                return Expression("value", value=-operand.value)
            return Expression("-", (Expression("value", value=0), operand))
        if token == "(":
            inner = self.expression()
            self._close()
            return inner
        raise ValueError(f"unexpected {quoted(token)} in the expression")

    def _name(self, name: str) -> Expression:
        if name in self.names:
            return Expression("name", value=name)
        if name.upper() in ("TRUE", "FALSE"):
            return Expression("value", value=name.upper() == "TRUE")
        raise ValueError(unknown_name("parameter", name, self.names))

    def _call(self, function: str) -> Expression:
        if function not in (*_CALLS, *_CASTS):
            raise ValueError(f"the function {quoted(function)} is not supported")
        arguments = [self.expression()]
        while function not in ("is.na", *_CASTS) and self._skip(","):
            arguments.append(self.expression())
        self._close()
        return arguments[0] if function in _CASTS else Expression(function, tuple(arguments))

    def _take(self) -> tuple[str, str]:
        if not self.tokens:
            raise ValueError("the expression ends too early")
        return self.tokens.pop(0)

    def _skip(self, symbol: str) -> bool:
        return self.tokens[:1] == [("symbol", symbol)] and bool(self._take())

    def _close(self) -> None:
        if not self._skip(")"):
            raise ValueError("a closing bracket is missing")
