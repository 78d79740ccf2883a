"""From users' files to instances that SCIP is known to load."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from scip_anytime.errors import listing
from scip_anytime.runs.target import Instance
from scip_anytime.solvers.protocol import Checked
from scip_anytime.solvers.scip.models.inspection import inspected
from scip_anytime.solvers.scip.models.loading import Build
from scip_anytime.solvers.scip.models.modelfile import clean_copy
from scip_anytime.solvers.user_files import file_digest, unique_names, with_progress
from scip_anytime.space.expression import Value

log = logging.getLogger(__name__)


def copied(
    files: Sequence[Path], scratch: Path, checked: Mapping[str, Checked]
) -> tuple[list[Instance], dict[str, str]]:
    """Also the true names of the variables that have others in the copies."""
    instances, mended, mends, true_names = [], [], set[str](), dict[str, str]()
    for name, file in with_progress("Reading", zip(unique_names(files), files, strict=True), len(files)):
        copy = clean_copy(file, scratch, lambda digest: Instance.key_of(digest) in checked)
        instances.append(Instance(name, file, copy.file, copy.digest))
        mended += [name] * bool(copy.mends)
        mends |= copy.mends
        true_names |= copy.true_names
    if mended:
        cause = f"Plain SCIP would not read {listing(mended, 3)} as we do, because of {'; '.join(sorted(mends))}"
        log.warning("%s. The runs use a mended copy.", cause)
    return instances, true_names


def as_they_are(files: Sequence[Path]) -> list[Instance]:
    named = with_progress("Reading", zip(unique_names(files), files, strict=True), len(files))
    return [Instance(name, file, file, file_digest(file)) for name, file in named]


def with_senses(
    instances: Sequence[Instance], workers: int, build: Build | None, checked: Mapping[str, Checked]
) -> tuple[list[Instance], dict[str, Value]]:
    """Also the parameters that `build` sets on any of them."""
    new = [each for each in instances if each.key not in checked]
    found = dict(with_progress("Checking", inspected(new, workers, build), len({each.digest for each in new})))
    # A pricer brings its variables later.
    if aimless := [each.name for each in new if not found[each.digest].has_objective and not build]:
        log.warning("No objective, so only the time to a first solution counts: %s", listing(aimless))
    facts = ((each, checked.get(each.key) or found[each.digest]) for each in instances)
    own = {name: value for each in found.values() for name, value in each.own_parameters.items()}
    return [replace(each, sense=known.sense, constant=known.constant) for each, known in facts], own
