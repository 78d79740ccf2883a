"""The result of a solve in Pyomo's terms: loaded into its model, or as the `SolverResults` of its other solvers."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyscipopt import Model

from scip_anytime.front_ends.duals import prices_of

SUFFIXES = ("dual", "rc", "slack")
_CONDITIONS = {
    "optimal": "optimal",
    "gaplimit": "optimal",  # as with every solver, optimal means within the gap that was asked for
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasibleOrUnbounded",
    "timelimit": "maxTimeLimit",
    "userinterrupt": "userInterrupt",
    "nodelimit": "maxEvaluations",
    "totalnodelimit": "maxEvaluations",
    "stallnodelimit": "maxEvaluations",
}


def imported_suffixes(theirs: Any) -> dict[str, Any]:
    """Those of SUFFIXES that the model asks for."""
    found: dict[str, Any] = {name: getattr(theirs, name, None) for name in SUFFIXES}
    return {name: each for name, each in found.items() if hasattr(each, "import_enabled") and each.import_enabled()}


@dataclass(frozen=True)
class PyomoResult:
    """It reads the Model when it is asked, after the solve."""

    model: Model
    block: Any
    variables: Mapping[Any, Any]
    """The Model's, by Pyomo's."""
    by_label: Mapping[str, Any]
    """Pyomo's components, by their names in the file that it wrote."""
    suffixes: Collection[str]
    has_prices: bool

    @property
    def has_solution(self) -> bool:
        return bool(self.model.getNSols()) and self.model.getStatus() not in ("unbounded", "infeasible", "inforunbd")

    def _entries(self) -> tuple[Any, Any]:
        """For each variable and for each constraint, its values by the names of their suffixes."""
        model, variables, constraints = self.model, ComponentMap(), ComponentMap()
        if not self.has_solution:
            return variables, constraints
        best = model.getBestSol()
        prices = prices_of(model) if self.has_prices and model.getStatus() == "optimal" else None
        costs = dict(zip((each.name for each in model.getVars()), prices.reduced_costs, strict=True)) if prices else {}
        for theirs, ours in self.variables.items():
            variables[theirs] = {"value": round(best[ours]) if theirs.is_integer() else best[ours]}
            variables[theirs] |= {"rc": costs[ours.name]} if prices else {}
        for place, row in enumerate(model.getConss(transformed=False) if self.suffixes else ()):
            if (theirs := self.by_label.get(row.name)) is None or not row.isLinear():
                continue
            entry = constraints.setdefault(theirs, {})  # a range is two rows, and in Pyomo the farther gives the slack
            side = model.getLhs(row) if model.isInfinity(model.getRhs(row)) else model.getRhs(row)
            entry["slack"] = max(entry.get("slack", 0.0), side - model.getActivity(row, best), key=abs)
            entry |= {"dual": entry.get("dual", 0.0) + prices.duals[place]} if prices else {}
        return variables, constraints

    def load_into(self, theirs: Any) -> None:
        suffixes, (variables, constraints) = imported_suffixes(theirs), self._entries()
        for suffix in suffixes.values():
            suffix.clear()  # they are of an earlier solve
        if not self.has_solution:
            return
        StaleFlagManager.mark_all_as_stale()
        for variable, entry in variables.items():
            if not variable.fixed:
                variable.set_value(entry["value"], skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        for component, entry in (*variables.items(), *constraints.items()):
            for name in entry.keys() & suffixes.keys():
                suffixes[name][component] = entry[name]

    def to_load_later(self) -> Any:
        """For `model.solutions.load_from`, or a kernel block's `load_solution`."""
        results, symbols = self.summary(), SymbolMap()
        results._smap = symbols
        if not self.has_solution:
            return results
        solution = results.solution.add()
        solution.status = SolutionStatus.optimal if pyo.check_optimal_termination(results) else SolutionStatus.feasible
        solution.gap, solution.symbol_map, solution.default_variable_value = results.solver.gap, symbols, None
        for table, entries in zip((solution.variable, solution.constraint), self._entries(), strict=True):
            for component, entry in entries.items():
                if not getattr(component, "fixed", False):
                    symbols.addSymbol(component, component.name)
                    wanted = {name: value for name, value in entry.items() if name == "value" or name in self.suffixes}
                    table[component.name] = {name.capitalize(): value for name, value in wanted.items()}
        return results

    def summary(self) -> Any:
        model, results, status = self.model, SolverResults(), self.model.getStatus()
        condition = TerminationCondition[_CONDITIONS.get(status, "feasible" if self.has_solution else "other")]
        solver, problem = results.solver, results.problem
        solver.name, solver.message, solver.time = "scip-anytime", status, model.getSolvingTime()
        solver.termination_condition, solver.status = condition, TerminationCondition.to_solver_status(condition)
        if solver.status == SolverStatus.ok and not self.has_solution:
            solver.status, solver.message = SolverStatus.warning, f"{status}, with no solution"
        solver.gap = model.getGap() if self.has_solution and not model.isInfinity(model.getGap()) else math.inf
        bounds = [
            each * math.inf if model.isInfinity(abs(each)) else each
            for each in (model.getDualbound(), model.getPrimalbound())
        ]
        problem.sense = pyo.minimize if model.getObjectiveSense() == "minimize" else pyo.maximize
        problem.lower_bound, problem.upper_bound = bounds if problem.sense == pyo.minimize else bounds[::-1]
        kinds = Counter(each.vtype() for each in self.variables.values())
        problem.number_of_variables, problem.number_of_objectives = len(self.variables), 1
        problem.number_of_binary_variables = kinds["BINARY"]
        problem.number_of_continuous_variables = kinds["CONTINUOUS"]
        problem.number_of_integer_variables = len(self.variables) - kinds["CONTINUOUS"]
        problem.number_of_constraints = sum(1 for _ in self.block.component_data_objects(pyo.Constraint, active=True))
        return results
