"""The commands. Results go to standard output, and all else to standard error."""

import dataclasses
import json
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

import scip_anytime as api
from scip_anytime.cli import options
from scip_anytime.cli.display import printable, progress_display, wrapped
from scip_anytime.cli.options import CONFIG_HELP, one_of
from scip_anytime.cli.solve_command import solve
from scip_anytime.report.time_spent import TimeSpent
from scip_anytime.scoring.objectives import OBJECTIVES

_OBJECTIVE_HELP = (
    "What to tune for. hv-cut: good solutions at every moment. proof: the time to prove optimality, or to reach --gap. "
    "final: the last solution. time: the time to the best one. first-solution: the time to any. primal-integral, "
    "primal-dual-integral: a gap, summed over time. hv, whv-qual, whv-xqual: the paper's hypervolumes.  "
    "[default: hv-cut]"
)


def _say(paragraphs: Iterable[str]) -> None:
    width = min(shutil.get_terminal_size().columns, 110)
    for paragraph in map(printable, paragraphs):
        click.echo(wrapped(paragraph, width) if sys.stdout.isatty() else paragraph)


def _say_verdict(table: str, summary: dict[str, Any]) -> None:
    place = summary["paragraphs_before_the_table"]
    before, after = summary["verdict"][:place], summary["verdict"][place:]
    _say(before)
    if table:
        click.echo(f"\n{printable(table)}")
        _say([summary["references"], ""] if after else [summary["references"]])
    _say(after)


def _say_tuning(table: str, summary: dict[str, Any], out: Path, settings: str) -> None:
    _say_verdict(table, summary)
    _say([f"\nChanges: {'; '.join(summary['ideas'])}."] if summary["ideas"] else [""])
    lines = [
        f"Runs:     {summary['runs']:,} in the search, and {summary['test']['runs']:,} in the test",
        *([settings] if settings else []),
        f"Report:   {out / 'report.html'}",
        *(f"{place + ':':13} {command}" for place, command in summary["next"].items()),
    ]
    click.echo(printable("\n".join(lines)))


def _show(evaluation: "api.Evaluation") -> None:
    if evaluation.out and evaluation.summary["kind"] == "tune":
        _say_tuning(evaluation.table, evaluation.summary, evaluation.out, "")
        return
    _say_verdict(evaluation.table, evaluation.summary)
    if evaluation.ranks:
        click.echo(f"\n{printable(evaluation.ranks)}")
    if evaluation.out:
        click.echo(printable(f"\nReport: {evaluation.out / 'report.html'}"))


@click.command()
@click.argument("instances", nargs=-1, required=True)
@click.option("--test", multiple=True, metavar="PATH", help="Instances for the final test.  [default: hold some back]")
@click.option("--test-latest", type=int, metavar="N", help="Test on the last N instances, by their names.")
@options.limits
@options.cores
@options.gap
@click.option("--max-time", metavar="TIME", help="Wall time for the search: 90, 90s, 10m, 2h.  [default: 1h at most]")
@click.option("--max-runs", type=int, metavar="N", help="Runs for the search.")
@click.option("--objective", type=one_of(*OBJECTIVES), metavar="NAME", help=_OBJECTIVE_HELP)
@click.option(
    "--method", type=one_of("fast", "ifrace"), default="fast", show_default=True, help="ifrace is the paper's."
)
@click.option("--schedule", is_flag=True, help="Tune for the solve command: with LNS, and a warm start if that pays.")
@click.option(
    "--recall/--no-recall", default=True, help="Whether a schedule may have a warm start from other instances."
)
@click.option("--space", metavar="NAME|FILE", help="anytime, full, or a TOML, irace or PCS file.  [default: anytime]")
@options.selection
@click.option("--base-settings", metavar="X.set", help="Settings that hold in every run, and go into the export.")
@click.option("--baseline", metavar="CONFIG", help="The settings to beat, in place of the defaults.")
@click.option(
    "--initial", multiple=True, metavar="CONFIG", help="To start from: also irace's table, or a folder of .sol files."
)
@options.solu
@options.at
@options.workers
@options.target
@click.option("--seed", type=int, default=0, show_default=True, help="For the search's own random choices.")
@options.out
def tune(**arguments: Any) -> None:
    """Find better settings. INSTANCES are files, folders or lists of files."""
    with progress_display() as show:
        result = api.tune(**arguments, on_progress=show)
    settings = f"Settings: {result.settings_file} ({result.summary['changed_parameters']} changed)"
    _say_tuning(result.table, result.summary, result.out, settings)


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--seeds", type=int, help="For each test instance.  [default: three times as many as so far]")
@options.reopening
def retest(**arguments: Any) -> None:
    """Test the winner of tune with more seeds, and write its verdict and its settings again."""
    with progress_display() as show:
        evaluation = api.retest(**arguments, on_progress=show)
    _show(evaluation)


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--max-time", default="100s", show_default=True, metavar="TIME", help="Wall time for the runs.")
@options.reopening
def explain(**arguments: Any) -> None:
    """Measure what each change of tune's winner is worth, and offer shorter settings. Repeat it to add runs."""
    with progress_display() as show:
        found = api.explain(**arguments, on_progress=show).summary["explanation"]
    folder, (before, after) = Path(arguments["folder"]), found["ends"]
    runs = f"{found['blocks']} runs each of {found['horizon']:g} s on training instances"
    _say([f"From the defaults to the winner, the {found['measure']} goes from {before:.3g} to {after:.3g}, in {runs}."])
    _say(filter(None, [found["doubt"]]))
    rows = [
        f"{row['step']:+6.0%} ± {row['step_margin']:<5.0%} {row['reached']:6.0%}   "
        f"{-row['without']:+6.0%} ± {row['without_margin']:<5.0%} {row['words']}"
        for row in found["path"]
    ]
    heading = ["", "Shares of that gain, with 95% margins:", f"{'adds':>6}{'so far':>15}   {'taken back alone':16}"]
    short = [f"Shorter: {folder / found['short_file']} (the first {found['short_ideas']})"] if found["short"] else []
    table = [*heading, *rows] if rows else []
    click.echo(printable("\n".join([*table, "", *short, f"Report:  {folder / 'report.html'}"])))


@click.command()
@click.argument("instances", nargs=-1, required=True)
@click.option(
    "--config",
    "configs",
    multiple=True,
    required=True,
    metavar="CONFIG",
    help=f"{CONFIG_HELP} LABEL=CONFIG names it. Repeats.",
)
@click.option("--seeds", type=int, default=1, show_default=True, help="Runs of each configuration on each instance.")
@options.limits
@options.cores
@options.gap
@options.solu
@click.option("--stop-at-optimum", is_flag=True, help="Save time: end a run at its instance's =opt= value in --solu.")
@options.at
@options.workers
@options.target
@options.target_space
@options.out
def evaluate(**arguments: Any) -> None:
    """Compare configurations on the same INSTANCES and seeds."""
    with progress_display() as show:
        evaluation = api.evaluate(**arguments, on_progress=show)
    _show(evaluation)


@click.command()
@click.argument("instance")
@click.option("--config", default="default", show_default=True, metavar="CONFIG", help=CONFIG_HELP)
@options.limits
@options.cores
@options.gap
@click.option("--seed", type=int, default=0, show_default=True, help="SCIP's seed shift.")
@options.solu
@options.target
@options.target_space
@click.option("--log", metavar="FILE", help="Keep SCIP's own log and statistics.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def run(as_json: bool, **arguments: Any) -> None:
    """Solve INSTANCE once, and print its profile. The exit status is 1 if the run fails."""
    result = api.run(**arguments)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(result)))
    else:
        lines = [f"{seconds:10.3f}  {value:.12g}" for seconds, value in result.profile]
        lines = [f"{'seconds':>10}  objective ({result.sense})", *lines] if lines else ["No solution."]
        spent = TimeSpent(**result.time_spent).rows() if result.time_spent else {}
        lines += [f"{title + ':':20}{text}" for title, text in spent.items()]
        lines += [f"dual bound {bound:.12g}" for _, bound in (result.bounds or ())[-1:]]
        click.echo(
            printable("\n".join([*lines, f"{result.status} after {result.seconds:.2f} s", result.detail]).rstrip())
        )
    if result.failed:
        sys.exit(1)


@click.command()
@click.argument("profiles", metavar="PROFILES.csv")
@click.option("--time-limit", required=True, metavar="TIME", help="The seconds that each run had.")
@click.option("--sense", type=one_of("min", "max"), help="[default: min, unless the values only ever rise]")
@options.solu
@options.at
@click.option("--out", metavar="DIR", help="Write the tables and the report here.")
def score(**arguments: Any) -> None:
    """Compare any solver's profiles. The rows are config, instance, seed, time, objective."""
    _show(api.score(**arguments))


@click.command()
@click.argument("name", metavar="[NAME|FILE]", default="anytime")
@click.option(
    "--format",
    "format_",
    type=one_of("table", "json", "toml", "irace", "irace-3", "irace-forbidden", "pcs"),
    default="table",
)
@options.selection
def space(name: str, format_: str, keep: tuple[str, ...], drop: tuple[str, ...]) -> None:
    """Print a space of parameters. It is anytime (the default), full, or a file."""
    click.echo(api.describe_space(name, format=format_, keep=keep, drop=drop), nl=False)


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--rank", type=int, default=1, show_default=True, help="Which of the elites.")
@click.option(
    "--format",
    type=one_of("set", "json", "python", "scip-batch", "pyomo", "pulp", "ortools", "cvxpy", "linopy", "jump"),
    help="[default: set; python for a schedule; json for another target]",
)
@click.option("--short", is_flag=True, help="The shorter settings that explain has found.")
@click.option("--output", metavar="FILE", help="Write to this file, not to standard output.")
def export(**arguments: Any) -> None:
    """Print the settings that tune found."""
    text = api.export(**arguments)
    if arguments["output"] is None:
        click.echo(text, nl=False)


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="NAME",
    help="For the tables and the box plots: a column of scores.csv, or early_gap. Repeats.",
)
@click.option("--at", metavar="TIME", help="The moment of the early gap.  [default: as the runs were made]")
def report(folder: str, **arguments: Any) -> None:
    """Write the report of DIR again. It comes from the stored runs."""
    _show(api.rebuild_report(folder, **arguments))


@click.group()
def generate() -> None:
    """Make instances."""


@generate.command()
@click.option("--goods", type=int, default=200, show_default=True)
@click.option("--bids", type=int, default=1000, show_default=True)
@click.option("--count", type=int, default=1, show_default=True, help="How many auctions.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--format", type=one_of("lp", "cats"), default="lp", show_default=True)
@click.option("--out", required=True, metavar="DIR", type=Path)
def regions(**arguments: Any) -> None:
    """Combinatorial auctions like the paper's Regions200."""
    for file in api.generate_regions(**arguments):
        click.echo(printable(str(file)))


ALL = [tune, solve, retest, explain, evaluate, run, score, space, export, report, generate]
