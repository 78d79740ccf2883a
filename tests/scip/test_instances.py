"""Instances as people have them."""

import bz2
import gzip
import lzma
import re

import pytest

import scip_anytime
from scip_anytime import files as ours
from scip_anytime.errors import InputError
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.model_files import clean_copy
from scip_anytime.study.instances import find_files, known_values
from scip_anytime.targets.scip.solver import Scip
from scip_anytime.targets.user_files import unique_names
from tests.helpers import KNAPSACK, refusal, run_json

CNF = "c three clauses\np cnf 3 3\n1 -2 0\n2 3 0\n-1 -3 0\n"
OPB = "* #variable= 2 #constraint= 2\nmin: +2 x1 +3 x2 ;\n+1 x1 +1 x2 >= 1 ;\n+1 x2 >= 1 ;\n"
FZN = "var 0..9: x;\nvar 0..9: y;\nconstraint int_lin_le([-1,-1],[x,y],-12);\nsolve minimize x;\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("bom.lp", KNAPSACK.encode("utf-8-sig")),
        ("wide.lp", KNAPSACK.encode("utf-16")),
        ("wide-without-mark.lp", KNAPSACK.encode("utf-16-le")),
        ("western.lp", KNAPSACK.encode("latin-1")),
        ("windows.LP", KNAPSACK.replace("\n", "\r\n").encode()),
        ("mac.lp", KNAPSACK.replace("\n", "\r").strip().encode()),
        ("a.LP.GZ", gzip.compress(KNAPSACK.encode("utf-16"), mtime=0)),
        ("a.lp.bz2", bz2.compress(KNAPSACK.encode())),
        ("mon modèle.lp.xz", lzma.compress(KNAPSACK.encode())),
        ("unpacked-by-a-browser.lp.gz", KNAPSACK.encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_scip_gets_the_clean_file(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert clean_copy(tmp_path / name, tmp_path).file.read_text() == KNAPSACK


def test_a_byte_order_mark_does_not_cost_the_objective(tmp_path):
    (tmp_path / "mon modèle.LP").write_text(KNAPSACK.split("\n", 1)[1], "utf-8-sig")
    assert run_json(tmp_path / "mon modèle.LP")["profile"][-1][1] == 23


def test_every_format(tmp_path, knapsack, no_figures, caplog):
    model = quiet_model()
    model.readProblem(str(knapsack))
    for extension in ("mps", "cip"):
        model.writeProblem(str(tmp_path / f"as-{extension}.{extension}"), verbose=False)
    for extension, text in (("cnf", CNF), ("opb", OPB), ("fzn", FZN)):
        (tmp_path / f"{extension}.{extension}").write_text(text)
    (tmp_path / "cats.txt").write_text("% c\nGOODS 2\nbids 3\n0 5 0 #\n1\t4\t1\t#\n2 8.5 0 1 #\n", "utf-16")
    (tmp_path / "nl.nl").write_text(
        "g3 1 1 0\n 1 0 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 1 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
        "O0 0\nn0\nb\n0 2 5\nk0\nG0 1\n0 3\n"
    )
    (tmp_path / "osil.osil").write_text(
        '<?xml version="1.0"?>\n<osil><instanceData><variables numberOfVariables="1">'
        '<var name="x" type="I" ub="4"/></variables>'
        '<objectives numberOfObjectives="1"><obj maxOrMin="max" numberOfObjCoef="1"><coef idx="0">2</coef></obj>'
        "</objectives></instanceData></osil>\n"
    )
    scip_anytime.evaluate(tmp_path, "default", out=tmp_path / "out")
    optima = dict(line.split()[1:] for line in (tmp_path / "out/best-known.solu").read_text().splitlines())
    expected = {"knapsack": 23, "as-mps": 23, "as-cip": 23, "cnf": 0, "opb": 3, "fzn": 3, "cats": 9, "nl": 6, "osil": 8}
    assert {name: float(value) for name, value in optima.items()} == expected
    assert re.search("No objective.*: cnf", caplog.text)
    assert "too fast for tuning to matter" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.lp", b"", "empty"),
        ("prose.lp", b"This is where the model will go.", "not a .lp model"),
        ("story.lp", b"And that was\nthe end\n", "line 1: an LP file begins with"),
        ("bare.lp", b"Minimize\nEnd\n", "no variables"),
        ("cut.lp", KNAPSACK[:90].encode(), "truncated"),
        ("cut.lp.gz", gzip.compress(KNAPSACK.encode(), mtime=0)[:-20], "truncated"),
        ("cut.mps", b"NAME x\nROWS\n N obj\nCOLUMNS\n x obj 1\n", "ENDATA"),
        ("cut.cnf", CNF[:-8].encode(), "2 of the 3"),
        ("cut.opb", OPB[:-13].encode(), "1 of the 2"),
        ("cut.fzn", FZN[:-18].encode(), "solve item"),
        ("cut.txt", b"goods 2\nbids 3\n0 5 0 #\n", "truncated"),
        ("good.txt", b"goods 2\nbids 1\n0 5 7 #\n", "line 3: '7' is not a good"),
        ("syntax.lp", KNAPSACK.replace("<= 7", "<= x").encode(), "line 5"),
        ("binary.lp", bytes(range(256)), "not a text file"),
        ("model.zpl", b"var x;", "not a model"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_model_is_refused_by_name_before_any_run(tmp_path, knapsack, name, content, cause):
    (tmp_path / name).write_bytes(content)
    message = refusal("tune", knapsack, tmp_path / name, "--out", tmp_path / "out")
    assert name in message
    assert cause in message
    assert not (tmp_path / "out").exists()


def test_limits_on_size(tmp_path):
    (tmp_path / "bomb.lp.gz").write_bytes(gzip.compress(b" " * (8 << 20)) * 24)
    with pytest.raises(InputError, match="over 500 times its size"):
        clean_copy(tmp_path / "bomb.lp.gz", tmp_path)
    with pytest.raises(InputError, match="limit of 16 MB when unpacked"):
        ours.read_text(tmp_path / "bomb.lp.gz")
    with (tmp_path / "sparse.lp").open("wb") as file:
        file.truncate(ours.MAX_MODEL_BYTES + 1)
    with pytest.raises(InputError, match="limit of 16,384 MB"):
        clean_copy(tmp_path / "sparse.lp", tmp_path)


def test_a_folder_says_what_it_skips_and_namesakes_stay_apart(tmp_path, caplog):
    caplog.set_level("INFO")
    for name, text in {
        "a/m.lp": KNAPSACK,
        "b/m.lp": KNAPSACK.replace("13", "14"),
        "README.txt": "Hi",
        "._m.lp": "x",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    files = find_files([tmp_path, tmp_path / "a/../a/m.lp"], Scip().is_instance)
    assert unique_names(files) == ["a/m", "b/m"]
    assert "skipped ._m.lp, README.txt" in caplog.text
    (tmp_path / "x.solu").write_text("=opt= m 23\n=opt= b/m 24")
    assert [k.value for k in known_values(tmp_path / "x.solu", Scip().instances(files, tmp_path, 1)).values()] == [
        None,
        24,
    ]


def test_test_lists(tmp_path, knapsack):
    (tmp_path / "x.TEST").write_text("# mine\r\n.\\knapsack.lp\r\n\r\nDONE\r\nmissing.lp", "utf-8-sig")
    assert find_files([tmp_path / "x.TEST"], Scip().is_instance) == [knapsack]
    (tmp_path / "x.TEST").write_text("knapsack.lp\nmissing.lp")
    assert "line 2: no such file: missing.lp" in refusal("tune", tmp_path / "x.TEST")
