"""A Pyomo model as a Model, by way of Pyomo's own writers, and the result back in it."""

import contextlib
import functools
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.label import LPFileLabeler
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolutionStatus, SolverResults, TerminationCondition, WriterFactory
from pyscipopt import Model

from scip_anytime.archive import UNLISTED, Solution, has_default_labels
from scip_anytime.errors import InputError
from scip_anytime.plan import Settings
from scip_anytime.scip.model_files import read_users_file
from scip_anytime.scip.native import Native
from scip_anytime.scratch import no_room, scratch_folder
from scip_anytime.solve.sources import Source, dual_of, keep_the_duals

_CONDITIONS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasibleOrUnbounded",
    "timelimit": "maxTimeLimit",
    "userinterrupt": "userInterrupt",
}


class PyomoModel:
    def __init__(self, theirs: Any, settings: Settings) -> None:
        self._theirs, block = theirs, _as_one_block(theirs)
        sets = list(block.component_data_objects(pyo.SOSConstraint, active=True))
        with scratch_folder() as folder, _deactivated(sets):  # the writers fail on some, so we add them ourselves
            self.model, self._by_label = _written(block, folder, settings)
        self._ours = ComponentMap()
        for each in self.model.getVars():
            # The writer has a variable of its own for the objective's constant, which is in no block.
            if (variable := self._by_label.get(each.name)) is not None and variable.name != "ONE_VAR_CONSTANT":
                self._ours[variable] = each
        for each in sets:
            members, weights = zip(*(each.items() if isinstance(block, IBlock) else each.get_items()), strict=True)
            add = self.model.addConsSOS1 if each.level == 1 else self.model.addConsSOS2
            add(list(map(self._member, members)), list(map(pyo.value, weights)))
        self._by_default_label = {ours.name: each.name for each, ours in self._ours.items()}
        hidden = [each for each in self.model.getVars() if each.name not in self._by_default_label]
        Native(self.model).rename(self._by_default_label | {each.name: f"#{each.name}" for each in hidden})
        self._hidden = frozenset(each.name for each in hidden)
        self._constants = {each.name: 1.0 for each in hidden if each.getLbOriginal() == each.getUbOriginal() == 1}
        self._has_duals = self._suffix("dual") is not None and keep_the_duals(self.model)

    @property
    def source(self) -> Source:
        held = {ours.name: each.value for each, ours in self._ours.items() if each.value is not None}
        return Source(self.model, self.hand_back, held and held | {UNLISTED: math.nan}, self._renamed, self._hidden)

    @property
    def has_solution(self) -> bool:
        return bool(self.model.getNSols()) and self.model.getStatus() not in ("unbounded", "infeasible")

    def _member(self, variable: Any) -> Any:
        """Of a special ordered set. It may be fixed, or occur nowhere else, and then the file does not have it."""
        if variable not in self._ours:
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            kind = "I" if variable.is_integer() else "C"
            self._ours[variable] = self.model.addVar(f"member{len(self._ours)}", kind, lower, upper)
        return self._ours[variable]

    def _renamed(self, solution: Solution) -> Solution:
        if has_default_labels(solution) and self._names.isdisjoint(solution):
            names = self._by_default_label
        else:
            names = {} if self._names >= solution.keys() - {UNLISTED} else self._by_symbolic_label
        renamed = {name if name in self._names else names.get(name, name): value for name, value in solution.items()}
        return renamed | self._constants

    @functools.cached_property
    def _names(self) -> set[str]:
        return set(self._by_default_label.values())

    @functools.cached_property
    def _by_symbolic_label(self) -> dict[str, str]:
        """A label that several variables share stands for none."""
        label_of = LPFileLabeler()
        labels = [(label_of(each), ours.name) for each, ours in self._ours.items()]
        counts = Counter(label for label, _ in labels)
        return {label: name for label, name in labels if counts[label] == 1}

    def _suffix(self, name: str) -> Any:
        suffix: Any = getattr(self._theirs, name, None)
        is_suffix = getattr(suffix, "ctype", None) is not None and hasattr(suffix, "direction")
        return suffix if is_suffix and suffix.direction in (suffix.IMPORT, suffix.IMPORT_EXPORT) else None

    def values(self) -> Iterator[tuple[Any, float]]:
        best = self.model.getBestSol()
        for each, ours in self._ours.items() if self.has_solution else ():
            yield each, round(best[ours]) if each.is_integer() else best[ours]

    def hand_back(self) -> Any:
        for each, value in self.values():
            each.set_value(value, skip_validation=True)
        for suffix in (each for each in map(self._suffix, ("dual", "rc", "slack")) if each is not None):
            suffix.clear()  # they are of an earlier solve
        if self._has_duals and self.model.getStatus() == "optimal":
            duals = self._suffix("dual")
            for row in self.model.getConss(transformed=False):
                if (theirs := self._by_label.get(row.name)) is not None:  # a range is two rows
                    duals[theirs] = duals.get(theirs, 0.0) + dual_of(self.model, row)
        self._theirs.scip_results = self.results()
        return self._theirs

    def results_to_load(self) -> Any:
        """For `model.solutions.load_from`."""
        results = self.results()
        results._smap = SymbolMap()
        if self.has_solution:
            solution = results.solution.add()
            solution.status = SolutionStatus.optimal if self.model.getStatus() == "optimal" else SolutionStatus.feasible
            for each, value in self.values():
                results._smap.addSymbol(each, each.name)
                solution.variable[each.name] = {"Value": value}
        return results

    def results(self) -> Any:
        model, results, status = self.model, SolverResults(), self.model.getStatus()
        condition = TerminationCondition[_CONDITIONS.get(status, "feasible" if self.has_solution else "other")]
        solver, problem = results.solver, results.problem
        solver.name, solver.message, solver.time = "scip-anytime", status, model.getSolvingTime()
        solver.termination_condition, solver.status = condition, TerminationCondition.to_solver_status(condition)
        solver.gap = model.getGap() if self.has_solution and not model.isInfinity(model.getGap()) else math.inf
        bounds = [
            each * math.inf if model.isInfinity(abs(each)) else each
            for each in (model.getDualbound(), model.getPrimalbound())
        ]
        problem.sense = pyo.minimize if model.getObjectiveSense() == "minimize" else pyo.maximize
        problem.lower_bound, problem.upper_bound = bounds if problem.sense == pyo.minimize else bounds[::-1]
        kinds = Counter(each.vtype() for each in self._ours.values())
        problem.number_of_variables, problem.number_of_objectives = len(self._ours), 1
        problem.number_of_binary_variables, problem.number_of_continuous_variables = (
            kinds["BINARY"],
            kinds["CONTINUOUS"],
        )
        problem.number_of_integer_variables = len(self._ours) - kinds["CONTINUOUS"]
        problem.number_of_constraints = sum(
            1 for _ in _as_one_block(self._theirs).component_data_objects(pyo.Constraint, active=True)
        )
        return results


def _as_one_block(theirs: Any) -> Any:
    if theirs.ctype is pyo.Block and not theirs.parent_component().is_constructed():
        raise InputError("an AbstractModel has no data yet. Solve what its create_instance() returns")
    if isinstance(theirs, BlockData | IBlock):
        return theirs
    if theirs.ctype is not pyo.Block:
        raise InputError(f"expected a Pyomo model or a block of one, not {type(theirs).__name__}")
    holder = pyo.ConcreteModel()
    holder.blocks = pyo.Reference(theirs)
    return holder


@contextlib.contextmanager
def _deactivated(components: list[Any]) -> Iterator[None]:
    for each in components:
        each.deactivate()
    try:
        yield
    finally:
        for each in components:
            each.activate()


def _written(block: Any, folder: Path, settings: Settings) -> tuple[Model, dict[str, Any]]:
    """With Pyomo's variables and constraints, by their names in the Model. Labels by position never collide."""
    causes = []
    for kind in ("lp", "nl"):  # LP can be linear or quadratic
        try:
            options = {"linear_presolve": False, "scale_model": False} if kind == "nl" else {}
            _, labels = WriterFactory(kind)(block, str(file := folder / f"model.{kind}"), lambda _: True, options)
        except OSError:
            raise no_room("the model") from None
        except (ValueError, RuntimeError, NotImplementedError) as error:
            causes.append(str(error))
            continue
        model, by_label = read_users_file(file, settings, remarks=False), {**labels.aliases, **labels.bySymbol}
        if kind == "nl":  # SCIP makes its variables in the file's order, and any of its own after them
            made = sorted(model.getVars(), key=lambda each: each.getIndex())
            by_label = {each.name: by_label.get(f"v{place}") for place, each in enumerate(made)}
        return model, by_label
    raise InputError(f"Pyomo cannot write the model: {causes[-1]}")
