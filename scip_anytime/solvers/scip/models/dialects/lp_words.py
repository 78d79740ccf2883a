"""The words of the LP format, as SCIP's reader tells them apart."""

import re

_WORDS = {
    "objective": "min, minimize, minimise, minimum, max, maximize, maximise, maximum",
    "rows": "subject to, such that, st, s.t., st., lazy constraints, user cuts",
    "bounds": "bound, bounds",
    "list": "general, generals, gen, integer, integers, binary, binaries, bin, semi-continuous, semis, semi",
    "sos": "sos",
    "unsupported": "general constraints, pwlobj",
    "end": "end",
}
SECTION_OF = {word: section for section, words in _WORDS.items() for word in words.split(", ")}
WAY_OUT = "Rename it, or write the model as MPS"

_IN_A_NAME = r"[^\s\-+:<>=\[\]*^]"
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
COMPARISON = r"(?:[<>=]=|=[<>]|[<>=])"
PLAIN_NAME = rf"(?![\d.]){_IN_A_NAME}+"
_SIDE = rf"[-+]?\s*(?:{NUMBER}|(?i:inf(?:inity)?))"

_RESERVED = sorted([*SECTION_OF, "free", "inf", "infinity"], key=len, reverse=True)
_ANY_RESERVED = "|".join(r"\s+".join(map(re.escape, phrase.split())) for phrase in _RESERVED)
KEYWORD = re.compile(rf"(?<!{_IN_A_NAME})(?=[a-z])(?:{_ANY_RESERVED})(?!{_IN_A_NAME})", re.IGNORECASE)
# A bracket that opens a quadratic part comes after a space, a sign or a colon. A coefficient may touch the name.
BRACKETED_NAME = re.compile(rf"(?![\d./]){_IN_A_NAME}++(?:\[(?:[^\[\]]|\[[^\[\]]*\])*+\]{_IN_A_NAME}*+)++")
LEFT_SIDE = re.compile(rf"\s*+(?P<label>{_IN_A_NAME}++\s*+:)?\s*+(?P<side>{_SIDE})\s*(?P<comparison>{COMPARISON})")
RIGHT_SIDE = re.compile(rf"{COMPARISON}\s*{_SIDE}\s*$")

# Where every word is set apart: one that begins with a digit, or holds an operator, and is no number or square.
ODD_NAME = re.compile(
    rf"(?<!\S)(?!{NUMBER}\s|\S*\^2\s)(?:[\d.]|[^\s\-+\[\]/<>=*^:]++(?:[*^<=]|:(?![\s:])))[^\s\-+\[\]>/]*+(?!\S)"
)
ODD_LABEL = re.compile(r"^\s*+(?:[\d.]|[^\s:*^<=]++[:*^<=])\S*(?=:\s)")
LONE_UPPER_BOUND = re.compile(rf"^(?=\s*{PLAIN_NAME}\s*<=)")
SPACED_POWER = re.compile(r"\^\s+")
