"""`tune` beside SMAC3 and irace, at equal time on two cores. Each step is kept, so a repeated command goes on.

Both peers get our space, our runner and the primal integral. SMAC3 is the package `smac`, and irace needs `Rscript`.
"""

import io
import json
import shutil
import subprocess
import time
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path

import click
import pandas as pd

import scip_anytime
from benchmarks.common import load_instances, print_setting, scratch
from benchmarks.tuning import Bench
from scip_anytime.plan import Plan, Value
from scip_anytime.runs.pool import LocalPool, run_all
from scip_anytime.runs.target import Instance, Job
from scip_anytime.scip.portfolio import members
from scip_anytime.scip.spaces import built_in_space
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.solving.plans import built_in_plan
from scip_anytime.space.irace_format import irace_name, write_irace
from scip_anytime.space.parameter import Parameter, spell
from scip_anytime.space.pcs_format import write_pcs
from scip_anytime.space.space import Space
from scip_anytime.targets.scip.solver import Scip

CORES = 2
LIMITS = {"regions200": 5.0, "mipcc-rhsobj2": 10.0}
Choices = Mapping[str, object]
"""A peer's value for each active parameter, typed or as text."""


def space_for_peers(has_our_starts: bool) -> Space:
    """Our starts set more than the space has, so each is one value of a further parameter."""
    space = built_in_space("anytime")
    starts = {f"member{number}": each for number, each in enumerate(members(), start=1)}
    start = Parameter("start", "categorical", "none", ("none", *starts), expands=starts)
    return Space([start, *space], space.ordered, space.forbidden, space.implied) if has_our_starts else space


def plan_of(space: Space, choices: Choices) -> Plan:
    """A peer names every parameter. One at its default must not undo a coarse choice, as it would not for us."""
    values = {name: _typed(space.parameters[name], str(value)) for name, value in choices.items()}
    return space.configuration({name: value for name, value in values.items() if value != space.defaults[name]}).plan


def _typed(parameter: Parameter, text: str) -> Value:
    if parameter.is_number:
        return round(float(text)) if parameter.type == "integer" else float(text)
    return next(each for each in parameter.values if spell(each) == text)


@dataclass
class Arena:
    """The wrapper: it runs what a peer asks for, and gives the primal integral."""

    space: Space
    instances: list[Instance]
    references: Mapping[str, float]
    limit: float
    pool: LocalPool
    runs: int = 0

    @property
    def starts(self) -> list[dict[str, str]]:
        """Each as its changes from the defaults."""
        start = self.space.parameters.get("start")
        return [{"start": str(each)} for each in start.values] if start else [{}]

    def submit(self, ticket: Hashable, choices: Choices, instance: int, seed: int) -> None:
        job = Job(self.instances[instance], plan_of(self.space, choices), seed % 1_000_000, self.limit)
        self.pool.submit((ticket, instance), job)

    def costs(self) -> list[tuple[Hashable, float]]:
        """Of the runs that end within a second. A failed one has the worst."""
        costs = []
        for (ticket, place), outcome in self.pool.wait(1.0):
            instance, self.runs = self.instances[place], self.runs + 1
            scale = Scale.of([], instance.sense, self.limit, self.references[instance.name])
            costs.append((ticket, primal_integral(() if outcome.failed else outcome.profile, scale)))
        return costs


def smac(arena: Arena, seconds: float, seed: int, folder: Path) -> Choices:
    from smac import AlgorithmConfigurationFacade as Facade
    from smac import Scenario
    from smac.runhistory import TrialValue

    with warnings.catch_warnings(action="ignore"):  # it deprecates the format, and still reads it
        from ConfigSpace import Configuration
        from ConfigSpace.read_and_write import pcs_new

        space = pcs_new.read(io.StringIO(write_pcs(arena.space)))
    deadline, names = time.monotonic() + seconds, [str(place) for place in range(len(arena.instances))]
    features = {name: [float(name)] for name in names}
    scenario = Scenario(space, None, folder, n_trials=10**6, instances=names, instance_features=features, seed=seed)
    starts = [Configuration(space, {**space.get_default_configuration(), **each}) for each in arena.starts[1:]]
    design = Facade.get_initial_design(scenario, additional_configs=starts)
    tuner = Facade(scenario, initial_design=design, overwrite=True, logging_level=False)
    while time.monotonic() < deadline:
        while arena.pool.free:
            trial = tuner.ask()
            arena.submit(trial, dict(trial.config), int(trial.instance), trial.seed)
        for trial, cost in arena.costs():
            tuner.tell(trial, TrialValue(cost), save=False)
    return dict(tuner.intensifier.get_incumbent())


def irace(arena: Arena, seconds: float, seed: int, folder: Path) -> Choices:
    """It counts runs, so it gets as many as fit into the time. peers.R asks for each step of a race at once."""
    ours = {irace_name(each.name): each.name for each in arena.space}
    plain = arena.space.active_values({})
    rows = [[spell((plain | start).get(name, "NA")) for name in ours.values()] for start in arena.starts]
    (folder / "parameters.txt").write_text(write_irace(arena.space))
    (folder / "starts.txt").write_text("".join(" ".join(row) + "\n" for row in [list(ours), *rows]))
    numbers = map(str, (len(arena.instances), int(CORES * seconds / arena.limit), seed))
    command = ["Rscript", str(Path(__file__).with_suffix(".R")), *numbers]

    def choices(words: list[str]) -> Choices:
        return {ours[name]: value for name, _, value in (each.partition("=") for each in words)}

    with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        asked = []
        for kind, *words in filter(None, map(str.split, process.stdout)):
            if kind == "RUN":
                asked.append((choices(words[2:]), int(words[0]), int(words[1])))
            elif kind == "COSTS?":
                print(*_costs_of(arena, asked), file=process.stdin, flush=True)
                asked = []
            elif kind == "BEST":
                return choices(words)
    raise click.ClickException("irace has ended without a result")


def _costs_of(arena: Arena, runs: list[tuple[Choices, int, int]]) -> list[float]:
    waiting, costs = list(enumerate(runs)), dict[Hashable, float]()
    while len(costs) < len(runs):
        while waiting and arena.pool.free:
            ticket, run = waiting.pop(0)
            arena.submit(ticket, *run)
        costs.update(arena.costs())
    return [costs[ticket] for ticket in range(len(runs))]


PEERS: dict[str, Callable[[Arena, float, int, Path], Choices]] = {"smac": smac, "irace": irace}
TUNERS = [*PEERS, *(f"{each}+starts" for each in PEERS)]
"""With +starts, a peer gets our portfolio."""


def references_for(instances: list[Instance], limit: float, file: Path) -> dict[str, float]:
    """A peer needs a fixed value from which to take gaps. `solve` finds it, and not in the peer's time."""
    if not file.exists():
        runs = run_all(Scip().target, [Job(each, built_in_plan(), 0, limit) for each in instances], CORES)
        file.write_text(json.dumps({job.instance.name: outcome.profile[-1][1] for job, outcome in runs}))
    return json.loads(file.read_text())


def tuned_by_peer(tuner: str, training: Path, limit: float, seconds: float, seed: int, out: Path) -> Path:
    peer, _, starts = tuner.partition("+")
    if not (result := out / f"{tuner}-{seed}.set").exists():
        with scratch() as folder:
            instances, pool = load_instances(training, folder), LocalPool(Scip().target, CORES)
            references = references_for(instances, limit, out / "references.json")
            arena, start = Arena(space_for_peers(bool(starts)), instances, references, limit, pool), time.monotonic()
            try:
                plan = plan_of(arena.space, PEERS[peer](arena, seconds, seed, folder))
            finally:
                pool.close()
        effort = f"{result.stem}: {arena.runs} runs in {time.monotonic() - start:.0f} s"
        result.write_text(Scip().write(plan, "set", [effort], limit))
        print(effort, flush=True)
    return result


def print_shares(scores: pd.DataFrame) -> None:
    """The error of a share is over the test instances. How searches differ shows in the means for each seed."""
    by_seed = scores.pivot_table("primal_integral", "instance", "config")
    tuner_of = {label: label.split()[0] for label in by_seed}
    by_tuner = by_seed.T.groupby(tuner_of).mean().T
    print("\n| Tuner | Mean primal integral | For each seed | That of tune, as a share |\n| --- | --- | --- | --- |")
    for tuner, own in by_tuner.items():
        each_seed = ", ".join(f"{mean:.3f}" for label, mean in by_seed.mean().items() if tuner_of[label] == tuner)
        share = by_tuner.tune.mean() / own.mean()
        error = (by_tuner.tune - share * own).sem() / own.mean()
        print(f"| {tuner} | {own.mean():.3f} | {each_seed} | {share:.2f} ± {error:.2f} |")


@click.command(context_settings={"show_default": True})
@click.argument("data", type=Path)
@click.argument("family", type=click.Choice(list(LIMITS)))
@click.option("--tuner", "tuners", multiple=True, default=TUNERS, type=click.Choice(TUNERS))
@click.option("--seconds", default=300.0, help="For each search.")
@click.option("--seeds", default=3, help="A peer with our starts has only the first.")
@click.option("--instances", default=10, help="Of the test.")
@click.option("--out", default=Path("runs/peers"), type=Path)
def main(data: Path, family: str, tuners: tuple[str, ...], seconds: float, seeds: int, instances: int, out: Path):
    if any(each.startswith("irace") for each in tuners) and not shutil.which("Rscript"):
        raise click.ClickException("irace needs Rscript on the path. conda-forge's r-irace has both")
    print_setting()
    training, limit, out = data / family / "train", LIMITS[family], out / family
    test, configs = sorted((data / family / "test").iterdir())[:instances], dict[str, Path]()
    out.mkdir(parents=True, exist_ok=True)
    for seed in range(1, seeds + 1):
        options = {"time_limit": limit, "max_time": seconds, "seed": seed, "workers": CORES}
        configs[f"tune {seed}"] = Bench(data, out).tune(f"tune-{seed}", training, test, **options)
        for tuner in (each for each in tuners if each in PEERS or seed == 1):
            configs[f"{tuner} {seed}"] = tuned_by_peer(tuner, training, limit, seconds, seed, out)
    print_shares(scip_anytime.evaluate(test, configs, time_limit=limit, out=out / "test").scores)


if __name__ == "__main__":
    main()
