"""From users' files to instances. SCIP loads each in a child process, since its readers and users' code can crash."""

import contextlib
import inspect
import logging
import math
import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pyscipopt import Model

from scip_anytime.errors import InputError, listing
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Ending, Instance, Job, Reporter
from scip_anytime.scip.catalogue import quiet_model, scip_version
from scip_anytime.scip.dialects.mender import Counts
from scip_anytime.scip.model_files import NO_VARIABLES, Copy, check_counts, clean_copy, unreadable
from scip_anytime.scip.native import Native
from scip_anytime.scoring.outcome import Outcome, Sense, Status
from scip_anytime.solving.hooks import has_own_handlers
from scip_anytime.targets.protocol import EarlierCheck
from scip_anytime.targets.scip.loading import Build, Loaded, built
from scip_anytime.targets.user_files import file_digest, unique_names, with_progress

log = logging.getLogger(__name__)

_PATIENCE = 600.0
_BATCH = 50  # a child costs more than a small instance does


@dataclass(frozen=True)
class Findings:
    sense: Sense
    constant: float
    variables: int
    has_objective: bool
    own_parameters: dict[str, Any]
    """Those that the user's code has set."""
    has_own_handlers: bool
    counts: list[int] | None
    """As in `Counts`, if they were asked for."""


@dataclass(frozen=True)
class _Inspector:
    batches: dict[str, Sequence[Instance]]
    """By the digest of the first, which the job names."""
    build: Build | None
    build_file: str
    counted: frozenset[str]
    starts_programs = only_relays = False

    def warm_up(self) -> None:
        scip_version()

    def version(self) -> str:
        return scip_version()

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        reader, found = quiet_model(), {}
        for instance in self.batches[job.instance.digest]:
            if self.build is None:
                reader.readProblem(str(instance.file))
            try:
                loaded = built(self.build, instance.file) if self.build else Loaded(reader)
            except (Exception, SystemExit) as error:
                return Ending(Status.FINISHED, _users_traceback(error, self.build_file))
            found[instance.digest] = vars(_findings(loaded.model, loaded.own, instance.digest in self.counted))
        return Ending(Status.FINISHED, notes={"findings": found})


def _users_traceback(error: BaseException, build_file: str) -> str:
    """Code that was pickled whole has lost the name of its file."""
    frames = [
        traceback.FrameSummary(
            build_file if each.filename == "<dynamic-code>" else each.filename, each.lineno, each.name
        )
        for each in traceback.extract_tb(error.__traceback__)[2:]  # the first two are ours
    ]
    return "".join([*traceback.format_list(frames), *traceback.format_exception_only(error)]).rstrip()


def _findings(model: Model, own: frozenset[str], is_counted: bool) -> Findings:
    variables = model.getVars()
    costly = [each for each in variables if each.getObj()]
    # Modelling tools write a constant as the cost of a fixed variable.
    fixed = (each for each in costly if each.getLbOriginal() == each.getUbOriginal())
    constant = model.getObjoffset() + sum(each.getObj() * each.getLbOriginal() for each in fixed)
    parameters = {name: model.getParam(name) for name in own}
    native = Native(model)
    has_handlers, counts = has_own_handlers(native), list(native.counts()) if is_counted else None
    return Findings(
        model.getObjectiveSense()[:3], constant, len(variables), bool(costly), parameters, has_handlers, counts
    )


def inspected(
    instances: Sequence[Instance], workers: int, build: Build | None, counts: Mapping[str, Counts]
) -> Iterator[tuple[str, Findings]]:
    """By digest, as they come. Raises InputError for the first that is not a model, or has not these `counts`."""
    unique = list({instance.digest: instance for instance in instances}.values())
    size = max(min(_BATCH, math.ceil(len(unique) / workers / 4)), 1)
    batches: dict[str, Sequence[Instance]] = {
        unique[at].digest: unique[at : at + size] for at in range(0, len(unique), size)
    }
    jobs = [Job(batch[0], Plan(), 0, _PATIENCE) for batch in batches.values()]
    build_file = build.__code__.co_filename if inspect.isfunction(build) else "?"
    with contextlib.closing(
        run_all(_Inspector(batches, build, build_file, frozenset(counts)), jobs, workers)
    ) as outcomes:
        for job, outcome in outcomes:
            batch = batches[job.instance.digest]
            if not outcome.notes and len(batch) == 1:
                raise _unusable(job.instance, outcome, build)
            for instance in batch:
                if not outcome.notes:  # one by one, to find which is at fault
                    yield from inspected([instance], 1, build, counts)
                elif (findings := Findings(**outcome.notes["findings"][instance.digest])).variables or build:
                    if findings.counts:
                        check_counts(counts[instance.digest], Counts(*findings.counts), instance.source)
                    yield instance.digest, findings
                else:
                    raise InputError(NO_VARIABLES, instance.source)


def _unusable(instance: Instance, outcome: Outcome, build: Build | None) -> InputError:
    if build:
        return InputError(f"{getattr(build, '__name__', 'the model')} fails on it:\n{outcome.detail}", instance.source)
    return unreadable(outcome.detail, instance.file, instance.source)


@dataclass
class Copies:
    instances: list[Instance]
    true_names: dict[str, str] = field(default_factory=dict)
    """Of the variables that have others in the copies."""
    counts: dict[str, Counts] = field(default_factory=dict)
    """By digest."""


def copied(files: Sequence[Path], scratch: Path, checked: Mapping[str, EarlierCheck]) -> Copies:
    copies, mended, mends = Copies([]), list[str](), set[str]()
    for name, file in with_progress("Reading", zip(unique_names(files), files, strict=True), len(files)):
        copy = clean_copy(
            file, scratch, lambda digest: bool((known := checked.get(Instance.key_of(digest))) and known.copy)
        )
        copies.instances.append(Instance(name, file, copy.file, copy.digest, stored_as=_stored_as(name, copy, checked)))
        copies.true_names |= copy.true_names
        copies.counts |= {copy.digest: copy.counts} if copy.counts else {}
        if copy.mends:
            mended.append(name)
        mends |= copy.mends
    if mended:
        cause = f"Plain SCIP would not read {listing(mended, 3)} as we do, because of {'; '.join(sorted(mends))}"
        log.warning("%s. The runs use a mended copy.", cause)
    return copies


def _stored_as(name: str, copy: Copy, checked: Mapping[str, EarlierCheck]) -> str:
    """A store of format 2 knows a mended file by a copy that was laid out otherwise, so once its name must do."""
    if not copy.mends or Instance.key_of(copy.unmended) in checked:
        return ""
    same = (key for key, each in checked.items() if each.copy == copy.digest or (not each.copy and each.name == name))
    return next(same, "").partition("-")[0]


def as_they_are(files: Sequence[Path]) -> Copies:
    named = with_progress("Reading", zip(unique_names(files), files, strict=True), len(files))
    return Copies([Instance(name, file, file, file_digest(file)) for name, file in named])


def with_findings(
    copies: Copies, workers: int, build: Build | None, checked: Mapping[str, EarlierCheck]
) -> list[Instance]:
    """The instances with their senses and constants, and with the parameters that `build` sets on any of them."""
    instances = copies.instances
    new = [each for each in instances if each.key not in checked]
    found = dict(
        with_progress("Checking", inspected(new, workers, build, copies.counts), len({each.digest for each in new}))
    )
    # A pricer brings its variables later.
    if aimless := [each.name for each in new if not found[each.digest].has_objective and not build]:
        log.warning("No objective, so only the time to a first solution counts: %s", listing(aimless))
    facts = ((each, checked.get(each.key) or found[each.digest]) for each in instances)
    has_handlers = any(each.has_own_handlers for each in found.values())
    own = {name: value for each in found.values() for name, value in each.own_parameters.items()}
    return [
        replace(
            each,
            sense=known.sense,
            constant=known.constant,
            own_settings=own,
            has_own_handlers=has_handlers,
            true_names=copies.true_names,
        )
        for each, known in facts
    ]
