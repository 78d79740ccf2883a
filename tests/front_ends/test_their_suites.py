"""Pyomo's and PuLP's own tests of a solver, run on ours."""

import unittest

import pyomo.environ as pyo
import pytest
from pyomo.core.kernel.block import IBlock
from pyomo.solvers.tests.models.base import all_models

import scip_anytime
from scip_anytime.front_ends.pulp_models import IS_PULP_4

if IS_PULP_4:
    from pulp.tests.solver_common import BaseSolverTest
else:
    from pulp.tests.test_pulp import BaseSolverTest

PYOMO_MODELS = {name: each for name, each in all_models().items() if name.startswith(("LP_", "MILP_", "SOS"))}
PYOMO_SKIPS = {}
PULP_SKIPS = {}


@pytest.mark.parametrize("loads_at_once", [True, False])
@pytest.mark.parametrize("name", sorted(PYOMO_MODELS))
def test_pyomos_models_have_their_baselines(name, loads_at_once):
    if name in PYOMO_SKIPS:
        pytest.skip(PYOMO_SKIPS[name])
    case = PYOMO_MODELS[name]()
    case.generate_model(["dual", "rc", "slack"] if name.startswith("LP_") else [])
    case.warmstart_model()
    solver, results = case.solve("scip_anytime", None, {}, {}, True, loads_at_once)
    case.post_solve_test_validation(unittest.TestCase(), results)
    if not pyo.check_optimal_termination(results):
        assert "infeasible" in name or "unbounded" in name
        return
    if not loads_at_once and isinstance(case.model, IBlock):
        case.model.load_solution(results.Solution)
    elif not loads_at_once:
        case.model.solutions.load_from(results, default_variable_value=solver.default_variable_value())
    is_right, difference = case.validate_current_solution(suffixes=case.test_suffixes, exclude_suffixes={})
    assert is_right, difference


class TestPulpsSuite(BaseSolverTest.PuLPTest):
    solveInst = scip_anytime.PulpSolver

    @pytest.fixture(autouse=True)
    def in_a_folder_of_its_own(self, request, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        if request.node.name in PULP_SKIPS:
            pytest.skip(PULP_SKIPS[request.node.name])
