import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scip_anytime.errors import InputError
from scip_anytime.plan import Plan
from scip_anytime.scip import exports
from scip_anytime.scip.catalogue import changes_made_by, quiet_model
from scip_anytime.scip.native import Native
from scip_anytime.scip.setfile import read_settings, write_settings
from scip_anytime.solving.settings import applied

SETTINGS = {"lp/pricing": "s", "conflict/enable": False, "separating/maxcuts": 1000, "branching/scorefac": 0.1 + 0.2}


def write_python(settings, heading=()):
    return exports.write_python(Plan.from_flat(settings), heading, 10)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "x.set").write_bytes(text.encode(encoding))
        return read_settings(tmp_path / "x.set")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_files_as_people_save_them(read, encoding):
    text = "LP/Pricing=S fix\r\n# café\r\n conflict/enable = false # no\r"
    text += "separating/maxcuts\t= 1e3\nbranching/scorefac = 0.30000000000000004"
    assert read(text, encoding) == SETTINGS | {"lp/pricing fix": True}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("heuristics/rins/frq = 1", "did you mean heuristics/rins/freq"),
        ("heuristics/rins/freq = -7", "must be from -1"),
        ("heuristics/rins/freq = 1.5", "whole number"),
        ("heuristics/rins/freq 1", "expected 'name = value'"),
        ("branching/scorefac = 0,5", "not a number"),
        ("conflict/enable = maybe", "TRUE or FALSE"),
        ("heuristics/mine/freq = 1", "this SCIP has no plug-in 'heuristics/mine'"),
        ("emphasis: feasibility", "must come before all other settings"),
        ("emphasis: feasability", "did you mean feasibility"),
    ],
)
def test_a_fault_gets_its_line_and_cause(read, line, cause):
    with pytest.raises(InputError, match=f"x.set, line 3: .*{cause}"):
        read(f"lp/pricing = s\n\n{line}\n")


EMPHASES = ["default", "feasibility", "easycip", "hardlp", "heuristics fast", "heuristics default", "separating off"]
LINES = [
    "lp/pricing = s",
    "lp/pricing = l",
    "heuristics/rins/freq = 15",
    "heuristics/rins/freq = 2",
    "conflict/enable = FALSE",
]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(EMPHASES), max_size=3), st.lists(st.tuples(st.sampled_from(LINES), st.booleans())))
def test_a_file_means_what_it_does_to_scips_reader(tmp_path_factory, emphases, lines):
    file = tmp_path_factory.mktemp("set") / "x.set"

    def state(action):
        """The changed values, each with its `fix`."""
        action(model := quiet_model())
        model.writeParams(str(file.with_name("state")), comments=False, onlychanged=True, verbose=False)
        return file.with_name("state").read_text()

    text = [f"emphasis: {each}" for each in emphases] + [line + " fix" * is_fixed for line, is_fixed in lines]
    file.write_text("\n".join(text) + "\n")
    expected, ours = state(lambda model: model.readParams(str(file))), read_settings(file)
    with contextlib.ExitStack() as stack:
        assert state(lambda model: stack.enter_context(applied(ours, model, Native(model)))) == expected
    file.write_text(write_settings(ours))
    assert state(lambda model: model.readParams(str(file))) == expected
    assert state(lambda model: exec(write_python(ours).replace("model = Model()", ""), {"model": model})) == expected


def test_a_setting_of_a_missing_package_is_no_typo(read, caplog):
    if "presolving/milp/maxrounds" in quiet_model().getParams():
        pytest.skip("this SCIP has PaPILO")
    assert read("presolving/milp/maxrounds = 0") == {}
    assert "this SCIP has no PaPILO" in caplog.text


def test_limits_and_seeds_are_left_to_the_runner(read, caplog):
    assert read("limits/time = 9\nrandomization/randomseedshift = 3\nlimits/gap = 0.5") == {"limits/gap": 0.5}
    assert "limits/time, randomization/randomseedshift" in caplog.text


def test_a_full_dump_from_an_older_scip(read, tmp_path, caplog):
    model = quiet_model()
    model.setParam("lp/pricing", "s")
    model.writeParams(str(tmp_path / "dump.set"), onlychanged=False, verbose=False)
    dump = (tmp_path / "dump.set").read_text().replace("lp/scaling = 1", "lp/scaling = TRUE")
    assert read(dump + "separating/orthofac = 1\n") == {"lp/pricing": "s"}
    assert "another range or type for them, so these are left out: lp/scaling" in caplog.text
    assert "no parameters of these names, so these are left out: separating/orthofac" in caplog.text


def test_exports_reach_scip_unchanged(read, tmp_path):
    heading = ["long " * 400, "a line\nlimits/time = 1"]
    assert read(write_settings(SETTINGS, heading)) == SETTINGS
    assert changes_made_by(lambda model: model.readParams(str(tmp_path / "x.set"))) == SETTINGS
    program = {}
    exec(write_python(SETTINGS, heading), program)
    assert {name: program["model"].getParam(name) for name in SETTINGS} == SETTINGS
