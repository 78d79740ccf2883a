import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from scip_anytime.errors import InputError
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import OBJECTIVES, Scale, final_gap, hypervolume, primal_integral, time_to_best
from scip_anytime.scoring.outcome import Outcome, Status, improving
from scip_anytime.scoring.solu import read_solu, solu_name, write_solu
from scip_anytime.scoring.statistics import critical_difference, exact_friedman, friedman, paired_gain, race_survivors

points = st.lists(st.tuples(st.integers(0, 1000).map(lambda n: n / 100), st.integers(-50, 50).map(float)), max_size=8)


def run(profile):
    return Outcome(Status.TIME_LIMIT, profile, 10)


def oracle(shared, name):
    return json.loads((shared / "oracles" / f"{name}.json").read_text())


def test_hypervolumes_match_numerical_integration(shared):
    for case in oracle(shared, "hypervolume"):
        profiles = [improving(map(tuple, profile), case["sense"]) for profile in case["profiles"]]
        scale = Scale.of(profiles, case["sense"], case["time_limit"])
        for name, expected in case["scores"].items():
            assert [OBJECTIVES[name].score(p, scale) for p in profiles] == pytest.approx(expected, abs=1e-9)


def test_friedman_matches_irace(shared):
    for case in oracle(shared, "friedman"):
        ranking = friedman(case["costs"])
        assert ranking.rank_sums == case["rank_sums"]
        assert ranking.p_value == pytest.approx(case["p_value"], abs=1e-10)
        assert race_survivors(case["costs"]) == sorted(case["survivors"])


def test_critical_differences_match_the_paper(shared):
    for case in oracle(shared, "critical-difference"):
        found = critical_difference(case["rank_sums"], case["instances"])
        assert found == pytest.approx(case["critical_difference"], abs=0.011)


def test_scores_worked_out_on_paper():
    profile = ((2.0, 200.0), (6.0, 100.0))
    scale = Scale.of([profile], "min", 10)
    assert hypervolume(profile, scale) == pytest.approx((0.54 - 0.18) * 0.1 + (1 - 0.54))
    assert primal_integral(profile, scale) == pytest.approx(2 + 4 * 0.5)
    assert (time_to_best(profile, scale), time_to_best(profile[:1], scale)) == (6, 100)
    assert (hypervolume((), scale), primal_integral((), scale), final_gap((), scale)) == (0, 10, 1)
    assert hypervolume(profile[:1], Scale.of([profile[:1]], "min", 10)) == pytest.approx(0.82)


@pytest.mark.parametrize(
    ("sense", "best", "value", "gap"),
    [
        ("min", 0, 0, 0),
        ("min", 0, 1e-12, 0),
        ("min", 0, 3, 1),
        ("min", -4, 2, 1),
        ("min", -4, -3, 0.25),
        ("max", -3, -4, 0.25),
    ],
)
def test_gaps_around_zero(sense, best, value, gap):
    assert Scale(sense, 1, best, value, best).gap(value) == gap


def test_final_tells_solutions_apart_when_the_optimum_is_zero():
    scale = Scale("min", 1, 0, 9, 0)
    losses = [OBJECTIVES["final"].loss(run(profile), scale) for profile in (((1, 0),), ((1, 2),), ((1, 9),), ())]
    assert losses == sorted(set(losses))


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("whv-qual", lambda t, q: np.exp(-20 * q) + 0 * t),
        ("whv-xqual", lambda t, q: np.exp(10 * (t - 1)) + np.exp(-100 * q)),
    ],
)
def test_weighted_hypervolumes_match_a_fine_grid(name, weight):
    profile = ((1.0, 10.0), (4.0, 1.0), (8.0, 0.0))
    cells = (np.arange(2000) + 0.5) / 2000
    t, q = np.meshgrid(cells, cells)
    dominated = ((t > 0.09) & (q > 0.9)) | ((t > 0.36) & (q > 0.09)) | (t > 0.72)
    score = OBJECTIVES[name].score(profile, Scale.of([profile], "min", 10))
    assert score == pytest.approx((weight(t, q) * dominated).mean(), rel=1e-4)


@given(points, points, st.sampled_from(sorted(OBJECTIVES)))
def test_more_points_never_hurt_and_the_sense_is_only_a_sign(some, more, name):
    objective, worse, better = OBJECTIVES[name], improving(some, "min"), improving(some + more, "min")
    scale = Scale.of([worse, better], "min", 10)
    assert objective.loss(run(better), scale) <= objective.loss(run(worse), scale) + 1e-12
    mirrored = [tuple((time, -value) for time, value in profile) for profile in (worse, better)]
    assert objective.loss(run(mirrored[0]), Scale.of(mirrored, "max", 10)) == pytest.approx(
        objective.loss(run(worse), scale)
    )


@given(points, st.sampled_from(sorted(OBJECTIVES)))
def test_loss_only_grows(some, name):
    profile = improving(some, "min")
    scale = Scale.of([profile, ((1, 60), (2, -60))], "min", 10)
    losses = [OBJECTIVES[name].loss_by(seconds, run(profile), scale) for seconds in range(11)]
    assert np.all(np.diff(losses) >= -1e-12)
    assert losses[-1] == OBJECTIVES[name].loss(run(profile), scale)


def test_friedman_matches_scipy_with_ties():
    costs = np.random.default_rng(0).integers(0, 4, (15, 5))
    assert friedman(costs).p_value == pytest.approx(stats.friedmanchisquare(*costs.T).pvalue)
    assert friedman([[1, 1], [2, 2]]).p_value is None
    assert friedman([[1, 2]]).survivors == [0, 1]


def test_the_last_two_need_six_wins():
    costs = [[block + 1, 1.1 * (block + 1)] for block in range(6)]
    assert race_survivors(costs[:5]) == [0, 1]
    assert race_survivors(costs) == [0]
    assert race_survivors(np.fliplr(costs)) == [1]


def test_the_interval_of_a_gain_is_students():
    ours, theirs = np.random.default_rng(1).normal(size=(2, 12))
    assert paired_gain(ours, theirs).interval == pytest.approx(
        tuple(stats.ttest_rel(theirs, ours).confidence_interval())
    )
    assert not paired_gain([1, 2], [1, 2]).sure
    assert not paired_gain([1], [9]).sure
    assert paired_gain([0] * 10, [1, 2, 3, 4, 5, 6, 7, 8, 9, 1000]).sure


def ended(status, value=None):
    return Outcome(status, () if value is None else ((1.0, value),))


@pytest.mark.parametrize(
    ("known", "other", "claim", "is_wrong"),
    [
        (Known(), 90, ended(Status.OPTIMAL, 100), True),
        (Known(), 100.00001, ended(Status.OPTIMAL, 100.00002), False),
        (Known(), 90, ended(Status.INFEASIBLE), True),
        (Known(), None, ended(Status.INFEASIBLE), False),
        (Known(value=90), None, ended(Status.OPTIMAL, 100), True),
        (Known(value=90), None, ended(Status.OPTIMAL, 80), False),
        (Known(value=90, bound=90), None, ended(Status.TIME_LIMIT, 80), True),
        (Known(value=90, bound=90), None, ended(Status.UNBOUNDED), True),
        (Known(infeasible=True), None, ended(Status.TIME_LIMIT, 80), True),
        (Known(feasible=True), None, ended(Status.INFEASIBLE), True),
        (Known(14.4, 14.4, rounding=0.05), None, ended(Status.OPTIMAL, 14.369), False),
        (Known(14.4, 14.4, rounding=0.05), None, ended(Status.OPTIMAL, 14.34), True),
    ],
)
def test_claims(known, other, claim, is_wrong):
    assert Referee("min", known, [ended(Status.TIME_LIMIT, other), claim]).judged(claim).failed == is_wrong


def test_unboundedness_is_checked_against_other_runs_optima():
    assert Referee("min", Known(), [ended(Status.OPTIMAL, 5)]).judged(ended(Status.UNBOUNDED)).failed
    assert not Referee("min", Known(), [ended(Status.TIME_LIMIT, 5)]).judged(ended(Status.UNBOUNDED)).failed


def test_sameness_is_net_of_the_constant():
    claim, better = ended(Status.OPTIMAL, 1e11 + 70), ended(Status.TIME_LIMIT, 1e11)
    assert Referee("min", Known(), [claim, better], constant=1e11).judged(claim).failed
    assert Scale("min", 1, 1e11, 1e11 + 70, 1e11, constant=1e11).gap(1e11 + 70) > 0
    assert Scale("min", 1, 1000, 1000.00001, 1000).gap(1000.00001) == 0


@pytest.mark.parametrize(
    ("line", "status", "reference"),
    [("14.3692", Status.TIME_LIMIT, 14.369232), ("14.4", Status.OPTIMAL, 14.369232), ("14", Status.TIME_LIMIT, 14)],
)
def test_a_solu_line_is_reached_within_its_digits(tmp_path, line, status, reference):
    (tmp_path / "x.solu").write_text(f"=opt= a {line}  # from a table")
    assert Referee("min", read_solu(tmp_path / "x.solu")["a"], [ended(status, 14.369232)]).reference == reference


def test_hv_cut_worked_out_on_paper():
    steady, hasty = ((0.0, 50000.0), (1.0, 300.0)), ((0.0, 50000.0), (0.1, 390.0))
    scale = Scale.of([steady, hasty], "min", 10)
    assert scale.cutoff == 300 + 5 * 90
    assert hypervolume(hasty, scale) > hypervolume(steady, scale)
    scores = [OBJECTIVES["hv-cut"].score(profile, scale) for profile in (steady, hasty)]
    assert scores == pytest.approx([1 - 0.09 * 0.9, 1 - 0.009 * 0.9 - 0.991 * 0.18])


@given(points, points, st.sampled_from([0.01, 1, 1000]), st.sampled_from([-5000, 0, 777]))
def test_hv_cut_ignores_a_shift_and_a_scaling(some, others, factor, shift):
    profiles = [improving(some, "min"), improving(others, "min")]
    moved = [tuple((time, factor * value + shift) for time, value in profile) for profile in profiles]
    before, after = (OBJECTIVES["hv-cut"].score(each[0], Scale.of(each, "min", 10)) for each in (profiles, moved))
    assert after == pytest.approx(before)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize(("distance", "constant", "wider"), [(5, 0, 50), (300, 0, 1000), (2000, 0, 2000), (5, 980, 20)])
def test_a_wider_cutoff_stops_at_the_size_of_the_best_value(sense, distance, constant, wider):
    away = 1 if sense == "min" else -1
    scale = Scale(sense, 10, 1000, 1000 + away * distance, 1000, 1000 + away * distance, constant)
    assert scale.with_wider_cutoff(10).cutoff == 1000 + away * wider


def test_small_samples_get_exact_tests():
    gains = np.random.default_rng(2).normal(0.5, 1, 9)
    exact = stats.permutation_test((gains,), np.mean, permutation_type="samples").pvalue
    assert paired_gain(-gains, np.zeros(9)).p_value == pytest.approx(exact)
    assert exact_friedman([[1, 2, 3]] * 3).p_value == pytest.approx(6 / 6**3)
    assert exact_friedman([[1, 2]] * 4).p_value == 0.125


def test_an_unchecked_value_never_becomes_the_reference():
    runs = [ended(Status.CRASH, 1), ended(Status.TIME_LIMIT, 2), ended(Status.TIME_LIMIT, 7)]
    assert Referee("min", Known(bound=5), runs).reference == 7


def test_solu_files(tmp_path):
    file = tmp_path / "a.solu"
    file.write_text("# best\r\n=OPT=  my model 1e3\r\n=best= b -2.5\n=bestdual= b -3\n=inf= c\n=unkn= d\n", "utf-16")
    table = read_solu(file)
    assert table == {"my model": Known(1000, 1000), "b": Known(-2.5, -3), "c": Known(infeasible=True), "d": Known()}
    file.write_text(write_solu(table))
    assert read_solu(file) == table
    file.write_text(f"=opt= a 1\n=opt= b {math.nan}\n")
    with pytest.raises(InputError, match="line 2: 'nan' is not a number"):
        read_solu(file)
    assert [solu_name(name) for name in ("x/a.clq.lp.GZ", "b.mps")] == ["a.clq", "b"]
