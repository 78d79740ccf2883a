"""From what users give as a configuration, to a label and settings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError, listing
from scip_anytime.runs.target import Instance
from scip_anytime.solvers.protocol import Solver
from scip_anytime.space.expression import Value
from scip_anytime.space.parameter import Settings
from scip_anytime.space.schedule import Schedule
from scip_anytime.space.space import Space
from scip_anytime.study.record import Study
from scip_anytime.study.settings_files import elite_settings
from scip_anytime.study.store import FILE_NAME
from scip_anytime.textfiles import StrPath

Config = StrPath | Mapping[str, Any]
"""`default`, `anytime`, `emphasis:NAME`, a settings or schedule file, a `tune` folder, or the settings themselves."""
Configs = StrPath | Iterable[StrPath] | Mapping[str, Config]


def is_defaults(config: Config) -> bool:
    return config.lower() in ("default", "defaults") if isinstance(config, str) else config == {}


def settings_of(config: Config, solver: Solver, time_limit: float) -> dict[str, Value]:
    if isinstance(config, Mapping):
        return solver.checked(config, "the settings")
    if is_defaults(config):
        return {}
    path = Path(config)
    if path.is_dir():
        if not (path / FILE_NAME).exists() and (path / "schedule.toml").is_file():  # shipped without its store
            return solver.read_settings(path / "schedule.toml", time_limit)
        with Study.open(path) as study:
            return solver.checked(elite_settings(study), str(path))
    return solver.read_settings(config if isinstance(config, str) else path, time_limit)


def labelled(configs: Configs) -> dict[str, Config]:
    if isinstance(configs, Mapping):
        by_label: dict[str, Config] = dict(configs)
    else:
        sources = [configs] if isinstance(configs, str | PathLike) else list(configs)
        plain = [_label(source) for source in sources]
        by_label = {}
        for source, label in zip(sources, plain, strict=True):
            if plain.count(label) > 1 and Path(source).exists():
                label = f"{Path(source).absolute().parent.name}/{label}"
            unique = (f"{label}-{number}" if number > 1 else label for number in range(1, len(sources) + 2))
            by_label[next(each for each in unique if each not in by_label)] = source
    if not by_label:
        raise InputError("no configurations were given")
    return by_label


def _label(source: StrPath) -> str:
    path = Path(source)
    return path.resolve().name if path.is_dir() else path.stem if path.exists() else str(source)


def study_of(config: Config) -> Path | None:
    """The `tune` folder that it is, or is a result of."""
    if isinstance(config, Mapping):
        return None
    folder = Path(config).parent if Path(config).stem in ("best", "schedule", "short", "solutions") else Path(config)
    return folder if (folder / FILE_NAME).is_file() else None


def origin(label: str, config: Config, instances: Sequence[Instance]) -> str | None:
    """For the output of a `tune`: which instances it was tuned on, since a result on those is flattered."""
    if (folder := study_of(config)) is None:
        return None
    with Study.open(folder) as study:
        training = study.work.training_instances
    digests = {key.partition("-")[0] for key in training}
    if seen := [instance.name for instance in instances if instance.key.partition("-")[0] in digests]:
        return (
            f"{label} was tuned on {len(seen)} of these {len(instances)} instances, which flatters it: {listing(seen)}."
        )
    names = [record.name for record in training.values()]
    return f"{label} was tuned on none of these instances, but on {listing(names, 3)}." if names else None


def own_solutions(settings: Mapping[str, Settings], solver: Solver, instances: Sequence[Instance]) -> Iterator[str]:
    """For each configuration that recalls a solution of the very instance that it is run on."""
    for label, each in settings.items():
        for folder in Schedule.of(each).folders:
            if names := [instance.name for instance in solver.solved_in(Path(folder), instances)]:
                cause = f"{folder} holds the own solution of {len(names)} of these {len(instances)} instances"
                yield f"{cause}, which flatters {label}: {listing(names)}."


def stored_space(configs: Iterable[Config]) -> Space | None:
    """That of the first `tune` folder among them."""
    for config in configs:
        if not isinstance(config, Mapping) and Path(config, FILE_NAME).is_file():
            with Study.open(Path(config)) as study:
                return study.space if study.work.space else None
    return None
