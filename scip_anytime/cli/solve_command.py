"""`scip-anytime solve`."""

import contextlib
import ctypes
import json
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scip_anytime.cli import options
from scip_anytime.cli.display import printable
from scip_anytime.errors import InputError
from scip_anytime.files import make_folder

if TYPE_CHECKING:
    from scip_anytime import Solution


@click.command()
@click.argument("instance", type=Path)
@click.option("--config", default="anytime", show_default=True, metavar="CONFIG", help=options.CONFIG_HELP)
@click.option("--time-limit", metavar="TIME", help="Wall seconds.  [default: until the proof, or Ctrl-C]")
@options.cores
@click.option("--solution", "file", metavar="FILE", type=Path, help="Always holds the best solution so far.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and the improvements on standard error.")
def solve(instance: Path, config: str, time_limit: str | None, cores: int, file: Path | None, as_json: bool) -> None:
    """Solve INSTANCE, with good solutions early. Without a solution or a proof that there is none, the status is 1."""
    from scip_anytime.api.solve import prepared

    if file:
        _check_place(file, instance)
    solving, profile = prepared(instance, config, time_limit, cores), list[tuple[float, float]]()
    if file:
        file.unlink(missing_ok=True)  # an earlier solve's must not pass for this one's

    def show(solution: "Solution") -> None:
        if file:
            solving.write_solution(file, solution)
        heading = f"{'seconds':>10}  {'objective':>18}  found by\n" * (not profile)
        profile.append((round(solution.seconds, 6), solution.objective))
        click.echo(f"{heading}{solution.seconds:10.3f}  {solution.objective:18.12g}  {solution.source}", err=as_json)

    with _as_scip_needs_it(is_output_taken=as_json):
        solving.solve(show)
    result: dict[str, Any] = {"instance": str(instance), **solving.result(), "profile": profile}
    result["solution"] = str(file) if file and profile else None
    click.echo(json.dumps(result) if as_json else printable(_in_words(result)))
    sys.exit(0 if profile or result["status"] == "infeasible" else 1)


def _check_place(file: Path, instance: Path) -> None:
    if file.exists() and not file.is_file():
        raise InputError("--solution must be a regular file", file)
    if file.exists() and instance.exists() and file.samefile(instance):
        raise InputError("--solution would overwrite the model", file)
    make_folder(file.parent)


def _in_words(result: dict[str, Any]) -> str:
    parts = [f"{result['status']} after {result['seconds']:.2f} s"]
    parts.append("no solution" if result["objective"] is None else f"objective {result['objective']:.12g}")
    parts += [f"dual bound {result['bound']:.12g}"] if result["bound"] is not None else []
    parts += [f"gap {result['gap']:.2%}"] if result["gap"] is not None else []
    return ", ".join(parts) + f"\nSolution: {result['solution']}" * bool(result["solution"])


@contextlib.contextmanager
def _as_scip_needs_it(is_output_taken: bool) -> Iterator[None]:
    """Python cannot heed SIGTERM while SCIP works, and the file is always whole. SCIP answers Ctrl-C in print."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):  # not the main thread
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.SIG_DFL))
        if is_output_taken:
            stack.callback(os.close, output := os.dup(1))
            stack.callback(os.dup2, output, 1)
            os.dup2(2, 1)
        stack.callback(ctypes.CDLL(None).fflush, None)
        yield
