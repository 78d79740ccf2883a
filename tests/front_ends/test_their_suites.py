"""Pyomo's and PuLP's own tests of a solver, run on ours."""

import json
import unittest

import pyomo.environ as pyo
import pytest
from pyomo.core.kernel.block import IBlock
from pyomo.solvers.tests.models.base import all_models

import scip_anytime
from scip_anytime.front_ends.pulp_models import IS_PULP_4

if IS_PULP_4:
    from pulp.tests.solver_common import BaseSolverTest, PulpTestConfig
else:
    from pulp.tests.test_pulp import BaseSolverTest

PYOMO_MODELS = {name: each for name, each in all_models().items() if name.startswith(("LP_", "MILP_", "SOS"))}


def generated(name, suffixes):
    case = PYOMO_MODELS[name]()
    case.generate_model(suffixes if name.startswith("LP_") else [])
    case.warmstart_model()
    return case


def solved(name, loads_at_once):
    """As Pyomo's own test of a solver does it. None if there is no optimum."""
    case = generated(name, ["dual", "rc", "slack"])
    solver, results = case.solve("scip_anytime", None, {}, {}, True, loads_at_once)
    if not loads_at_once:
        case.post_solve_test_validation(unittest.TestCase(), results)
    if not pyo.check_optimal_termination(results):
        return None
    if not loads_at_once and isinstance(case.model, IBlock):
        case.model.load_solution(results.Solution)
    elif not loads_at_once:
        case.model.solutions.load_from(results, default_variable_value=solver.default_variable_value())
    return case


def write_baseline(name, file):
    """Pyomo's packages lack the files with the baselines, so one of its own solvers writes them."""
    peer, suffixes = ("scip_direct", []) if "SOS" in name or "piecewise" in name else ("highs", ["dual", "rc"])
    case = generated(name.removesuffix("_kernel"), suffixes)
    pyo.SolverFactory(peer).solve(case.model)
    for each in case.model.component_data_objects(pyo.Var):
        each.stale = each.stale or each.fixed  # as in the published ones
    case.save_current_solution(file, suffixes=case.test_suffixes)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"suffix defaults": {"dual": [0], "rc": [0]}}))
    return file


@pytest.mark.parametrize("loads_at_once", [True, False])
@pytest.mark.parametrize("name", sorted(each for each in PYOMO_MODELS if "compiled" not in each))
def test_pyomos_models_have_their_baselines(name, loads_at_once, tmp_path):
    if "infeasible" in name or "unbounded" in name:
        assert solved(name, loads_at_once) is None
        return
    baseline, case = write_baseline(name, tmp_path / "baseline.json"), solved(name, loads_at_once)
    case.results_file = baseline
    is_right, difference = case.validate_current_solution(suffixes=case.test_suffixes, exclude_suffixes={})
    assert is_right, difference


@pytest.mark.parametrize("loads_at_once", [True, False])
@pytest.mark.parametrize("name", sorted(each for each in PYOMO_MODELS if "compiled" in each))
def test_pyomos_compiled_models_have_the_solution_of_their_source(name, loads_at_once, monkeypatch):
    """Pyomo's HiGHS cannot take them, and so cannot write their baselines."""
    ours = solved(name, loads_at_once).model
    monkeypatch.setattr("pyomo.solvers.tests.models.LP_compiled.compile_block_linear_constraints", lambda *_: None)
    pyo.SolverFactory("highs").solve(source := generated("LP_compiled", []).model)
    assert [ours.x[at].value for at in source.x] == pytest.approx([each.value for each in source.x.values()])


def test_slacks_have_the_signs_of_pyomos_published_baseline():
    model = solved("LP_trivial_constraints", True).model
    assert [model.slack[model.c[at]] for at in (1, 2, 3, 4)] == [0, 0, 2, -2]


class TestPulpsSuite(BaseSolverTest.PuLPTest):
    solveInst = scip_anytime.PulpSolver
    if IS_PULP_4:  # it skips these unless a solver asks for them
        pulp_test_overrides = dict.fromkeys(
            ("test_dual_variables_reduced_costs", "test_logPath", "test_sequential_solve"), PulpTestConfig(skip=False)
        )

    @pytest.fixture(autouse=True)
    def in_a_folder_of_its_own(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
