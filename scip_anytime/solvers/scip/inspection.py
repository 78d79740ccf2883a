"""Having SCIP read every instance before any run, in a child process, since its readers can crash."""

import contextlib
import logging
import re
from collections.abc import Sequence
from dataclasses import replace

from scip_anytime.errors import InputError
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Ending, Instance, Job, Reporter
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.solvers.scip.catalogue import quiet_model
from scip_anytime.solvers.scip.target import ScipTarget

log = logging.getLogger(__name__)

_PATIENCE = 60.0


class _Inspector(ScipTarget):
    def solve(self, job: Job, reporter: Reporter) -> Ending:
        model = quiet_model()
        model.readProblem(str(job.instance.file))
        variables = model.getVars()
        # Modelling tools write a constant as the cost of a fixed variable.
        fixed = (each for each in variables if each.getLbOriginal() == each.getUbOriginal())
        notes = {
            "sense": model.getObjectiveSense()[:3],
            "constant": model.getObjoffset() + sum(each.getObj() * each.getLbOriginal() for each in fixed),
            "variables": len(variables),
            "has_objective": any(variable.getObj() for variable in variables),
        }
        return Ending(Status.FINISHED, notes=notes)


def inspected(instances: Sequence[Instance], workers: int) -> list[Instance]:
    """The instances with their senses. Raises InputError for the first that is not a model."""
    jobs = [Job(instance, {}, 0, _PATIENCE) for instance in {i.digest: i for i in instances}.values()]
    facts = {}
    with contextlib.closing(run_all(_Inspector(), jobs, workers)) as outcomes:
        for job, outcome in outcomes:
            if outcome.status != Status.FINISHED:
                raise _unreadable(job.instance, outcome)
            if not outcome.notes["variables"]:
                raise InputError("not a model: SCIP finds no variables in it", job.instance.source)
            facts[job.instance.digest] = outcome.notes
    if aimless := [instance.name for instance in instances if not facts[instance.digest]["has_objective"]]:
        log.warning("No objective, so only the time to a first solution counts: %s", ", ".join(aimless))
    return [replace(i, sense=facts[i.digest]["sense"], constant=facts[i.digest]["constant"]) for i in instances]


def _unreadable(instance: Instance, outcome: Outcome) -> InputError:
    complaint = re.search(r"ERROR: (.+)", outcome.detail)
    cause = complaint[1] if complaint else outcome.detail.partition("\n")[0]
    line = re.search(r"\bline:? (\d+)", outcome.detail, re.IGNORECASE)
    cause = cause.replace(str(instance.file), instance.source.name).strip()
    return InputError(f"SCIP cannot read it: {cause[:200]}", instance.source, int(line[1]) if line else None)
