"""The built-in spaces, against the real SCIP and the programs that read our exports."""

import io
import json
import random
import re
import shutil
import subprocess
import warnings

import pyscipopt
import pytest

from scip_anytime import describe_space, generate_regions
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Job
from scip_anytime.scip.catalogue import catalogue, changes_made_by, quiet_model, scip_version
from scip_anytime.scip.setfile import write_settings
from scip_anytime.scip.spaces import BUILT_IN, built_in_space
from scip_anytime.targets.kinds import read_any_space
from scip_anytime.targets.scip.run import ScipTarget
from tests.helpers import ROOT, cli, instance, random_configuration, refusal

both_spaces = pytest.mark.parametrize("name", BUILT_IN)


def test_every_parameter_is_read():
    assert {name: entry.default for name, entry in catalogue().items()} == quiet_model().getParams()
    entry = catalogue()["heuristics/rins/freq"]
    assert (entry.type, entry.low) == ("int", -1)
    assert entry.description.startswith("frequency for calling primal heuristic <rins>")


@both_spaces
def test_domains_are_usable_and_safe(name):
    space = built_in_space(name)
    unsafe = (
        r"(numerics|limits|timing|memory|display|randomization|reading|misc(?!/usesym))/|lp/(check|threads)|.*seed$"
    )
    assert len(space) >= 200
    assert space.allows({})
    for parameter in space:
        assert parameter.default in parameter, parameter.name
        assert not re.match(unsafe, parameter.name)
        assert parameter.high <= max(100 * abs(parameter.default), 1e4) if parameter.is_number else parameter.values
    assert space.parameters["lp/resolvealgorithm"].values == ("s", "p", "d")
    frequency = space.parameters["heuristics/rins/freq"]
    assert (frequency.values, frequency.log) == ((-1, 0), True)
    assert "heuristics/rins/nodesofs" not in space.active_values({"heuristics/rins/freq": -1})
    assert "heuristics/rins/nodesofs" not in space.active_values({"heuristics-preset": "off"})


def test_pairs_stay_ordered_and_known_errors_are_forbidden():
    space = built_in_space("full")
    assert not space.allows({"separating/eccuts/freq": 1, "separating/eccuts/minaggrsize": 5})
    assert not space.allows({"constraints/SOS1/fixnonzero": True, "constraints/SOS1/addcomps": True})


def test_a_preset_expands_to_what_scip_sets():
    expanded = built_in_space("anytime").configuration({"heuristics-preset": "aggressive"})
    assert dict(expanded.settings) == changes_made_by(lambda m: m.setHeuristics(pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE))


def test_the_short_form_of_off_stops_all_separation(tmp_path):
    (file,) = generate_regions(tmp_path, goods=49, bids=200, seed=3)
    space = built_in_space("anytime")
    root_only = {"limits/nodes": 1, "branching/pscost/priority": 10**6}
    jobs = [
        Job(
            instance(file),
            Plan.plain(root_only | dict(space.configuration({"separating-preset": level}).settings)),
            0,
            60,
        )
        for level in ("off", "default")
    ]
    off, default = (
        [name for name in o.notes["activity"] if name.startswith("sepa")] for _, o in run_all(ScipTarget(), jobs)
    )
    assert off == []
    assert default


@both_spaces
def test_scip_accepts_500_random_configurations(name):
    space, rng, model = built_in_space(name), random.Random(0), quiet_model()
    for number in range(500):
        settings = dict(random_configuration(space, rng, 1.0 if number < 10 else 0.05).settings)
        model.setParams(settings)
        assert {key: model.getParam(key) for key in settings} == settings
        if number < 10:
            assert sum(line[:1].isalpha() for line in write_settings(settings).splitlines()) == len(settings)


@both_spaces
def test_params_holds_the_current_extraction(name):
    if scip_version() not in (ROOT / "params" / "README.md").read_text():
        pytest.skip("params/ was extracted from another version of SCIP")
    assert (ROOT / "params" / f"{name}.toml").read_text() == describe_space(name, format="toml")


@both_spaces
def test_toml_loses_nothing(name, tmp_path):
    (tmp_path / "copy.toml").write_text(describe_space(name, format="toml"))
    copy, original = read_any_space(tmp_path / "copy.toml"), built_in_space(name)
    assert (copy.parameters, copy.ordered, copy.forbidden) == (
        original.parameters,
        original.ordered,
        original.forbidden,
    )


def test_an_edited_space_may_lose_a_parent(tmp_path):
    text = re.sub(r'\[parameters."heuristics/rins/freq"\].*?\n\n', "", describe_space(format="toml"), flags=re.DOTALL)
    (tmp_path / "mine.toml").write_text(text, "utf-8-sig", newline="\r\n")
    space = read_any_space(tmp_path / "mine.toml")
    assert "heuristics/rins/freq" not in space.parameters
    assert "heuristics/rins/nodesofs" in space.active_values({})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('"lp/pricng"]\ntype="categorical"\ndefault="l"\nvalues=["l"]', "line 2: .*did you mean lp/pricing"),
        ('"lp/pricing"]\ntype="categorical"\ndefault="l"\nvalues=["z"]', "must be one of"),
        ('"lp/solvefreq"]\ntype="integer"\ndefault=1\nrange=[-5, 3]', "must be from -1"),
        ('"lp/solvefreq"]\ntype="integer"\ndefault=1\nrnge=[1, 3]', "did you mean range"),
        ('"limits/time"]\ntype="real"\ndefault=1e20\nrange=[1, 3]', "cannot be tuned"),
        ('"lp/pricing"]\ntype=categorical', "line 3"),
    ],
)
def test_a_bad_space_is_refused(tmp_path, table, cause):
    (tmp_path / "bad.toml").write_text(f"\n[parameters.{table}\n")
    assert re.search(cause, refusal("space", tmp_path / "bad.toml"))


def test_configspace_loads_the_pcs_export():
    name = "anytime"  # ConfigSpace takes minutes over `full`
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = pytest.importorskip("ConfigSpace.read_and_write.pcs_new").read(
            io.StringIO(describe_space(name, format="pcs"))
        )
    space = built_in_space(name)
    assert set(loaded) == set(space.parameters)
    assert set(loaded.get_default_configuration()) == set(space.active_values({}))


@both_spaces
def test_irace_loads_the_irace_export(name, tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(irace)"], capture_output=True).returncode
    ):
        pytest.skip("R's irace is not installed")
    (tmp_path / "parameters.txt").write_text(describe_space(name, format="irace-3"))
    script = 'cat(length(irace::readParameters("parameters.txt")$names))'
    printed = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True)
    assert printed.stdout == str(len(built_in_space(name))), printed.stderr


def test_the_papers_space_works_with_todays_scip(shared):
    result = cli("space", shared / "data/spaces/parameters-scip-2.0.2.txt", "--format", "json")
    assert len(json.loads(result.stdout)) >= 182
    assert "separating.minorthoroot" in result.stderr
    assert "lp/scaling = TRUE" in result.stderr


def test_an_irace_file_for_an_old_scip_keeps_what_is_left(tmp_path):
    (tmp_path / "old.txt").write_text(
        'lp.pricing "" c (s, x)\nlp.gone "" c (1)\nlp.solvefreq "" i (2, 9) | lp.pricing == "s"'
    )
    result = cli("space", tmp_path / "old.txt", "--format", "json")
    pricing, frequency = json.loads(result.stdout)
    assert (pricing["name"], pricing["values"]) == ("lp/pricing", ["s", "l"])
    assert (frequency["default"], frequency["condition"]) == (1, 'lp/pricing == "s"')
    assert "lp.gone" in result.stderr
    assert "lp/pricing = x" in result.stderr
