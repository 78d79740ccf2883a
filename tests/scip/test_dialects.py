"""LP and MPS files as other tools write them: each gives its writer's optimum, or is refused."""

import importlib.util
import itertools
import json
import random
import subprocess
import sys

import pytest

from scip_anytime.errors import InputError
from scip_anytime.files import lines_of
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.dialects.mender import Counts
from scip_anytime.scip.model_files import clean_copy, read_users_file
from tests.helpers import KNAPSACK, cli, refusal
from tests.scip.differential import compare
from tests.scip.random_models import TOOLS

LP = "Maximize\n obj: 3 a + 2 b\nSubject To\n c: a + b <= 4\nBounds\n a <= 2.5\nGenerals\n a\nEnd\n"  # 10
MPS = """\
NAME t
OBJSENSE
 MAX
ROWS
 N  obj
 L  c
COLUMNS
 a  obj  3  c  1
 b  obj  2  c  1
RHS
 R  c  4
BOUNDS
 UP B  a  2
ENDATA
"""
HEAD = "NAME t\nOBJSENSE\n MAX\n"


def optimum(file, scratch):
    model = quiet_model()
    model.readProblem(str(clean_copy(file, scratch).file))
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else model.getStatus()


def named(text, old, new):
    return "\n".join(" ".join(new if word == old else word for word in line.split(" ")) for line in text.split("\n"))


@pytest.mark.parametrize("tool", TOOLS)
def test_a_tools_file_gives_its_model_or_a_refusal(tool, tmp_path):
    if tool == "gurobi" and not importlib.util.find_spec("gurobipy"):
        pytest.skip("needs Gurobi")
    tally, misread = compare(tool, tmp_path, range(40))
    assert misread == []
    assert tally["read"] >= 60


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ise.lp", LP.replace("Maximize", "MAXIMISE")),
        ("brackets.lp", named(LP, "a", "x[1,a-b][2]").replace("c:", "row[1]:")),
        ("spaced-brackets.lp", named(LP, "a", "x[1, 2]")),
        ("glued.lp", named(LP, "a", "x[1]").replace("3 x", "3x")),
        ("square.lp", LP.replace("a <= 2.5", "a <= 9").replace("Bounds", " q: [ a ^ 2 ] <= 5\nBounds")),
        ("range.lp", LP.replace("c: a + b <= 4", "c: -1 <= a + b <= 4")),
        ("falling-range.lp", LP.replace("c: a + b <= 4", "4 >= a\n + b\n >= -inf")),
        ("range-that-binds-below.lp", LP.replace("c: a + b <= 4", "c:\n -4 <= - a - b <= 0")),
        *(
            (f"{word}.lp", named(LP, "a", word))
            for word in ("end", "End", "free", "st", "bin", "min", "inf", "sos", "int", "nan")
        ),
        ("hyphen.lp", "\\ LP format - for model browsing\n" + named(LP, "a", "x-1")),
        ("constant-first.lp", LP.replace("3 a + 2 b", "2 + 3 a + 2 b - 2")),
        ("constant-in-a-row.lp", LP.replace("a + b <= 4", "a + 1 + b <= 5")),
        ("unused.lp", LP.replace("End", "Binary\n c\nEnd")),
        ("minus-bracket.lp", LP.replace("a <= 2.5", "a <= 9").replace("Bounds", " q: - [ a^2 ] >= -5\nBounds")),
        ("sos-of-odd-names.lp", named(LP, "a", "nan").replace("End", "SOS\n s: S2:: nan:1 b:2\nEnd")),
        ("fortran.mps", MPS.replace("c  4", "c  0.4D+01")),
        ("objective.mps", MPS.replace("ROWS\n", "OBJNAME obj\nROWS\n N  other\n")),
        ("codes.mps", MPS.replace(" L  c", " l  c").replace(" UP", " up")),
        ("semi.mps", MPS.replace("ENDATA", " LO B  b  1\n SC B  b\nENDATA")),
        ("dollar.mps", named(MPS, "c", "$c")),
        ("comment.mps", MPS.replace(HEAD, "*SENSE:Maximize\nNAME t\n")),
        ("sense-first.mps", MPS.replace(HEAD, "OBJSENSE\n MAX\nNAME t\n")),
        ("sense-last.mps", MPS.replace(HEAD, "NAME t\n").replace("ENDATA", "OBJSENSE\n MAX\nENDATA")),
        ("spelling.mps", MPS.replace(HEAD, "NAME t\nOBJSENS\nmaximise\n")),
        ("nameless.mps", MPS.replace("NAME t\n", "")),
        ("lower-case.mps", MPS.replace("ROWS", "rows").replace("COLUMNS", "Columns")),
        ("spaces.mps", named(named(MPS, "a", "x 1"), "c", "my row")),
        ("long.mps", named(named(MPS, "a", "a" * 2000), "b", "a" * 2001)),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_dialect_is_mended(tmp_path, name, text):
    (file := tmp_path / name).write_text(text)
    assert clean_copy(file, tmp_path).mends
    assert optimum(file, tmp_path) == pytest.approx(10)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plain.lp", LP),
        ("title.lp", "My first model\n" + LP),
        ("one-line.lp", "max 3a+2b st c: a+b<=4 bounds a<=2.5 general a end\n"),
        ("labels.lp", LP.replace("obj:", "max:").replace("c:", "end:")),
        ("constant.lp", LP.replace("2 b", "2 b + 0").replace("Subject To", "st")),
        ("quadratic.lp", LP.replace("Bounds", " q:[ a^2 + a*b ] <= 99\nBounds")),
        ("indicator.lp", LP.replace("Bounds", " i: z = 1 -> a + b <= 1\nBounds").replace("End", "Binary\n z\nEnd")),
        ("sos.lp", LP.replace("End", "SOS\n s: S2:: a:1\n b:2\nEnd")),
        ("infinite.lp", LP.replace("Bounds", " d: a >= -inf\nBounds\n -Inf <= b <= +INFINITY")),
        ("long.lp", named(named(LP, "a", "a" * 2000), "b", "a" * 2001)),
        ("indexed.lp", named(named(LP, "a", "b(1)"), "c", "c/2")),
        ("plain.mps", MPS),
        ("notes.mps", MPS + "IMPORTANCES\na  2\n"),
        ("one-line.mps", MPS.replace("OBJSENSE\n MAX", "OBJSENSE MAXIMIZE")),
        ("overruled.mps", "*SENSE:Minimize\n" + MPS),
        ("comments.mps", MPS.replace("b  obj  2  c  1", "b  obj  2  c  1  $ the rest")),
        ("free-row.mps", MPS.replace(" L  c", " N  other\n L  c")),
        (
            "fixed.mps",
            f"{HEAD}ROWS\n N  obj\n L  my row\nCOLUMNS\n    x 1       obj       2.5            my row    1\n"
            "RHS\n    R         my row    4\nENDATA\n",
        ),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_what_scip_reads_rightly_reaches_it_unchanged(tmp_path, name, text):
    (file := tmp_path / name).write_text(text)
    assert clean_copy(file, tmp_path).file.read_text() == text
    assert optimum(file, tmp_path) == pytest.approx(10)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("two.mps", MPS.replace(" N  obj", " N  obj 2 1 0 0\n N  other 1 1 0 0"), "line 6: it has several objectives"),
        ("two.lp", LP.replace("Maximize", "Maximize multi-objectives"), "line 1: it has several objectives"),
        ("unknown-row.mps", MPS.replace(" b  obj", " b z obj"), "line 9: ROWS has no row 'z'"),
        ("unknown-side.mps", MPS.replace(" R  c", " R  d"), "line 11: ROWS has no row 'd'"),
        ("unknown-bound.mps", MPS.replace("B  a", "B  z"), "line 13: COLUMNS has no column 'z'"),
        ("no-number.mps", MPS.replace("c  4", "c  abc"), "line 11: 'abc' is not a number"),
        ("two-sets.mps", MPS.replace("BOUNDS", " S  obj  1\nBOUNDS"), "line 12: RHS has the set 'S'"),
        ("namesakes.mps", MPS.replace("RHS", " a  obj  1\nRHS"), "line 10: the column 'a' begins a second time"),
        ("objective.mps", MPS.replace("ROWS", "OBJNAME\n cost\nROWS"), "line 9: OBJNAME names 'cost'"),
        ("early-end.mps", MPS.replace("BOUNDS", "ENDATA\nBOUNDS"), "line 13: BOUNDS comes after ENDATA"),
        ("right-side.lp", LP.replace("<= 4", "<= 4 b\n - a <= 0"), "line 4: expected the end of the row"),
        ("bracket.lp", LP.replace("a + b <=", "2 (a + b) <="), "line 4: '(a' would be a variable beside 'a'"),
        ("half.lp", LP.replace("a + b <=", "a + b/2 <="), "line 4: 'b/2' would be a variable beside 'b'"),
        ("commas.lp", LP.replace(" a\nEnd", " a, b\nEnd"), "line 8: 'a,' would be a variable beside 'a'"),
        ("colon.lp", LP.replace("Bounds", "Bounds:"), "line 5: with its colon, Bounds: names a row"),
        ("no-sign.lp", LP.replace("a + b <=", "a b <="), "line 4: expected +, - or a comparison, not 'b'"),
        ("taken-back.lp", LP.replace("Generals", " b free\n b >= 0\nGenerals"), "line 8: this bound takes back"),
        ("sense.mps", MPS.replace(" MAX", " MOST"), "line 3: the OBJSENSE must be"),
        ("typo.lp", LP.replace("Maximize", "Maximze"), "line 1: an LP file begins with"),
        ("lp-solve.lp", "max: 3 a;\nc: a <= 4;\nend\n", "line 1: an LP file begins with"),
        (
            "section.lp",
            LP.replace("End", "General Constraints\n g: a = MAX ( b )\nEnd"),
            "line 9: SCIP has nothing like",
        ),
        ("one-side.lp", LP.replace("c: a + b <= 4", "c: 4 >= a + b\n d: a >= 0"), "line 5: the row before"),
        ("glued.lp", "\\* t *\\\n" + LP.replace("2 b", "2b"), "line 3: '2b' may be one name"),
        (
            "header.lp",
            named(LP, "a", "Binaries").replace("\n Binaries\n", "\nBinaries\n"),
            "line 8: Binaries is a variable",
        ),
        ("minus.lp", LP.replace("a + b <=", "a + \u2212b <="), "line 4: '\u2212' (minus sign) is a letter"),
        ("dash.lp", LP.replace("a + b <=", "a \u2013 b <="), "line 4: expected +, - or a comparison"),
        ("at-most.lp", LP.replace("<= 4", "\u2264 4"), "line 4: expected +, - or a comparison"),
        ("space.lp", LP.replace("2 b", "2\u2009b"), "line 2: '\\u2009' (thin space)"),
        ("unknown.lp", LP.replace("End", "Piecewise\n b\nEnd"), "line 9: 'Piecewise' looks like a section"),
        ("twice.lp", LP.replace(" a\nEnd", " a\n a\nEnd"), "line 9: 'a' is declared twice"),
        ("two-bounds.lp", LP.replace("Generals", " a <= 7\nGenerals"), "line 7: 'a' has this bound a second time"),
        (
            "square.mps",
            MPS.replace("ENDATA", "QSECTION obj\n a a 2\nENDATA"),
            "line 14: SCIP has nothing like the section QSECTION",
        ),
        ("unknown.mps", MPS.replace("ENDATA", "CURVES\n a a 2\nENDATA"), "line 14: expected a section of MPS"),
        ("early-end.lp", named(LP, "a", "End").replace("\n End\n", "\nEnd\n"), "line 9: End comes after the end"),
    ],
    ids=lambda value: value if "." in value and "\n" not in value else "",
)
def test_what_is_in_doubt_is_refused_with_its_line(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    assert cause in refusal("run", tmp_path / name)


@pytest.mark.parametrize("is_marked", [False, True])
def test_an_mps_columns_two_bounds_hold_in_either_order(tmp_path, is_marked):
    lowers = {"LO B a 0": 0, "LO B a 1": 1, "LO B a -2": -2, "LI B a -2": -2, "MI B a": -1e20}
    uppers = {"UP B a 1": 1, "UI B a 1": 1, "UP B a 3": 3, "UI B a 3": 3, "PL B a": 1e20}
    uppers |= {"UP B a 0": 0, "UI B a 0": 0, "UP B a -1": -1}
    columns = " m 'MARKER' 'INTORG'\n" * is_marked + " a obj 1\n"
    cases = [
        (lines, lowers[low], uppers[high]) for low in lowers for high in uppers for lines in ((low, high), (high, low))
    ]
    cases = [case for case in cases if case[1] <= case[2]]
    for lines, *bounds in [*cases, (("BV B a", "LO B a 1"), 1, 1)]:
        text = f"NAME t\nROWS\n N obj\nCOLUMNS\n{columns}RHS\nBOUNDS\n {lines[0]}\n {lines[1]}\nENDATA\n"
        (file := tmp_path / "bounds.mps").write_text(text)
        model = read_users_file(file, {}, remarks=False)
        assert [[each.getLbOriginal(), each.getUbOriginal()] for each in model.getVars()] == [bounds], lines


SEMI_CONTINUOUS = """
import highspy, itertools, json, sys
kinds = (highspy.HighsVarType.kSemiContinuous, highspy.HighsVarType.kSemiInteger)
cases = itertools.product(kinds, [(0, 0.8), (0, 6), (1, 1), (2, 6)], [0, 0.5, 3.5], [1, -1])
for number, (kind, (low, high), need, cost) in enumerate(cases):
    highs = highspy.Highs(); highs.silent()
    highs.addConstr(highs.addVariable(low, high, cost, kind, "x") + highs.addVariable(0, 9, 10, name="y") >= need)
    for suffix in ("mps", "lp"):
        highs.writeModel(f"{sys.argv[1]}/{number}.{suffix}")
    print(json.dumps([number, kind == kinds[1], low, high, need, cost]))
"""


def test_semi_continuous_variables_as_highs_writes_them(tmp_path):
    for line in subprocess.check_output([sys.executable, "-c", SEMI_CONTINUOUS, tmp_path], text=True).splitlines():
        number, is_integer, low, high, need, cost = json.loads(line)
        values = [x / 10 for x in range(61) if x == 0 or (low <= x / 10 <= high and not (is_integer and x % 10))]
        best = min(cost * x + 10 * max(need - x, 0) for x in values)
        assert [optimum(tmp_path / f"{number}.{each}", tmp_path) for each in ("mps", "lp")] == pytest.approx(
            [best] * 2
        ), line


def test_pulp_4_negates_the_objective_under_the_same_comment(tmp_path):
    text = MPS.replace(HEAD, "*SENSE:Maximize\nNAME t\n")
    (file := tmp_path / "m.mps").write_text(
        text.replace("obj  3", "obj  -3.000000000000e0").replace("obj  2", "obj  -2")
    )
    assert optimum(file, tmp_path) == -10


def test_mending_is_mentioned_once(tmp_path, no_figures):
    (folder := tmp_path / "models").mkdir()
    for number in range(3):
        (folder / f"{number}.mps").write_text(MPS.replace(HEAD, f"*SENSE:Maximize\nNAME {number}\n"))
    (folder / "plain.lp").write_text(KNAPSACK)
    remarks = cli("evaluate", folder, "--config", "default", "--out", tmp_path / "out").stderr
    assert remarks.count("Plain SCIP would not read 0, 1, 2 as we do") == remarks.count("and so minimises") == 1


def test_lines_do_not_depend_on_where_the_chunks_end():
    rng = random.Random(0)
    for _ in range(200):
        text = "".join(rng.choices("ab\n", k=30))
        cuts = [0, *sorted(rng.choices(range(31), k=4)), 30]
        assert list(lines_of(text[a:b] for a, b in itertools.pairwise(cuts))) == text.splitlines()


def test_the_reference_files(shared, tmp_path):
    expected = {"pulp-max": 23, "pulp-objsense": 23, "brackets": 25, "pyomo-square": 111.25, "range-row": 12}
    expected |= {"long-names": 22.5, "maximise": 12, "name-with-space": 20, "variable-named-end": 5}
    files = {file.stem: file for file in (shared / "cases/models").iterdir()}
    assert {name: optimum(files[name], tmp_path) for name in expected} == pytest.approx(expected)
    with pytest.raises(InputError, match="several objectives"):
        clean_copy(files["two-objectives"], tmp_path)
    for file in [*(shared / "data/scip-mips").glob("*.[lm]p*"), *(shared / "data/cats").glob("*.lp")]:
        assert not clean_copy(file, tmp_path).mends


def test_the_reference_files_of_readers(shared, tmp_path):
    expected = {"hyphen": 12, "objective-named-gen": 4, "leading-constant": 7, "unused-binary": 4, "no-rhs": -3}
    expected |= {"variable-named-int": 2, "variable-named-nan": "unbounded", "free-like-fixed": -5, "open-sc": 5}
    expected |= {"sc-from-zero": 0.5, "pulp4-max": -5, "fortran-exponent": -150, "negative-upper": -9}
    files = {file.stem: file for file in (shared / "cases/readers").iterdir()}
    assert {name: optimum(files[name], tmp_path) for name in expected} == expected
    for name in ("unknown-rhs", "namesakes", "unicode-minus", "qsection"):
        with pytest.raises(InputError, match=r"line \d"):
            clean_copy(files[name], tmp_path)


def test_a_count_that_differs_from_scips_is_refused(knapsack, monkeypatch):
    monkeypatch.setattr("scip_anytime.scip.dialects.lp.Counts", lambda *_: Counts(1, 4, 4, 5))
    for command in ("run", "solve"):
        assert "it finds 4 non-zeros of 5" in refusal(command, knapsack)
