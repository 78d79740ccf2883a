"""Which kind of solver a command or a stored study has. Nothing outside this room asks."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError, check_choice
from scip_anytime.files import StrPath
from scip_anytime.scip.spaces import is_meant_for_scip
from scip_anytime.scoring.outcome import Sense
from scip_anytime.space.files import read_outside_space
from scip_anytime.space.space import Space
from scip_anytime.targets.function import Function, FunctionTarget, Solve
from scip_anytime.targets.outside import OutsideVocabulary
from scip_anytime.targets.program import Program
from scip_anytime.targets.protocol import Solver, Vocabulary
from scip_anytime.targets.scip import loading
from scip_anytime.targets.scip.solver import Scip

OutsideTarget = str | Solve | FunctionTarget
OwnModel = str | Callable[[Path], Any]
"""A function from an instance's file to a `pyscipopt.Model`, or its place, as `FILE.py:FUNCTION`."""


@dataclass(frozen=True)
class SolverOptions:
    target: OutsideTarget | None = None
    target_pattern: str | None = None
    sense: Sense | None = None
    model: OwnModel | None = None
    folder: str = ""
    """From which the relative paths in a command lead, if not from the working folder."""

    def solver(self) -> Solver:
        if self.target_pattern is not None and not isinstance(self.target, str):
            raise InputError("--target-pattern goes with a command as --target")
        if self.target is None:
            if self.sense is not None:
                raise InputError("--sense goes with --target; SCIP reads the sense from each instance")
            return Scip(None if self.model is None else loading.build_function(self.model))
        if self.model is not None:
            raise InputError("--model is for SCIP, and does not go with --target")
        check_choice("sense", self.sense or "min", ("min", "max"))
        if isinstance(self.target, str):
            return Program(self.target, self.target_pattern, self.sense, self.folder)
        return Function(self.target, self.sense)

    def solver_for_configs(self, space: StrPath | None, stored_space: Callable[[], Space | None]) -> Solver:
        """An outside solver's switches and defaults come from its space, which a `tune` folder also has."""
        if self.target is None and space is not None:
            raise InputError("--space goes with --target here; SCIP's configurations need none")
        solver = self.solver()
        if self.target is not None and (domain := stored_space() or (space and solver.read_space(space)[0])):
            solver.use_space(domain)
        return solver


def refuse_models(*instances: object) -> None:
    if any(map(loading.is_model, instances)):
        raise InputError(loading.THE_WAY)


def stored_vocabulary(kind: str, space: Callable[[], Space | None]) -> Vocabulary:
    return Scip() if kind == Scip.kind else OutsideVocabulary(space())


def read_any_space(source: StrPath) -> Space:
    """A file with SCIP's names is checked against SCIP."""
    return Scip().read_space(source)[0] if is_meant_for_scip(source) else read_outside_space(source)
