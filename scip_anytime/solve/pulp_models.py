"""A PuLP problem as a Model, and the result back in it."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from pyscipopt import Model, quicksum

from scip_anytime.errors import InputError, listing
from scip_anytime.scip.catalogue import quiet_model


def translated(problem: Any) -> tuple[Model, Callable[[], Any]]:
    import pulp

    model, objective = quiet_model(), problem.objective if problem.objective is not None else pulp.LpAffineExpression()
    theirs = problem.variables()
    if namesakes := [name for name, count in Counter(each.name for each in theirs).items() if count > 1]:
        raise InputError(f"several variables have one name: {listing(namesakes)}")
    ours = {
        each.name: model.addVar(each.name, _kind(each), each.lowBound, each.upBound, objective.get(each, 0.0))
        for each in theirs
    }
    model.addObjoffset(objective.constant)
    if problem.sense == pulp.LpMaximize:
        model.setMaximize()
    for name, row in problem.constraints.items():
        terms, side = quicksum(factor * ours[each.name] for each, factor in row.items()), -row.constant
        model.addCons(
            {pulp.LpConstraintLE: terms <= side, pulp.LpConstraintGE: terms >= side}.get(row.sense, terms == side), name
        )
    for sets, add in ((problem.sos1, model.addConsSOS1), (problem.sos2, model.addConsSOS2)):
        for weights in sets.values():
            add([ours[each.name] for each in weights], list(weights.values()))

    def hand_back() -> Any:
        status = model.getStatus()
        best = model.getBestSol() if model.getNSols() and status != "unbounded" else None
        for each in theirs:
            each.varValue = None if best is None else best[ours[each.name]]
        if best is None:
            known = {"infeasible": pulp.LpStatusInfeasible, "unbounded": pulp.LpStatusUnbounded}
            problem.assignStatus(known.get(status, pulp.LpStatusNotSolved))
        else:  # as with its other solvers, only `sol_status` tells a proof from a solution
            quality = pulp.LpSolutionOptimal if status == "optimal" else pulp.LpSolutionIntegerFeasible
            problem.assignStatus(pulp.LpStatusOptimal, quality)
        problem.solutionTime, problem.solverModel = model.getSolvingTime(), model
        return problem

    return model, hand_back


def _kind(variable: Any) -> str:
    return "B" if variable.isBinary() else "I" if variable.isInteger() else "C"
