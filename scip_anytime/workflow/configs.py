"""From what users give as a configuration, to a label and settings."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from scip_anytime.errors import InputError
from scip_anytime.runs.store import FILE_NAME, Store
from scip_anytime.runs.target import Instance
from scip_anytime.space.expression import Value
from scip_anytime.textfiles import StrPath
from scip_anytime.workflow.exporting import elite_settings
from scip_anytime.workflow.instances import listing
from scip_anytime.workflow.solvers import Solver

Config = StrPath | Mapping[str, Any]
"""`default`, `emphasis:NAME`, a settings file, a `tune` folder, or the settings themselves."""
Configs = StrPath | Iterable[StrPath] | Mapping[str, Config]


def is_defaults(config: Config) -> bool:
    return config.lower() in ("default", "defaults") if isinstance(config, str) else config == {}


def settings_of(config: Config, solver: Solver) -> dict[str, Value]:
    if isinstance(config, Mapping):
        return solver.checked(config, "the settings")
    if is_defaults(config):
        return {}
    path = Path(config)
    if path.is_dir():
        return solver.checked(elite_settings(path), str(path))
    if not path.exists() and not (solver.is_scip and str(config).lower().startswith("emphasis:")):
        raise InputError("no such file. A configuration is default, emphasis:NAME, a file or a tune folder", path)
    return solver.read_settings(config if isinstance(config, str) else path)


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


def origin(label: str, config: Config, instances: Sequence[Instance]) -> str | None:
    """For the output of a `tune`: which instances it was tuned on, since a result on those is flattered."""
    if isinstance(config, Mapping):
        return None
    folder = Path(config).parent if Path(config).stem == "best" else Path(config)
    if not (folder / FILE_NAME).is_file():
        return None
    with Store(folder) as store:
        training = store.facts().get("training_instances", {})
    digests = {key.partition("-")[0] for key in training}
    if seen := [instance.name for instance in instances if instance.key.partition("-")[0] in digests]:
        return (
            f"{label} was tuned on {len(seen)} of these {len(instances)} instances, which flatters it: {listing(seen)}."
        )
    names = [record["name"] for record in training.values()]
    return f"{label} was tuned on none of these instances, but on {listing(names, 3)}." if names else None


def tune_folders(configs: Iterable[Config]) -> list[Path]:
    return [Path(each) for each in configs if not isinstance(each, Mapping) and Path(each, FILE_NAME).is_file()]
