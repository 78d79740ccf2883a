"""What users give to `tune`, `evaluate` and `run`: configurations with their labels and origins, and instances."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Self

from scip_anytime.api.options import Config, Limits, Paths, path_of, plan_of
from scip_anytime.archive import MOST_IN_A_WARM_START, ArchivedSolution
from scip_anytime.errors import InputError, listing
from scip_anytime.files import STORE_FILE, StrPath, read_text
from scip_anytime.plan import OWN_SOLUTIONS, Plan, Value
from scip_anytime.runs.target import Instance
from scip_anytime.scip.solution_files import labels_in, solutions_in
from scip_anytime.space.irace_format import read_table
from scip_anytime.space.space import Space
from scip_anytime.study.exporting import MEMBER_FILE
from scip_anytime.study.record import Launch, Setup, Study
from scip_anytime.targets.kinds import SolverOptions, refuse_models
from scip_anytime.targets.protocol import Solver

Configs = StrPath | Iterable[StrPath] | Mapping[str, Config]


def labelled(configs: Configs) -> dict[str, Config]:
    if isinstance(configs, Mapping):
        by_label: dict[str, Config] = dict(configs)
    else:
        sources = [configs] if isinstance(configs, str | PathLike) else list(configs)
        named = list(map(_named, sources))
        plain, by_label = [label for label, _ in named], {}
        for (label, source), given in zip(named, sources, strict=True):
            if source is given and plain.count(label) > 1 and (path := path_of(source)) and path.exists():
                label = f"{path.absolute().parent.name}/{label}"
            unique = (f"{label}-{number}" if number > 1 else label for number in range(1, len(sources) + 2))
            by_label[next(each for each in unique if each not in by_label)] = source
    if not by_label:
        raise InputError("no configurations were given")
    return by_label


def _named(source: StrPath) -> tuple[str, StrPath]:
    """It may be `LABEL=CONFIG`, unless a file has that very name."""
    if (path := path_of(source)) and path.exists():
        return path.resolve().name if path.is_dir() else path.stem, source
    label, _, config = str(source).partition("=")
    return (label, config) if label and config else (str(source), source)


def as_typed(by_label: Mapping[str, Config]) -> list[Config]:
    """For a command that repeats these configurations under the same labels."""
    return [
        each if isinstance(each, Mapping) or _named(each)[0] == label else f"{label}={each}"
        for label, each in by_label.items()
    ]


def study_of(config: Config) -> Path | None:
    """The `tune` folder that it is, or is a result of."""
    path = (given := path_of(config)) and given.resolve()
    while path and not (path / STORE_FILE).is_file():
        is_result = path.stem in ("best", "schedule", "short", OWN_SOLUTIONS) or MEMBER_FILE.fullmatch(path.name)
        path = path.parent if is_result else None
    return path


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


def own_solutions(plans: Mapping[str, Plan], instances: Sequence[Instance]) -> Iterator[str]:
    """A remark for each plan whose warm start has a solution of the very instance that it is run on."""
    for label, plan in plans.items():
        for folder in plan.folders:
            archived = labels_in(Path(folder))
            if names := [each.name for each in instances if any(one.is_of(each.name, each.key) for one in archived)]:
                cause = f"{folder} holds the own solution of {len(names)} of these {len(instances)} instances"
                yield f"{cause}, which flatters {label}: {listing(names)}."


def setup_of(solver: Solver, limits: Limits) -> Setup:
    return Setup(limits.time_limit, solver.target.version(), limits.memory_limit, solver.sense, solver.identity())


def launch_of(choice: SolverOptions, cores: int, configs: Collection[Config] = (), **options: object) -> Launch:
    solver = {name: value for name, value in vars(choice).items() if name != "folder"}
    return Launch.of(configs, cores=cores if cores > 1 else None, **solver, **options)


def stored_space(configs: Iterable[Config]) -> Space | None:
    """That of the first `tune` folder among them."""
    for config in configs:
        if (path := path_of(config)) and (path / STORE_FILE).is_file():
            with Study.open(path) as study:
                return study.space if study.work.space else None
    return None


@dataclass
class Brought:
    """What `--baseline` and `--initial` bring to `tune`."""

    starts: list[dict[str, Value]] = field(default_factory=list)
    """Settings to race. The first stands until something beats it. Of a schedule, these are its opening's."""
    schedule: Plan | None = None
    """The first configuration, if that is a schedule. Its solutions join the study's, and it starts from all."""
    folders: list[Path] = field(default_factory=list)
    """Of solutions, for warm starts."""
    studies: list[Path] = field(default_factory=list)

    @classmethod
    def of(cls, configs: Sequence[Config], solver: Solver, space: Space, takes_schedules: bool) -> Self:
        brought = cls(studies=list(filter(None, map(study_of, configs))))
        for config in configs:
            path = path_of(config)
            if path and path.is_dir() and not any((path / name).exists() for name in (STORE_FILE, "schedule.toml")):
                if next(solutions_in(path), None) is None:
                    raise InputError("neither the output of tune, nor a folder of .sol files", path)
                if not takes_schedules:
                    raise InputError("only a schedule has a warm start for these solutions. Add --schedule", path)
                brought.folders.append(path)
            elif path and (rows := _table_in(path, space)) is not None:
                brought.starts += (solver.tunable(solver.checked(row, str(path)).settings) for row in rows)
            else:
                brought._add(plan_of(config, solver), solver, takes_schedules)
        return brought

    def _add(self, plan: Plan, solver: Solver, takes_schedules: bool) -> None:
        if plan.is_schedule:
            if not takes_schedules:
                raise InputError("only a schedule can start from a schedule. Add --schedule, or give one member's file")
            if not self.starts:
                self.schedule = plan.with_warm_start(OWN_SOLUTIONS) if plan.folders else plan
            self.folders += map(Path, plan.folders)
        self.starts.append(solver.tunable(plan.opening.settings))

    def solutions(self) -> list[ArchivedSolution]:
        """The latest, with room for those that turn out to be of test instances."""
        return [each for folder in self.folders for each in islice(solutions_in(folder), 2 * MOST_IN_A_WARM_START)]


def _table_in(path: Path, space: Space) -> list[dict[str, Value]] | None:
    """A table in irace's format holds several configurations."""
    if not path.is_file() or path.suffix.lower() in (".set", ".toml", ".json"):
        return None
    rows = read_table(read_text(path), path, space)
    return None if rows is None else list(map(space.spelled_out, rows))


def as_paths(paths: Paths) -> list[Path]:
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    refuse_models(*given)
    return [Path(path) for path in given]
