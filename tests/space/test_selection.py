"""--keep and --drop."""

import json

import scip_anytime
from scip_anytime.study.store import Store
from tests.helpers import cli, refusal


def names(*options):
    return {each["name"] for each in json.loads(cli("space", "--format", "json", *options).stdout)}


def test_patterns_keep_and_drop():
    assert names("--keep", "lp/pricing", "--keep", "Node-Selector") == {"lp/pricing", "node-selector"}
    kept = names("--keep", "heuristics/*/freq", "--drop", "*diving*")
    assert "heuristics/rins/freq" in kept
    assert not kept & {"heuristics/fracdiving/freq", "heuristics/rins/freqofs", "lp/pricing"}
    assert not {name for name in names("--drop", "separating") if name.startswith("separating")}
    assert "no parameter matches 'heuristic/*'" in refusal("space", "--keep", "heuristic/*")


def test_a_narrowed_space_is_read_back(tmp_path):
    (file := tmp_path / "few.toml").write_text(scip_anytime.describe_space(keep="branching/*", format="toml"))
    assert scip_anytime.describe_space(file, format="toml") == file.read_text()


def test_tune_changes_only_what_is_kept(small_auctions, tmp_path, no_figures):
    options = (small_auctions, "--max-runs", 15, "--time-limit", 1, "--out", tmp_path)
    assert cli("tune", *options, "--keep", "separating/max*").exit_code == 0
    with Store(tmp_path) as store:
        changed = {name for each in store.configurations().values() for name in each.settings}
    assert changed
    assert all(name.startswith("separating/max") for name in changed)
    assert "the space differs" in refusal("tune", *options)
