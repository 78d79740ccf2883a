"""`score`, the statistics in words, and the page."""

import csv
import dataclasses
import json
import random
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scip_anytime
from scip_anytime.report.comparison import Analysis, Comparison, InstanceFacts, Run
from scip_anytime.report.curves import attainment_difference, gap_curve
from scip_anytime.report.profile_reader import read_profiles
from scip_anytime.report.search_facts import SearchFacts
from scip_anytime.report.verdict.gains import verdict
from scip_anytime.report.verdict.recommendation import recommend
from scip_anytime.report.verdict.table import table_text
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.outcome import AT_OPTIMUM, Outcome, Status
from tests.helpers import cli, refusal

HEADER = "config,instance,seed,time,objective\n"
CLEAN = HEADER + "a,é,0,1.5,1200.25\na,é,0,4,1000\nb,é,0,,\n"
HOSTILE = ["=<img src=x>", "'=quoted", '_$x^$, "y"', "-1"]


def write_profiles(file, labels=("default", "quick"), instances=12, seeds=1):
    """`quick` starts ten times sooner than the first, and ends a little worse."""
    rng = random.Random(0)
    with file.open("w", newline="") as text:
        text.write(HEADER)
        for number in range(instances):
            for seed in range(seeds):
                for index, label in enumerate(labels):
                    start = rng.uniform(2, 3) / 10**index
                    points = [(start, 200), (2 * start, 100 + index * rng.uniform(1, 2))]
                    csv.writer(text).writerows((label, f"i{number}", seed, *point) for point in points)
    return file


def verdict_of(tmp_path, rows):
    (tmp_path / "p.csv").write_text(HEADER + rows)
    return " ".join(scip_anytime.score(tmp_path / "p.csv", time_limit=10).verdict)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        (
            CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1200.25", "1.200,25").replace("1000", "1.000"),
            "utf-8",
        ),
        (CLEAN.replace("1200.25", '"1,200.25"').replace("1000", '"1,000"'), "utf-8"),
        (
            "My results,,,,\n\n" + CLEAN.replace(HEADER, " Config, INSTANCE,Seed,Time (s),Objective\n,,,,\n") + "\n\n",
            "utf-8",
        ),
        ("objective,note,time,instance,config\n1200.25,x,1.5,é,a\n1000,,4,é,a\nNA,,NA,é,b", "utf-8"),
    ],
)
def test_profiles_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    assert read_profiles(tmp_path / "p.csv").points == {("a", "é", 0): [(1.5, 1200.25), (4, 1000)], ("b", "é", 0): []}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("config,instance,time\n", "missing: objective"),
        (HEADER, "no rows"),
        (HEADER + "a,i,0,1,5\na,i,0,soon,4\n", "line 3: 'soon' is not a number"),
        (HEADER + "a,i,0,-1,5\n", "line 2: the time -1 is negative"),
        (HEADER + "a,i,0,1,5,7\n", "line 2: 6 cells"),
        (HEADER + 'a,i,0,1,"1,234"\n', "line 2: is the comma in 1,234 a decimal mark"),
    ],
)
def test_bad_profiles_are_refused(tmp_path, text, cause):
    (tmp_path / "p.csv").write_text(text)
    assert cause in refusal("score", tmp_path / "p.csv", "--time-limit", 10)


def test_unsorted_late_and_non_improving_rows_do_not_count(tmp_path):
    (tmp_path / "p.csv").write_text(HEADER + "a,i,0,6,100\na,i,0,11,1\na,i,0,7,900\na,i,0,2,200\n")
    (row,) = scip_anytime.score(tmp_path / "p.csv", time_limit=10, at=3).scores.itertuples()
    assert (row.hv, row.primal_integral, row.early_gap, row.time_to_best) == pytest.approx((0.496, 4, 0.5, 6))


def test_the_report_says_where_its_references_come_from(tmp_path):
    (tmp_path / "p.csv").write_text(HEADER + "a,i.lp,0,0,100\na,j,0,0,100\n")
    (tmp_path / "x.solu").write_text("=opt= i 80")
    result = scip_anytime.score(tmp_path / "p.csv", time_limit=10, solu=tmp_path / "x.solu")
    assert result.scores["final_gap"].tolist() == [0.2, 0]
    assert re.search(r"\.solu file's value on 1 instance.*any run found on 1 instance", result.summary["references"])


def test_the_verdict_names_the_gain_and_the_price(tmp_path):
    result = scip_anytime.score(write_profiles(tmp_path / "p.csv", seeds=3), time_limit=10)
    what_to_do, gain, price = result.verdict
    assert what_to_do.startswith("Use quick only if you stop early: it beats the defaults, but with a much worse final")
    assert gain.startswith("quick is better than the defaults, with 95% confidence: it is ahead on 12 of 12 instances.")
    assert price == "The price: a worse final gap to the best known (1.52% against 0%)."
    assert "hypervolume" not in what_to_do + gain
    assert "MIP gap" not in result.table
    statistics = result.summary["statistics"]["primal_integral"]
    assert statistics["rank_sums"] == {"quick": 12, "default": 24}
    assert statistics["like_the_best"] == ["quick"]
    low, high = statistics["gains"]["quick"]["interval"]
    assert 0 < low < statistics["means"]["default"] - statistics["means"]["quick"] < high


@pytest.mark.parametrize(
    ("rows", "statement"),
    [
        ("default,i,0,1,5\nb,i,0,1,5\ndefault,j,0,2,5\nb,j,0,2,5\n", "b ties with the defaults"),
        ("default,i,0,5,5\nb,i,0,1,5\n", "too few runs.*One instance allows no test"),
        (
            "".join(f"a,i,{s},5.{s},5\nb,i,{s},1,5\n" for s in range(8)),
            "b is better than a.*speak of this instance only",
        ),
        ("a,i,0,5,5\nb,i,0,5.001,5\n", "within the timer's noise"),
        ("a,i,0,1,5\n", "nothing to compare a with"),
        ("a,i,0,6,6\nb,i,0,2,5\n", "needs 2 s for a solution as good as the last one of a.* 6 s: 3 times sooner"),
        ("a,i,0,0,5\nb,i,0,0,10\n", "its gap to the best known solution is 50%, against 0%"),
        ("a,i,0,,\nb,i,0,,\n", "^No run found a solution within 10 s"),
        ("".join(f"a,i{n},0,5,5\nb,i{n},0,4.9998,5\n" for n in range(12)), "^Keep a.*timer's noise"),
        (
            "".join(f"a,i{n},0,5,5\nb,i{n},0,1,5\n" for n in range(4)),
            "ahead of a on 4 of 4 instances.*To decide it, add runs",
        ),
        ("a,i,0,1,5\nb,i,0,2,5\na,j,0,1,5\n", "1 instance left out.*no run there: j"),
        ("a,i,0,1,5\nb,j,0,2,5\n", "Nothing can be compared"),
    ],
)
def test_thin_evidence_gets_a_true_statement(tmp_path, rows, statement):
    assert re.search(statement, verdict_of(tmp_path, rows))


def test_stars_and_text_rest_on_one_test(tmp_path):
    for instances, is_sure in ((5, False), (6, True)):
        result = scip_anytime.score(write_profiles(tmp_path / "p.csv", instances=instances), time_limit=10)
        assert ("*" in result.table, "is better" in result.verdict[1]) == (is_sure, is_sure)
        assert result.summary["statistics"]["hv_cut"]["p_value"] == 2 / 2**instances


def test_an_instance_counts_once_however_many_seeds_it_has(tmp_path):
    (tmp_path / "p.csv").write_text(
        HEADER + "".join(f"a,i,{s},1,5\nb,i,{s},2,5\n" for s in range(3)) + "a,j,0,5,5\nb,j,0,8,5"
    )
    found = scip_anytime.score(tmp_path / "p.csv", time_limit=10).summary["statistics"]["primal_integral"]
    assert (found["means"], found["gains"]["b"]["mean"]) == ({"a": 3, "b": 5}, pytest.approx(-2))


def test_a_label_in_another_case_is_the_same_label(tmp_path):
    (tmp_path / "p.csv").write_text(
        HEADER + "DEFAULT,i,0,1,9\ndefault,i,0,2,5\ndefault,J,0,1,5\nb,i,0,3,5\nb,j,0,1,5\n"
    )
    result = scip_anytime.score(tmp_path / "p.csv", time_limit=10)
    assert (result.summary["baseline"], result.summary["instances"], len(result.scores)) == ("default", 2, 4)


@settings(max_examples=3)
@given(st.randoms(use_true_random=False).map(lambda source: random.Random(source.random())))
def test_noise_a_known_constant_and_the_order_of_rows_change_no_verdict(tmp_path_factory, rng):
    file = tmp_path_factory.mktemp("score") / "p.csv"
    usual = rng.random()
    rows = [
        (label, f"i{number}", step + rng.choice(starts), 1000 + 10 * rng.randint(0, 1) - 20 * step)
        for label, starts in (("default", [usual, rng.random()]), ("b", [usual, rng.random()]))
        for number in range(8)
        for step in range(rng.randint(1, 2))
    ]

    def conclusions(rows, noise=0.0, constant=0.0):
        lines = (
            f"{c},{i},0,{t},{v * (1 + rng.uniform(-noise, noise)) + constant!r},{constant}\n" for c, i, t, v in rows
        )
        file.write_text(HEADER.replace("\n", ",objective_constant\n") + "".join(lines))
        result = scip_anytime.score(file, time_limit=5, sense="min")
        found = result.summary["statistics"]
        ranks = {name: (each["rank_sums"], set(each["like_the_best"])) for name, each in found.items()}
        return re.match(r".*?ahead (of \w+ |of the defaults )?on \d", result.verdict[1])[0], ranks

    words, ranks = conclusions(rows)
    assert conclusions(rng.sample(rows, len(rows)), noise=1e-8) == (words, ranks)
    shifted_words, shifted_ranks = conclusions(rows, constant=1e11)
    assert (shifted_words, shifted_ranks["hv_cut"], shifted_ranks["hv"]) == (words, ranks["hv_cut"], ranks["hv"])


def comparison_of(*runs):
    made = [Run(label, "i", seed, Outcome(status, profile)) for seed, (label, status, profile) in enumerate(runs)]
    return Comparison(made, ["a", "b"], {"i": InstanceFacts("min", Known())}, 10, 1, None)


@pytest.mark.parametrize(
    ("status", "detail", "price"),
    [
        (Status.TIME_LIMIT, "", " it proved optimality in 0 runs, against 1."),
        (Status.OPTIMAL, "", " where both prove optimality, it takes 10 s against 4 s."),
        (Status.FINISHED, AT_OPTIMUM, " none that these runs show."),
    ],
)
def test_the_verdict_counts_proofs_only_if_the_runs_had_time_for_them(status, detail, price):
    runs = [
        Run("a", "i", 0, Outcome(Status.OPTIMAL, ((3, 100),), 4)),
        Run("b", "i", 0, Outcome(status, ((1, 100),), 10, detail)),
    ]
    comparison = Comparison(runs, ["a", "b"], {"i": InstanceFacts("min", Known())}, 10, 1, None)
    assert verdict(Analysis(comparison)).remarks[0].partition("The price:")[2] == price


def test_a_failed_run_gets_the_worst_scores_and_sets_no_bounds():
    comparison = comparison_of(("a", Status.TIME_LIMIT, ((5, 100),)), ("b", Status.CRASH, ((1, 1e9), (2, 1))))
    good, failed = comparison.scores.itertuples()
    assert (good.hv, good.final_gap) == (pytest.approx(0.55), 0)
    assert (failed.hv, failed.whv_qual, failed.primal_integral, failed.time_to_best) == (0, 0, 10, 100)


def test_curves_count_the_runs_without_a_solution():
    done = Status.TIME_LIMIT
    comparison = comparison_of(("a", done, ((1, 200), (4, 100))), ("a", done, ()), ("b", done, ((6, 100),)))
    gap, empty = gap_curve(comparison, "a", np.array([0.5, 2, 5]))
    assert (gap.tolist(), empty.tolist()) == ([1, 0.75, 0.5], [1, 0.5, 0.5])
    times, gaps, difference = attainment_difference(comparison, "a", "b")
    at = [
        difference[np.searchsorted(gaps, g), np.searchsorted(times, t)]
        for t, g in ((2, 0.6), (2, 0.1), (5, 0.1), (7, 0.1))
    ]
    assert at == [0.5, 0, 0.5, -0.5]


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.text, self.addresses = "", []
        self.feed(file.read_text())

    def handle_starttag(self, tag, attributes):
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_labels_stay_text_and_everything_can_be_rebuilt(tmp_path, caplog):
    caplog.set_level("INFO")
    out = tmp_path / "out"
    first = scip_anytime.score(
        write_profiles(tmp_path / "p.csv", [HOSTILE[0], "'" + HOSTILE[1], *HOSTILE[2:]]), time_limit=10, out=out
    )
    page = Page(out / "report.html")
    assert all(label in page.text for label in HOSTILE)
    assert len(page.addresses) == 3
    assert all(address.startswith("data:") for address in page.addresses)
    for name in ("profiles.csv", "scores.csv"):
        assert not pd.read_csv(out / name)["config"].str.match(r"[=+\-@]").any()
    assert "fontTools" not in caplog.text
    again = scip_anytime.score(out / "profiles.csv", time_limit=10)
    pd.testing.assert_frame_equal(again.scores, first.scores)
    assert again.scores["config"].unique().tolist() == HOSTILE

    made = {file: file.read_bytes() for file in out.rglob("*.*") if file.suffix in (".html", ".csv", ".json", ".pdf")}
    for file in made:
        file.unlink()
    assert cli("report", out).exit_code == 0
    assert {file: file.read_bytes() for file in made} == made
    assert json.loads((out / "summary.json").read_text())["runs"] == 48


def words_on(ours, theirs, known=None):
    runs = [Run(label, "i", seed, each) for label, each in (("default", theirs), ("b", ours)) for seed in range(8)]
    comparison = Comparison(runs, ["default", "b"], {"i": InstanceFacts("min", known or Known())}, 5, 1, "default")
    return verdict(Analysis(comparison)).paragraphs


def test_the_headline_is_the_gain_that_matters_and_a_price_shows_in_the_digits():
    theirs = Outcome(Status.TIME_LIMIT, ((0.1, 10000),), 5, bounds=((1, 47),))
    ours = Outcome(Status.TIME_LIMIT, ((0.092, 10000.001), (2, 1500)), 5, bounds=((1, 4.5),))
    _, gain, price, _ = words_on(ours, theirs)
    assert "its last solution is 0% from the best known, against 85%" in gain
    assert "sooner" not in gain
    assert price.startswith("The price: a weaker dual bound (4.5 against 47 in a typical run)")
    assert "85% against 85%" not in price


def test_the_cause_comes_from_the_statistics():
    theirs = Outcome(
        Status.TIME_LIMIT, ((1, 200),), 5, notes={"phases": {"cuts": 4, "LP": 1}, "nodes": 1, "root": None}
    )
    ours = Outcome(Status.TIME_LIMIT, ((1, 100),), 5, notes={"phases": {"LP": 5}, "nodes": 422, "root": 0.2})
    assert words_on(ours, theirs)[2] == (
        "Why: the defaults spent 80% of the time on cutting planes and had not finished the root node; b spent 0% on "
        "that, and did 422 nodes against 1."
    )


def test_a_busy_machine_and_a_wrong_solu_are_said_at_the_top():
    run = Outcome(Status.TIME_LIMIT, ((1, 100),), 5, notes={"stretch": 2.0})
    assert words_on(run, run)[1].startswith("The machine was busy")
    assert words_on(run, run, Known(150, 150))[2].startswith("The .solu file is probably wrong on i")


def compared(profiles, bounds=None):
    """Four instances, on each of which a label has the same profile. The best value is 100."""
    runs = [
        Run(label, f"m{at}", 0, Outcome(Status.TIME_LIMIT, profile, 30, bounds=(bounds or {}).get(label)))
        for label, profile in profiles.items()
        for at in range(4)
    ]
    instances = {f"m{at}": InstanceFacts("min", Known()) for at in range(4)}
    analysis = Analysis(Comparison(runs, list(profiles), instances, 30, 1, "default"))
    return " ".join(verdict(analysis).paragraphs), table_text(analysis)


def test_measures_that_disagree_are_in_the_headline_and_few_runs_are_no_tie():
    text, _ = compared({"default": ((29, 900),), "quick": ((0.1, 110),), "slow": ((20, 100),)})
    assert "quick is ahead of the defaults, in too few runs to rule out chance. But the measures disagree: slow" in text
    assert "cannot be told" not in text


def test_no_bound_is_called_so_and_a_brief_crossing_is_no_price():
    profiles = {"default": ((0.9, 150), (29, 100)), "ours": ((1.1, 100),)}
    text, table = compared(profiles, {"default": ((1, 90),), "ours": ()})
    assert "The price: no dual bound in 4 of 4 runs." in text
    assert "no dual bound" in table


def recommended(test_runs, instances, limit, column, **given):
    facts = {each.name: [] for each in dataclasses.fields(SearchFacts)}
    facts |= {"seconds": 35, "runs": 8, "tried": 4, "parameters": 9, "space_size": None, "changes": 1, "changed_at": 1}
    facts |= dict.fromkeys(("is_finished", "has_solutions", "is_new"), True) | {"solutions_agree": False}
    facts |= {"time_limit": limit, "cutoff_time": limit, **given}
    analysis = Analysis(Comparison(test_runs, ["default", "tuned"], instances, limit, limit / 30, "default"))
    return recommend(analysis, SearchFacts(**facts), column, "latest", lambda: "Retest.", 60)


def test_equal_final_values_are_a_tie_and_not_the_timers_noise():
    instances = {f"i{number}": InstanceFacts("min", Known()) for number in range(6)}
    runs = [
        Run(label, name, 0, Outcome(Status.TIME_LIMIT, ((at, 100),), 10))
        for name in instances
        for label, at in (("default", 5), ("tuned", 1))
    ]
    assert "it is a tie in the final gap" in recommended(runs, instances, 10, "final_gap").headline
    assert "too short" in recommended(runs[:2], {"i0": instances["i0"]}, 10, "final_gap").headline


def test_a_test_without_a_whole_pair_says_so_and_how_far_the_search_has_looked():
    found = recommended([], {"i": InstanceFacts("min", Known())}, 300, "hv_cut", cutoff_time=50)
    assert "not seen a single pair" in found.headline
    assert "The search saw these settings only in runs of up to 50 s." in found.remarks


@pytest.mark.parametrize("seed", range(40))
def test_no_verdict_contradicts_its_evidence(seed):
    rng = random.Random(seed)
    pairs, limit, parameters = rng.choice([1, 2, 3, 8]), rng.choice([1.1, 10]), rng.choice([2, 362])
    runs, instances = [], {f"i{number}": InstanceFacts("min", Known()) for number in range(pairs)}
    for name in instances:
        at, value = limit * rng.uniform(0.05, 0.4), rng.uniform(100, 200)
        theirs = rng.choice([(), ((2 * at, value),), ((at, 1000 * value),), ((at, 1.5 * value), (2 * at, value))])
        for label, profile in (("default", theirs), ("tuned", ((at, value),))):
            runs.append(Run(label, name, 0, Outcome(Status.TIME_LIMIT, profile, limit)))
    tried, size = rng.choice([(4, 4), (3, None), (8, None), (900, None)])
    facts = {"runs": 2 * tried, "tried": tried, "parameters": parameters, "space_size": size}
    found = recommended(runs, instances, limit, "hv_cut", **facts)
    words = " ".join(found.paragraphs)
    assert found.judgement != "no gain" and "not better" not in words
    assert ("nothing new" in words) == (size is not None)
    assert ("unlikely to gain" in words) == (size is None and tried >= 2 * parameters)


@pytest.mark.parametrize("second", ["2,9", "1,5", "1.001,5"], ids=["behind", "a tie", "the timer's noise"])
def test_a_test_that_is_too_short_says_so(tmp_path, second):
    assert "too short to decide, with 1 pair" in verdict_of(tmp_path, f"a,i,0,1,5\nb,i,0,{second}\n")


def test_the_papers_tables_and_a_report_with_other_measures(tmp_path, no_figures):
    labels = ("default", "quick", "a_b")
    first = scip_anytime.score(write_profiles(tmp_path / "p.csv", labels), time_limit=10, out=(out := tmp_path / "out"))
    assert first.ranks.splitlines()[1].split()[2:] == ["a_b", "(0)*,", "quick", "(12),", "default", "(24)"]
    assert r"\textbf{a\_b (0)}, quick (12)" in (out / "ranks.tex").read_text()
    assert {"hypervolume", "time to the best solution"} < {line.split(" & ")[0] for line in (out / "table.tex").open()}
    page = (out / "report.html").read_text()
    assert page.index('class="means"') < page.index("quick is better than")
    again = cli("report", out, "--measure", "early_gap", "--measure", "hv", "--at", 7).stdout
    assert "at 7 s" in again and "primal integral  " not in again
    assert "unknown measure" in refusal("report", out, "--measure", "speed")
