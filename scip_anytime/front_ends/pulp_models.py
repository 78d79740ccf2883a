"""A problem of PuLP 3 or 4 as a Model, and the result back in it."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import pulp
from pyscipopt import Model, quicksum

from scip_anytime.archive import UNLISTED
from scip_anytime.front_ends.duals import keep_the_duals, prices_of
from scip_anytime.solving.call import Translation
from scip_anytime.solving.conflict import settled_status

IS_PULP_4 = not hasattr(pulp.LpProblem, "assignStatus")


class _SolverModel(Model):  # type: ignore[misc]
    """The problem keeps it as its `solverModel`, and must still be fit to copy and to pickle. A copy has None."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


class PulpModel:
    def __init__(self, problem: Any, is_relaxed: bool = False) -> None:
        self._problem, self.model = problem, _SolverModel()
        model, objective = self.model, pulp.lpSum([0 if problem.objective is None else problem.objective])
        model.hideOutput()
        sets = list(self._sets())
        variables = [*problem.variables(), *(each for _, members in sets for each, _ in members)]
        self._theirs = {_key(each): each for each in variables}
        costs = {_key(each): cost for each, cost in objective.items()}
        self._ours = {}
        for key, each in self._theirs.items():
            kind, bounds = "C" if is_relaxed else _kind(each), map(_finite, (each.lowBound, each.upBound))
            self._ours[key] = model.addVar(each.name, kind, *bounds, costs.get(key, 0.0))
        model.addObjoffset(objective.constant)
        if problem.sense == pulp.LpMaximize:
            model.setMaximize()
        self._rows = rows_of(problem)
        for number, row in enumerate(self._rows, start=1):
            self._add(row, row.name or f"_C{number}")  # as PuLP names it
        for level, members in sets:
            add = model.addConsSOS1 if level == 1 else model.addConsSOS2
            add([self._ours[_key(each)] for each, _ in members], [weight for _, weight in members])
        self._is_lp = keep_the_duals(model)

    @property
    def translation(self) -> Translation:
        held = {each.name: each.varValue for each in self._theirs.values() if each.varValue is not None}
        return Translation(
            self.model, self.hand_back, held and held | {UNLISTED: math.nan}, status=lambda _: self.status
        )

    @functools.cached_property
    def status(self) -> str:
        """After the solve. PuLP has none for "infeasible or unbounded"."""
        return settled_status(self.model)

    @property
    def has_solution(self) -> bool:
        return bool(self.model.getNSols()) and self.status not in ("unbounded", "infeasible")

    def _sets(self) -> Iterator[tuple[int, list[tuple[Any, float]]]]:
        """The special ordered ones, each with its kind."""
        if not IS_PULP_4:
            for kind, sets in enumerate((self._problem.sos1, self._problem.sos2), start=1):
                yield from ((kind, list(each.items())) for each in sets.values())
        elif self._problem.has_sos():
            by_id = {each.id: each for each in self._problem.variables()}
            for kind, _, members in self._problem.toRustModel().sos_export():
                yield kind, [(by_id[number], weight) for number, weight in members]

    def _add(self, row: Any, name: str) -> None:
        terms, side = quicksum(factor * self._ours[_key(each)] for each, factor in row.items()), -row.constant
        senses = {pulp.LpConstraintLE: terms <= side, pulp.LpConstraintGE: terms >= side}
        self.model.addCons(senses.get(row.sense, terms == side), name)

    def hand_back(self) -> Any:
        model, problem, status = self.model, self._problem, self.status
        values = {}
        if self.has_solution:
            best = model.getBestSol()
            for key, each in self._ours.items():
                values[key] = best[each] if each.vtype() == "CONTINUOUS" else float(round(best[each]))
        prices = prices_of(model) if self._is_lp and status == "optimal" else None
        reduced_costs = dict(zip(self._ours, prices.reduced_costs, strict=True)) if prices else {}
        for place, row in enumerate(self._rows):
            row.pi = prices.duals[place] if prices else None
            activity = (factor * values[_key(each)] for each, factor in row.items())
            row.slack = -row.constant - math.fsum(activity) if values else None
        for key, each in self._theirs.items():
            each.dj = reduced_costs.get(key)
            if values or status in ("infeasible", "unbounded", "inforunbd"):  # at a limit, the old ones stay
                each.varValue = values.get(key)
        if not IS_PULP_4:
            problem.assignStatus(*self._status())
            if problem.solutionTime >= 0:  # otherwise PuLP's own clock is running
                problem.solutionTime = model.getSolvingTime()
        problem.solverModel = model
        return problem

    def _status(self) -> tuple[int, int]:
        """As with the other solvers of PuLP 3, only the second tells a proof from a solution."""
        status = self.status
        if self.has_solution:
            return (
                pulp.LpStatusOptimal,
                pulp.LpSolutionOptimal if status in ("optimal", "gaplimit") else pulp.LpSolutionIntegerFeasible,
            )
        proofs = {
            "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
            "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
        }
        return proofs.get(status, (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound))


def rows_of(problem: Any) -> list[Any]:
    """Before PuLP 3.3, they are a dict."""
    return list(problem.constraints() if callable(problem.constraints) else problem.constraints.values())


def _key(variable: Any) -> int:
    """Not its name, which several may share."""
    return int(variable.id) if IS_PULP_4 else id(variable)


def _finite(bound: float | None) -> float | None:
    return bound if bound is not None and math.isfinite(bound) else None


def _kind(variable: Any) -> str:
    return "B" if variable.isBinary() else "I" if variable.isInteger() else "C"
