"""The files that users of irace and SMAC already have."""

import random

import pytest

import scip_anytime
from scip_anytime.errors import InputError
from scip_anytime.space.expression import parse_expression
from scip_anytime.space.files import read_outside_space
from scip_anytime.space.irace_format import read_table
from scip_anytime.space.pcs_format import write_pcs
from scip_anytime.space.sampling import anywhere
from scip_anytime.study.instances import find_files
from scip_anytime.study.store import Store
from scip_anytime.targets.scip.solver import Scip


def space_of(text, folder, name="space.txt"):
    (folder / name).write_text(text)
    return read_outside_space(folder / name)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a %in% 2:4", 1),
        ("a %in% c(-1:2, 7)", 0),
        ("sum(1:a * 1)", None),
        ("sum(a:1)", 6),
        ("abs(a - b)", 7),
        ("min(a, b, 5) + max(a, b)", 13),
        ("-a^2", -9),
        ("2^a^2", 512),
        ("(-2)^2", 4),
        ("b %/% a + b %% a", 4),
        ("round(2.5) + ceiling(b / a) + floor(-0.5) + trunc(1.9)", 6),
        ("ifelse(a > b, 1, sqrt(16)) * log10(b)", 4),
        ("log(-1)", None),
    ],
)
def test_expressions_have_rs_values_and_survive_writing(text, value):
    expression = parse_expression(text, "ab")
    assert expression.number({"a": 3, "b": 10}) == value
    assert parse_expression(expression.text(), "ab") == expression


def test_a_range_may_depend_on_others(tmp_path):
    text = 'elite "" i (1, "ants / 2")\nrank "" r ("elite", "min(ants, 30)")\n'
    text += 'ants "" i (5, 50) | on\non "" c (TRUE, FALSE)'
    space, rng = space_of(text, tmp_path), random.Random(0)
    assert [(space.parameters[name].low, space.parameters[name].high) for name in ("elite", "rank")] == [
        (1, 25),
        (1, 30),
    ]
    assert space.allows({})
    assert space.active_values({"on": False}) == {"on": False}
    for _ in range(300):
        drawn = {each.name: anywhere(each, rng) for each in space} | {"on": True}
        fits = drawn["elite"] <= drawn["ants"] / 2 and drawn["elite"] <= drawn["rank"] <= drawn["ants"]
        assert space.allows(drawn) == fits
    with pytest.raises(InputError, match="in a circle"):
        space_of('a "" i (1, "b")\nb "" i ("a", 9)', tmp_path)


OLD_PCS = """\
ants [1, 100] [20]il  # a comment
rho [0, 1] [0.5]
local-search {none, 2opt, 3opt} [2opt]
Conditionals:
rho | local-search in {2opt, 3opt}
Forbidden:
{ants=1, local-search=none}
"""
NEW_PCS = """\
rho | local-search > none
ants integer [1, 100] [20] log
rho real [0, 1] [0.5]
local-search ordinal {none, 2opt, 3opt} [2opt]
{ants=1, local-search=none}
"""


@pytest.mark.parametrize("text", [OLD_PCS, NEW_PCS])
def test_pcs(tmp_path, text):
    space = space_of(text, tmp_path)
    assert space.active_values({}) == {"ants": 20, "rho": 0.5, "local-search": "2opt"}
    assert (space.parameters["ants"].type, space.parameters["ants"].log) == ("integer", True)
    assert "rho" not in space.active_values({"local-search": "none"})
    assert space.allows({"ants": 1})
    assert not space.allows({"ants": 1, "local-search": "none"})
    with pytest.raises(InputError, match=r"line \d: '200' is outside the domain of ants"):
        space_of(text.replace("[20]", "[200]"), tmp_path)


def test_our_own_pcs_is_read_back_for_scip(tmp_path):
    ours = Scip().read_space("anytime")[0]
    (tmp_path / "scip.pcs").write_text(write_pcs(ours))
    theirs = Scip().read_space(tmp_path / "scip.pcs")[0]
    assert (
        theirs.active_values({"separating-preset": "off"}).keys()
        >= ours.active_values({"separating-preset": "off"}).keys()
    )
    assert theirs.defaults == {name: ours.defaults[name] for name in ours.parameters}


def test_a_list_of_instances_is_not_taken_for_one(tmp_path):
    (tmp_path / "Instances").mkdir()
    files = [tmp_path / "Instances" / name for name in ("a.tsp", "b c.tsp")]
    for file in files:
        file.write_text("1 2\n")
    (listing := tmp_path / "train.txt").write_text("## Training\r\na.tsp\r\n\r\nInstances/b c.tsp # hard\r\n", "utf-16")
    assert find_files([listing], bool) == find_files([tmp_path], bool) == files
    for text, cause in (("a.tsp --optimum 5", "line 1: a line must be one path"), ("gone/a.tsp", "no such file: gone")):
        listing.write_text(text)
        with pytest.raises(InputError, match=cause):
            find_files([listing], bool)
    listing.write_text("1 2\n3 4\n")
    assert find_files([listing], bool) == [listing]


def test_a_table_of_configurations(tmp_path):
    space = space_of('ants "" i (1, 9)\nmode "" c (a, "b c")', tmp_path)
    table = '## Mine\n  .ID. ANTS mode\n1 7 3 "b c"\n2 8 4 NA\n'
    assert read_table(table, tmp_path, space) == [{"ants": "3", "mode": "b c"}, {"ants": "4"}]
    assert read_table("ants = 3\nmode = a", tmp_path, space) is None
    with pytest.raises(InputError, match=r"line 1: .*did you mean mode"):
        read_table("ants mod\n1 a", tmp_path, space)


def test_each_row_of_a_table_is_a_start(small_auctions, tmp_path, no_figures):
    (tmp_path / "elites.txt").write_text("lp.pricing separating.preset\nq default\nNA off\n")
    scip_anytime.tune(small_auctions, initial=tmp_path / "elites.txt", max_runs=20, time_limit=1, out=tmp_path / "out")
    with Store(tmp_path / "out") as store:
        tried = [dict(each.settings) for each in store.configurations().values()]
    assert {"lp/pricing": "q"} in tried
    assert {"separating/maxrounds": 0, "separating/maxroundsroot": 0} in tried
