"""A Pyomo model as a Model, by way of Pyomo's own LP writer, and the result back in it."""

from collections.abc import Callable
from typing import Any

from pyscipopt import Model

from scip_anytime.errors import InputError
from scip_anytime.plan import Settings
from scip_anytime.scip.model_files import read_users_file
from scip_anytime.scratch import no_room, scratch_folder

_CONDITIONS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasibleOrUnbounded",
    "timelimit": "maxTimeLimit",
    "userinterrupt": "userInterrupt",
}


def translated(theirs: Any, settings: Settings, by_position: bool) -> tuple[Model, Callable[[], Any], dict[str, str]]:
    """Its variables have the names of a file that it writes: with symbolic labels, unless `by_position`."""
    from pyomo.opt import WriterFactory

    with scratch_folder() as folder:
        try:
            options = {"symbolic_solver_labels": not by_position}
            _, labels = WriterFactory("lp")(theirs, str(folder / "model.lp"), lambda capability: True, options)
        except OSError:
            raise no_room("the model") from None
        except (ValueError, RuntimeError) as error:
            way = "Write a nonlinear one to an .nl file, and solve that"
            raise InputError(f"Pyomo cannot write the model as LP: {error} {way}") from None
        model = read_users_file(folder / "model.lp", settings, remarks=False)
    pairs = [(each, labels.bySymbol.get(each.name)) for each in model.getVars()]
    pairs = [(ours, each) for ours, each in pairs if each is not None and each.parent_block() is not None]

    def hand_back() -> Any:
        if has_solution := bool(model.getNSols()) and model.getStatus() != "unbounded":
            best = model.getBestSol()
            for ours, each in pairs:
                each.set_value(round(best[ours]) if each.is_integer() else best[ours], skip_validation=True)
        theirs.scip_results = _results(model, has_solution)
        return theirs

    return model, hand_back, {ours.name: each.name for ours, each in pairs}


def _results(model: Model, has_solution: bool) -> Any:
    from pyomo.opt import SolverResults, TerminationCondition

    results, status = SolverResults(), model.getStatus()
    condition = TerminationCondition[_CONDITIONS.get(status, "feasible" if has_solution else "other")]
    results.solver.name, results.solver.message, results.solver.time = "scip-anytime", status, model.getSolvingTime()
    results.solver.termination_condition = condition
    results.solver.status = TerminationCondition.to_solver_status(condition)
    bounds = [
        each * float("inf") if model.isInfinity(abs(each)) else each
        for each in (model.getDualbound(), model.getPrimalbound())
    ]
    is_minimised = model.getObjectiveSense() == "minimize"
    results.problem.lower_bound, results.problem.upper_bound = bounds if is_minimised else bounds[::-1]
    return results
