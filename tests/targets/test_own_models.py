"""Models that the user's own code builds."""

import itertools
import math
import time

import pytest
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Model, Pricer

import scip_anytime
from examples.tsp import tsp
from scip_anytime.errors import InputError
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Job
from scip_anytime.study.store import Store
from scip_anytime.targets.kinds import SolverOptions
from scip_anytime.targets.scip import loading
from scip_anytime.targets.scip.run import ScipTarget
from tests.helpers import ROOT, instance, refusal, run_json

TSP = f"{ROOT}/examples/tsp/tsp.py:build"


def read(path):
    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


def test_lazy_constraints_hold(tmp_path):
    cities = [(0, 0), (0, 10), (10, 0), (900, 0), (900, 10), (910, 5), (400, 700)]
    (file := tmp_path / "two-towns.txt").write_text("".join(f"{x} {y}\n" for x, y in cities))
    tours = ((cities[0], *rest, cities[0]) for rest in itertools.permutations(cities[1:]))
    shortest = min(sum(round(math.dist(*leg)) for leg in itertools.pairwise(tour)) for tour in tours)
    for config in ("default", "anytime"):
        result = run_json(file, "--model", TSP, "--config", config)
        assert (result["status"], result["profile"][-1][1]) == ("optimal", pytest.approx(shortest))


def test_a_pricer_may_add_variables(knapsack):
    class CheaperColumn(Pricer):
        def pricerredcost(self):
            row = self.model.getTransformedCons(self.model.getConss(transformed=False)[0])
            if self.model.getDualsolLinear(row) > 2.5:
                self.model.addConsCoeff(row, self.model.addVar(obj=2, pricedVar=True), 1)
            return {"result": SCIP_RESULT.SUCCESS}

    def build(path):
        model = Model()
        model.addCons(model.addVar(obj=5) >= 3, modifiable=True)
        model.includePricer(CheaperColumn(), "cheaper", "")
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setParams({"propagating/maxrounds": 0, "propagating/maxroundsroot": 0})
        return model

    result = scip_anytime.run(knapsack, model=build)
    assert (result.status, result.profile[-1][1]) == ("optimal", pytest.approx(6))


def test_a_start_solution_counts_from_the_start_and_building_takes_no_time(knapsack):
    def build(path):
        end = time.process_time() + 0.4
        while time.process_time() < end:
            pass
        model = read(path)
        solution = model.createSol()
        for variable in model.getVars():
            solution[variable] = variable.name in "bd"
        model.addSol(solution)
        return model

    result = scip_anytime.run(knapsack, model=build, time_limit=0.3)
    assert (result.status, result.profile[0], result.profile[-1][1]) == ("optimal", (0, 21), 23)


def test_what_build_sets_holds_and_is_not_tuned(small_auctions, tmp_path, no_figures):
    def build(path):
        model = read(path)
        model.setParams({"separating/maxroundsroot": 3, "limits/solutions": 1, "limits/time": 1e-9})
        return model

    result = scip_anytime.run(next(small_auctions.iterdir()), model=build, config={"limits/solutions": 9})
    assert len(result.profile) == 1
    options = {"time_limit": 1, "max_runs": 12, "out": tmp_path / "out"}
    tuned = scip_anytime.tune(small_auctions, model=build, **options)
    with Store(tuned.out) as store:
        tried = [dict(each.settings) for each in store.configurations().values()]
    assert any("separating/maxrounds" in each for each in tried)
    assert not any("separating/maxroundsroot" in each for each in tried)
    assert scip_anytime.tune(small_auctions, model=build, **options).summary["runs"] == 12
    for other in (read, None):
        with pytest.raises(InputError, match="cannot be mixed"):
            scip_anytime.tune(small_auctions, model=other, **options)


@pytest.mark.parametrize(
    ("code", "causes"),
    [
        ("def build(path):\n    return {}['key']", ['model.py", line 2, in build', "KeyError: 'key'"]),
        ("def build(path):\n    pass", ["must return a pyscipopt.Model, and returned NoneType"]),
        ("import os\ndef build(path):\n    os.abort()", ["build fails on it", "signal 6"]),
        ("import nothing_of_the_kind", ["cannot be imported", "line 1", "No module named"]),
        ("def built(path):\n    pass", ["did you mean built?"]),
    ],
)
def test_an_error_in_build_is_shown_once_before_any_run(small_auctions, tmp_path, code, causes):
    (tmp_path / "model.py").write_text(code)
    message = refusal("tune", small_auctions, "--model", f"{tmp_path}/model.py:build", "--out", tmp_path / "out")
    assert [message.count(cause) for cause in causes] == [1] * len(causes)
    assert not (tmp_path / "out").exists()


def test_a_model_itself_is_shown_the_way(knapsack):
    for call in (
        lambda: scip_anytime.tune(Model()),
        lambda: scip_anytime.evaluate([Model()], "default"),
        lambda: scip_anytime.run(Model()),
        lambda: scip_anytime.tune(knapsack, model=Model()),
    ):
        with pytest.raises(InputError, match="model=build"):
            call()


def test_a_slow_model_is_built_once_for_each_worker(knapsack, tmp_path):
    def build(path):
        with (tmp_path / "builds").open("a") as log:
            log.write(".")
        end = time.process_time() + 0.15
        while time.process_time() < end:
            pass
        return read(path)

    settings = [{"limits/solutions": 1}, {}, {}]
    outcomes = [
        o for _, o in run_all(ScipTarget(build), [Job(instance(knapsack), Plan.plain(each), 0, 5) for each in settings])
    ]
    assert [outcome.status for outcome in outcomes] == ["finished", "optimal", "optimal"]
    assert (tmp_path / "builds").read_text() == "."


def test_the_models_that_are_kept_stay_within_their_room(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "_SLOW_SECONDS", 0)
    files = [tmp_path / f"{number}.txt" for number in range(3)]
    for seed, file in enumerate(files):
        file.write_text("".join(tsp.random_cities(9, seed)))
    loader, jobs = loading.Loader(tsp.build), [Job(instance(file), Plan(), 0, 1) for file in files]
    assert loader.preload(jobs[0]) == 0 < loader.preload(jobs[1])
    monkeypatch.setattr(loading, "_MOST_MEGABYTES", 0)
    assert loader.preload(jobs[2]) == 0
    assert loader.load(jobs[2]) is loader.load(jobs[2])


def test_a_resumed_command_checks_no_instance_again(small_auctions, tmp_path, no_figures, monkeypatch):
    first = scip_anytime.evaluate(small_auctions, "default", out=tmp_path)
    monkeypatch.setattr(
        "scip_anytime.targets.scip.instances.run_all", lambda target, jobs, workers: (1 / 0 for _ in jobs)
    )
    assert scip_anytime.evaluate(small_auctions, "default", out=tmp_path).scores.equals(first.scores)


@pytest.mark.parametrize("data", ["[1, [2, 7]]", "{'a': {'b': 7}}", "{3, 7}", "numpy.array([7.0])", "Data(7)"])
def test_an_edit_to_the_models_data_is_noticed(tmp_path, data):
    def identity(data):
        code = f"import numpy\nclass Data:\n  def __init__(self, x): self.x = x\nDATA = {data}\ndef build(path): DATA"
        (tmp_path / "model.py").write_text(code)
        return SolverOptions(model=f"{tmp_path}/model.py:build").solver().identity()

    assert identity(data) == identity(data) != identity(data.replace("7", "8"))
