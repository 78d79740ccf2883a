"""SCIP as a kind of solver."""

import importlib.metadata
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scip_anytime.archive import ArchivedSolution
from scip_anytime.errors import InputError, listing
from scip_anytime.files import StrPath
from scip_anytime.machine import available_cores
from scip_anytime.plan import Idea, Plan, Settings, Value
from scip_anytime.runs.target import Instance, Target
from scip_anytime.scip import portfolio
from scip_anytime.scip.catalogue import catalogue, scip_version, unfixed
from scip_anytime.scip.exports import EXPORTS
from scip_anytime.scip.ideas import ideas_of
from scip_anytime.scip.model_files import model_format, read_model
from scip_anytime.scip.safety import is_limit_or_seed, loosens_tolerances
from scip_anytime.scip.setfile import changed_settings, write_settings
from scip_anytime.scip.spaces import BUILT_IN, built_in_space, space_from_irace, space_from_toml
from scip_anytime.scoring.objectives import Goal
from scip_anytime.solving import plans
from scip_anytime.solving.schedule_file import schedule_files
from scip_anytime.space.files import read_space_file, space_digest
from scip_anytime.space.parameter import spell
from scip_anytime.space.space import Space
from scip_anytime.targets.protocol import EarlierCheck, Solver
from scip_anytime.targets.scip.instances import as_they_are, copied, with_findings
from scip_anytime.targets.scip.loading import Build, built
from scip_anytime.targets.scip.origins import traced
from scip_anytime.targets.scip.run import ScipTarget
from scip_anytime.targets.user_files import data_fingerprint, function_fingerprint

log = logging.getLogger(__name__)


class Scip(Solver):
    kind = "scip"
    formats = ("set", *EXPORTS)
    takes_schedules = gives_bounds = True

    def __init__(self, build: Build | None = None) -> None:
        self._build = build
        self.target: Target = ScipTarget(build)

    def identity(self) -> dict[str, str]:
        if self._build is None:
            return {}
        return {"model's code": function_fingerprint(self._build), "model's data": data_fingerprint(self._build)}

    def versions(self) -> dict[str, str]:
        return {"scip": scip_version().removeprefix("SCIP "), "pyscipopt": importlib.metadata.version("pyscipopt")}

    def is_instance(self, file: Path) -> bool:
        return bool(self._build or model_format(file))

    def instances(
        self, files: Sequence[Path], scratch: Path, workers: int | None, checked: Mapping[str, EarlierCheck] = {}
    ) -> list[Instance]:
        copies = as_they_are(files) if self._build else copied(files, scratch, checked)
        cores = min(available_cores(), workers or len(files))  # a cluster's workers are not here
        return with_findings(copies, cores, self._build, {} if self._build else checked)

    def traced(self, solutions: Sequence[ArchivedSolution], instances: Sequence[Instance]) -> list[ArchivedSolution]:
        build = self._build
        return traced(
            solutions, instances, lambda each: built(build, each.file).model if build else read_model(each.file, {})
        )

    def read_plan(self, source: str | Path) -> Plan:
        return plans.read_plan(source)

    def checked(self, settings: Mapping[str, Any], source: str) -> Plan:
        return plans.checked(settings, source)

    def ideas(self, settings: Settings) -> list[Idea]:
        return ideas_of(settings)

    def is_loose(self, plan: Plan) -> bool:
        return any(loosens_tolerances(member.settings) for member in plan)

    def changes(self, settings: Settings) -> dict[str, Value]:
        return changed_settings(settings)

    def complete(self, plan: Plan) -> Plan:
        return plan if plan.is_schedule else Plan.plain(changed_settings(plan.settings))

    def tunable(self, settings: Settings) -> dict[str, Value]:
        changes = changed_settings(settings)
        if ignored := sorted(filter(is_limit_or_seed, changes)):
            log.warning(
                "Ignored %s in what the search starts from. Tuned settings hold no limits or seeds.", listing(ignored)
            )
        return {name: value for name, value in changes.items() if name not in ignored}

    def plain(self, settings: Settings) -> dict[str, Value]:
        return unfixed(settings)

    def read_space(self, source: StrPath | None) -> tuple[Space, str]:
        if (source := source or "anytime") in BUILT_IN:
            return built_in_space(str(source)), str(source)
        if not Path(source).exists():
            raise InputError(f"no such file, and no built-in space ({', '.join(BUILT_IN)})", source)
        space = read_space_file(Path(source), space_from_toml, space_from_irace)
        return space, space_digest(space)

    def describe(self, name: str) -> tuple[str, str]:
        entry = catalogue().get(name)
        return (spell(entry.default), entry.description) if entry else ("", "")

    def portfolio(self, goal: Goal) -> list[Settings]:
        return {"proof": portfolio.proving_members, "first solution": portfolio.finding_members}.get(
            goal, portfolio.members
        )()

    def write(self, plan: Plan, format: str, heading: Sequence[str], time_limit: float) -> str:
        if format != "set":
            return EXPORTS[format](plan, heading, time_limit)
        if plan.is_schedule:
            raise InputError(
                "a schedule does not fit into one .set file. Give it to scip_anytime.solve, or use --format python"
            )
        return write_settings(plan.settings, heading)

    def files(self, file: Path, plan: Plan, heading: Sequence[str]) -> dict[Path, str]:
        if file.suffix == ".toml":
            return schedule_files(file, plan, heading)
        return super().files(file, plan, heading)
