import pytest

from scip_anytime.errors import InputError
from scip_anytime.scip.catalogue import changes_made_by, quiet_model
from scip_anytime.scip.setfile import read_settings, write_python, write_settings

SETTINGS = {"lp/pricing": "s", "conflict/enable": False, "separating/maxcuts": 1000, "branching/scorefac": 0.1 + 0.2}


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
    assert read(text, encoding) == SETTINGS


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("heuristics/rins/frq = 1", "did you mean heuristics/rins/freq"),
        ("heuristics/rins/freq = -7", "must be from -1"),
        ("heuristics/rins/freq = 1.5", "whole number"),
        ("heuristics/rins/freq 1", "expected 'name = value'"),
        ("branching/scorefac = 0,5", "not a number"),
        ("conflict/enable = maybe", "TRUE or FALSE"),
        ("emphasis: feasability", "did you mean feasibility"),
    ],
)
def test_a_fault_gets_its_line_and_cause(read, line, cause):
    with pytest.raises(InputError, match=f"x.set, line 3: .*{cause}"):
        read(f"lp/pricing = s\n\n{line}\n")


@pytest.mark.parametrize("line", ["emphasis: feasibility", "emphasis: heuristics aggressive"])
def test_emphasis_lines_mean_what_they_do_to_scip(read, tmp_path, line):
    assert read(f"{line}\nlp/pricing = s\n") == changes_made_by(lambda model: model.readParams(str(tmp_path / "x.set")))


def test_limits_and_seeds_are_left_to_the_runner(read, caplog):
    assert read("limits/time = 9\nrandomization/randomseedshift = 3\nlimits/gap = 0.5") == {"limits/gap": 0.5}
    assert "limits/time, randomization/randomseedshift" in caplog.text


def test_a_full_dump_from_an_older_scip(read, tmp_path, caplog):
    model = quiet_model()
    model.setParam("lp/pricing", "s")
    model.writeParams(str(tmp_path / "dump.set"), onlychanged=False, verbose=False)
    dump = (tmp_path / "dump.set").read_text().replace("lp/scaling = 1", "lp/scaling = TRUE")
    assert read(dump + "separating/orthofac = 1\n") == {"lp/pricing": "s"}
    assert "lp/scaling, separating/orthofac" in caplog.text


def test_exports_reach_scip_unchanged(read, tmp_path):
    heading = ["long " * 400, "a line\nlimits/time = 1"]
    assert read(write_settings(SETTINGS, heading)) == SETTINGS
    assert changes_made_by(lambda model: model.readParams(str(tmp_path / "x.set"))) == SETTINGS
    program = {}
    exec(write_python(SETTINGS, heading), program)
    assert {name: program["model"].getParam(name) for name in SETTINGS} == SETTINGS
