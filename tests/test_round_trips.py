"""What we write, we can read."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import scip_anytime
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.solu import read_solu, write_solu
from scip_anytime.space.files import read_outside_space

NAMES = st.text("ab #\"\\=1.é\t\n'", min_size=1, max_size=6)
KNOWN = st.sampled_from(
    [Known(1.5, 1.5), Known(-3.0), Known(7.0, 2.0), Known(infeasible=True), Known(), Known(feasible=True)]
)


@given(st.dictionaries(NAMES, KNOWN, min_size=1))
def test_known_values(tmp_path_factory, table):
    (file := tmp_path_factory.mktemp("solu") / "x.solu").write_text(write_solu(table))
    assert read_solu(file) == table


def test_a_name_with_a_hash_as_an_earlier_release_wrote_it(tmp_path):
    (tmp_path / "x.solu").write_text("=opt= plan #3 12\n=opt= b 4 # a comment 7\n")
    assert {name: each.value for name, each in read_solu(tmp_path / "x.solu").items()} == {"plan #3": 12, "b": 4}


@pytest.mark.parametrize("format", ["toml", "irace", "irace-3", "pcs"])
@given(
    st.lists(
        st.sampled_from(["2opt", "a-b", "a.b", "a/b", "if", "_x", "T", "plain", "9"]),
        min_size=3,
        max_size=3,
        unique=True,
    )
)
def test_spaces(tmp_path_factory, format, names):
    folder, (first, second, third) = tmp_path_factory.mktemp("space"), names
    lists = "".join(
        f'[parameters."{n}"]\ntype = "categorical"\ndefault = "on"\nvalues = ["on", "off"]\n' for n in names
    )
    condition = f'`{first}` == "on" || `{second}` == "on" && `{first}` != "on"'
    (folder / "a.toml").write_text(f"{lists}condition = {json.dumps(condition)}\n")
    (file := folder / f"b.{format}").write_text(text := scip_anytime.describe_space(folder / "a.toml", format=format))
    space = read_outside_space(file)
    x, y, _ = space.parameters
    assert [len(space.active_values({x: a, y: b})) for a in ("on", "off") for b in ("on", "off")] == [3, 3, 3, 2]
    assert not (format.startswith("irace") and re.search(r"\|\||&&|(?m:^[^#A-Za-z])", text.strip()))
    assert format.startswith("irace") or third in space.parameters
