"""A Pyomo model as a Model, by way of Pyomo's own writers."""

import contextlib
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.objective import objective
from pyomo.opt import WriterFactory
from pyscipopt import Model

from scip_anytime.archive import UNLISTED, Values, has_default_labels
from scip_anytime.errors import InputError
from scip_anytime.front_ends.duals import keep_the_duals
from scip_anytime.front_ends.pyomo_results import PyomoResult, imported_suffixes
from scip_anytime.plan import Settings
from scip_anytime.scip.model_files import read_users_file
from scip_anytime.scip.native import Native
from scip_anytime.scratch import no_room, scratch_folder
from scip_anytime.solving.call import Translation

_NO_OBJECTIVE = "scip_anytime_no_objective"


class PyomoModel:
    def __init__(self, theirs: Any, settings: Settings, suffixes: Collection[str] = ()) -> None:
        """The result has these `suffixes`, and those that the model imports."""
        self._theirs, block = theirs, _as_one_block(theirs)
        sets = list(block.component_data_objects(pyo.SOSConstraint, active=True))
        # The writers fail on some sets, so we add them ourselves.
        with scratch_folder() as folder, _deactivated(sets), _with_an_objective(block):
            self.model, self._by_label = _written(block, folder, settings)
        self._ours = ComponentMap()
        for each in self.model.getVars():
            # The writer has a variable of its own for the objective's constant, which is in no block.
            if (variable := self._by_label.get(each.name)) is not None and variable.name != "ONE_VAR_CONSTANT":
                self._ours[variable] = each
        for each in sets:
            if items := list(each.items() if isinstance(block, IBlock) else each.get_items()):
                add = self.model.addConsSOS1 if each.level == 1 else self.model.addConsSOS2
                add(
                    [self._member(member) for member, _ in items], [pyo.value(weight) for _, weight in items], each.name
                )
        self._by_default_label = {ours.name: each.name for each, ours in self._ours.items()}
        hidden = [each for each in self.model.getVars() if each.name not in self._by_default_label]
        Native(self.model).rename(self._by_default_label | {each.name: f"#{each.name}" for each in hidden})
        self._hidden = frozenset(each.name for each in hidden)
        self._constants = {each.name: 1.0 for each in hidden if each.getLbOriginal() == each.getUbOriginal() == 1}
        wanted = {*suffixes, *imported_suffixes(theirs)}
        has_prices = not wanted.isdisjoint(("dual", "rc")) and keep_the_duals(self.model)
        self.result = PyomoResult(self.model, block, self._ours, self._by_label, wanted, has_prices)

    @property
    def translation(self) -> Translation:
        held = {ours.name: each.value for each, ours in self._ours.items() if each.value is not None}
        held = held and held | {UNLISTED: math.nan}
        return Translation(self.model, self.hand_back, held, self._renamed, self._hidden, self._row_name)

    def hand_back(self) -> Any:
        self.result.load_into(self._theirs)
        self._theirs.scip_results = self.result.summary()
        return self._theirs

    def _member(self, variable: Any) -> Any:
        """Of a special ordered set. It may be fixed, or occur nowhere else, and then the file does not have it."""
        if variable not in self._ours:
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            kind = "I" if variable.is_integer() else "C"
            self._ours[variable] = self.model.addVar(f"member{len(self._ours)}", kind, lower, upper)
        return self._ours[variable]

    def _renamed(self, values: Values) -> Values:
        if has_default_labels(values) and values.keys().isdisjoint(self._by_default_label.values()):
            values = {self._by_default_label.get(name, name): value for name, value in values.items()}
        return {**values, **self._constants}

    def _row_name(self, label: str) -> str:
        return str(self._by_label[label].name) if self._by_label.get(label) is not None else label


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


@contextlib.contextmanager
def _with_an_objective(block: Any) -> Iterator[None]:
    """A model without one asks for any solution. The writers need one all the same."""
    if next(iter(block.component_data_objects(pyo.Objective, active=True)), None) is not None:
        yield
        return
    setattr(block, _NO_OBJECTIVE, objective(0) if isinstance(block, IBlock) else pyo.Objective(expr=0))
    try:
        yield
    finally:
        delattr(block, _NO_OBJECTIVE)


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
