"""Spaces and their formats, apart from SCIP."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scip_anytime.errors import InputError
from scip_anytime.space.expression import parse_expression
from scip_anytime.space.irace_format import read_irace, write_irace
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import DEFAULTS, Space
from scip_anytime.space.toml_format import read_toml, write_toml

VALUES = {"a": 4, "b": 2.0, "lp/x": "fast", "on": True, "text": "3"}
NAMES = {*VALUES, "inactive"}
IRACE = """\
# name   switch      type   values
search   "--search " c      ("tabu", anneal, "a, b # c")   # a comment
tenure   "--tenure=" i,log  (1, 100)    | search == "tabu"
cooling  "-c"        r      (0.5, 0.99) | search %in% c("anneal") && effort != "low"
effort   ""          o      (low, high)

[forbidden]
search == "tabu" & tenure > 90
"""


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("a/b == 2", True),
        ("a - b - 1 == 1 && a + b * 2 == 8", True),
        ("a - (b - 1) == 3", True),
        ('lp/x %in% c("fast", "off")', True),
        ("!(a %in% c(1, 4))", False),
        ("!a == 5", True),
        ('on == "TRUE" & as.numeric(text) > -1', True),
        ("on || a > 9 && b > 9", True),
        ("inactive > 0", False),
        ("!(inactive > 0)", False),
        ("inactive > 0 | on", True),
        ("is.na(inactive)", True),
        ("a / 0 > 1", False),
    ],
)
def test_expressions_mean_what_they_do_in_r(text, holds):
    expression = parse_expression(text, NAMES)
    assert expression.holds(VALUES) == holds
    assert parse_expression(expression.text(), NAMES) == expression


@pytest.mark.parametrize("text", ['system("ls")', "__import__('os')", "a ==", "(a", "a b", "a; b", "(" * 999, "lp/y"])
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match=r"\w"):
        parse_expression(text, NAMES)


def irace_space(text=IRACE):
    file = read_irace(text, Path("p.txt"))
    return Space(file.parameters, (), file.forbidden)


def test_irace_files():
    space = irace_space()
    assert space.parameters["search"].values == ("tabu", "anneal", "a, b # c")
    assert space.active_values({"tenure": 7}) == {"search": "tabu", "tenure": 7, "effort": "low"}
    assert "cooling" in space.active_values({"search": "anneal", "effort": "high"})
    assert not space.allows({"tenure": 95})
    assert space.allows({"tenure": 95, "search": "anneal"})
    assert write_toml(irace_space(write_irace(space))) == write_toml(space)
    assert write_toml(read_toml(write_toml(space), Path("p.toml"))) == write_toml(space)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('x "" z (1, 2)', "must be c, o, i or r"),
        ('x "" i (3, 2)', "not a range"),
        ('x "" r,log (0, 2)', "above zero"),
        ('x "" i (1, 2) | serch == 1', "did you mean search"),
        ('x "-x i (1, 2)', "closing quote"),
        ('effort "" i (1, 2)', "twice"),
    ],
)
def test_a_fault_in_an_irace_file_gets_its_line(line, cause):
    with pytest.raises(InputError, match=f"p.txt, line 6: .*{cause}"):
        irace_space(IRACE.replace("\n\n", f"\n{line}\n"))


def test_conditions_may_not_form_a_circle():
    with pytest.raises(ValueError, match="circle"):
        irace_space('a "" c (1, 2) | b == 1\nb "" c (1, 2) | a == 1')


def test_an_inactive_value_makes_no_new_configuration():
    space = irace_space()
    assert space.configuration({"cooling": 0.6}) == DEFAULTS
    assert space.configuration({"search": "anneal", "tenure": 3}).settings == {"search": "anneal"}


def test_assignments_override_choices_and_fixed_values_override_both():
    choice = Parameter("preset", "categorical", "no", ("no", "yes"), expands={"yes": {"x": 5, "y": 6}})
    space = Space([choice, Parameter("x", "integer", 1, (), 1, 9)])
    assert space.configuration({"preset": "yes"}).settings == {"x": 5, "y": 6}
    assert space.configuration({"preset": "yes", "x": 1}).settings == {"y": 6}
    assert space.fixing({"x": 2}).configuration({"preset": "yes"}).settings == {"y": 6}


@given(
    st.floats(0, 1), st.sampled_from(["integer", "real"]), st.integers(1, 1000), st.integers(0, 10**6), st.booleans()
)
def test_every_position_is_in_the_domain(position, kind, low, width, log):
    parameter = Parameter("x", kind, low, (), low, low + width, log)
    value = parameter.at(position)
    assert value in parameter
    assert isinstance(value, int) == (kind == "integer")
    assert parameter.at(parameter.position(value)) == pytest.approx(value, rel=1e-3)


def test_irace_4_gets_the_forbidden_rules_in_their_section():
    assert write_irace(irace_space()).endswith('\n[forbidden]\nsearch == "tabu" & tenure > 90\n')
