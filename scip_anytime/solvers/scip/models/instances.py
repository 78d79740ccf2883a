"""From users' files to instances that SCIP is known to load."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from scip_anytime.errors import listing
from scip_anytime.runs.target import Instance
from scip_anytime.solvers.protocol import Checked
from scip_anytime.solvers.scip.models.dialects.mender import Counts
from scip_anytime.solvers.scip.models.inspection import inspected
from scip_anytime.solvers.scip.models.loading import Build
from scip_anytime.solvers.scip.models.modelfile import Copy, clean_copy
from scip_anytime.solvers.user_files import file_digest, unique_names, with_progress
from scip_anytime.space.expression import Value

log = logging.getLogger(__name__)


@dataclass
class Copies:
    instances: list[Instance]
    true_names: dict[str, str] = field(default_factory=dict)
    """Of the variables that have others in the copies."""
    counts: dict[str, Counts] = field(default_factory=dict)
    """By digest."""


def copied(files: Sequence[Path], scratch: Path, checked: Mapping[str, Checked]) -> Copies:
    copies, mended, mends = Copies([]), list[str](), set[str]()
    for name, file in with_progress("Reading", zip(unique_names(files), files, strict=True), len(files)):
        copy = clean_copy(
            file, scratch, lambda digest: bool((known := checked.get(Instance.key_of(digest))) and known.copy)
        )
        copies.instances.append(Instance(name, file, copy.file, copy.digest, stored_as=_stored_as(name, copy, checked)))
        copies.true_names |= copy.true_names
        copies.counts |= {copy.digest: copy.counts} if copy.counts else {}
        mended += [name] * bool(copy.mends)
        mends |= copy.mends
    if mended:
        cause = f"Plain SCIP would not read {listing(mended, 3)} as we do, because of {'; '.join(sorted(mends))}"
        log.warning("%s. The runs use a mended copy.", cause)
    return copies


def _stored_as(name: str, copy: Copy, checked: Mapping[str, Checked]) -> str:
    """A store of format 2 knows a mended file by a copy that was laid out otherwise, so once its name must do."""
    if not copy.mends or Instance.key_of(copy.unmended) in checked:
        return ""
    same = (key for key, each in checked.items() if each.copy == copy.digest or (not each.copy and each.name == name))
    return next(same, "").partition("-")[0]


def as_they_are(files: Sequence[Path]) -> Copies:
    named = with_progress("Reading", zip(unique_names(files), files, strict=True), len(files))
    return Copies([Instance(name, file, file, file_digest(file)) for name, file in named])


def with_senses(
    copies: Copies, workers: int, build: Build | None, checked: Mapping[str, Checked]
) -> tuple[list[Instance], dict[str, Value]]:
    """Also the parameters that `build` sets on any of them."""
    instances = copies.instances
    new = [each for each in instances if each.key not in checked]
    found = dict(
        with_progress("Checking", inspected(new, workers, build, copies.counts), len({each.digest for each in new}))
    )
    # A pricer brings its variables later.
    if aimless := [each.name for each in new if not found[each.digest].has_objective and not build]:
        log.warning("No objective, so only the time to a first solution counts: %s", listing(aimless))
    facts = ((each, checked.get(each.key) or found[each.digest]) for each in instances)
    own = {name: value for each in found.values() for name, value in each.own_parameters.items()}
    return [replace(each, sense=known.sense, constant=known.constant) for each, known in facts], own
