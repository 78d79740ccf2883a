"""The check on a folder that is resumed: nothing unlike may be mixed with its runs."""

import dataclasses
from collections.abc import Iterator, Mapping

from scip_anytime.errors import InputError, listing
from scip_anytime.study.record import InstanceRecord, Setup, Study, Work
from scip_anytime.study.store import Store

_RESULTS = (
    "best.set",
    "best.json",
    "schedule.toml",
    "profiles.csv",
    "scores.csv",
    "summary.json",
    "report.html",
    "best-known.solu",
)
_NOT_SHOWN = (
    "space",
    "base settings",
    "held defaults",
    "function's",
    "model's",
    "program's content",
    "content of",
)


def check_same_work(store: Store, work: Work) -> None:
    """Raise InputError, saying what differs, unless the store is new or holds the same work. It may gain instances."""
    if (study := Study.stored_in(store)) is None:
        if strangers := [name for name in _RESULTS if (store.folder / name).exists()]:
            raise InputError(f"holds {strangers[0]}, but no stored runs. Move it, or use another --out", store.folder)
        return
    stored = study.work
    if stored.kind != work.kind:
        raise InputError(f"holds the output of {stored.kind}, not of {work.kind}. Use another --out", store.folder)
    differences = [
        *_setup_differences(stored.setup, work.setup),
        *_instance_differences("training", stored.training_instances, work.training_instances),
        *_instance_differences(
            "test", stored.test_instances if stored.split != "fresh-seeds" else {}, work.test_instances
        ),
    ]
    if differences and work.kind != "score":  # its runs are a copy of a file, and are replaced
        cause = f"holds runs that cannot be mixed with these: {'; '.join(differences)}. Use another --out"
        raise InputError(cause, store.folder)


def _setup_differences(stored: Setup, wanted: Setup) -> Iterator[str]:
    before, after = _by_name(stored), _by_name(wanted)
    if stored.held_defaults is None:
        del before["held defaults"]
    for name, value in after.items():
        if (old := before.get(name, value)) != value:  # an older release recorded less
            differs = f"differ{'s' * (not name.endswith('s'))}"
            change = f"was {_shown(old)} and is now {_shown(value)}"
            yield f"the {name} {differs if name.startswith(_NOT_SHOWN) else change}"


def _by_name(setup: Setup) -> dict[str, object]:
    fields = {name.replace("_", " "): value for name, value in dataclasses.asdict(setup).items() if name != "identity"}
    return fields | (setup.identity or {})


def _instance_differences(
    role: str, stored: Mapping[str, InstanceRecord], wanted: Mapping[str, InstanceRecord]
) -> Iterator[str]:
    gone = [record.name for key, record in stored.items() if key not in wanted]
    new = [record.name for key, record in wanted.items() if key not in stored]
    for what, names in (
        ("have other contents", [name for name in new if name in gone]),
        ("are missing", [name for name in gone if name not in new]),
    ):
        if names:
            yield f"these {role} instances {what}: {listing(names, 4)}"


def _shown(value: object) -> str:
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
