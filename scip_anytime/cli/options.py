"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def one_of(*values: str) -> click.Choice[str]:
    return click.Choice(values, case_sensitive=False)


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


CONFIG_HELP = "default, anytime, emphasis:NAME, a .set file, a schedule or a tune folder."

cores = click.option("--cores", type=int, default=1, metavar="N", help="Cores for each solve.  [default: 1]")
gap = click.option("--gap", metavar="SHARE", help="A run is done at this MIP gap: 1% or 0.01.")
solu = click.option("--solu", metavar="FILE", help="Known optima or best values, to check answers and measure gaps.")
at = click.option("--at", metavar="TIME", help="The early moment at which gaps are compared.  [default: limit / 30]")
limits = _together(
    click.option("--time-limit", default="300", show_default=True, metavar="TIME", help="CPU seconds for one run."),
    click.option("--memory-limit", type=float, metavar="MB", help="A run that takes more memory has failed."),
)
_workers = click.option("--workers", type=int, metavar="N", help="Runs at a time.  [default: what the cores allow]")
workers = _together(
    _workers,
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://head:8786."),
)
target = _together(
    click.option("--model", metavar="FILE.py:FUNCTION", help="Builds a pyscipopt.Model from each instance's file."),
    click.option("--target", metavar="COMMAND", help="Not SCIP, but 'solver {instance} {seed} {time_limit} {params}'."),
    click.option(
        "--target-pattern", metavar="REGEX", help="Finds seconds and objective in a line of the target's log."
    ),
    click.option(
        "--sense", type=one_of("min", "max"), help="Whether the target minimises or maximises.  [default: min]"
    ),
)
target_space = click.option("--space", metavar="FILE", help="The target's parameters, for their switches and defaults.")
out = click.option(
    "--out", metavar="DIR", help="Output folder; give it again to resume.  [default: a new one in runs/]"
)
selection = _together(
    click.option(
        "--keep", multiple=True, metavar="PATTERN", help="Only these parameters, such as 'heuristics/*'. Repeats."
    ),
    click.option("--drop", multiple=True, metavar="PATTERN", help="Leave these parameters at their defaults. Repeats."),
)
reopening = _together(
    click.option("--instances", multiple=True, metavar="PATH", help="Where the instances are, if they have moved."),
    click.option(
        "--model", metavar="FILE.py:FUNCTION", help="Where the code that builds the models is, if it has moved."
    ),
    _workers,
    click.option(
        "--scheduler", metavar="ADDRESS|local", help="A Dask cluster, or this machine.  [default: as for tune]"
    ),
)
