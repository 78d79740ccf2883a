"""`scip-anytime solve`."""

import contextlib
import ctypes
import dataclasses
import json
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import scip_anytime as api
from scip_anytime.api.options import seconds
from scip_anytime.cli import options
from scip_anytime.cli.display import printable


@click.command()
@click.argument("instance", type=Path)
@click.option("--config", default="anytime", show_default=True, metavar="CONFIG", help=options.CONFIG_HELP)
@click.option("--time-limit", metavar="TIME", help="Wall seconds.  [default: until the proof, or Ctrl-C]")
@options.cores
@options.gap
@click.option("--start", metavar="PATH", help="A solution file, or a folder of them, for a warm start.")
@click.option("--solution", metavar="PATH", help="A file that always holds the best so far, or a folder for a new one.")
@click.option("--log", metavar="FILE", help="Keep SCIP's own log.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and the improvements on standard error.")
def solve(instance: Path, as_json: bool, **arguments: Any) -> None:
    """Solve INSTANCE, with good solutions early. Without a solution or a proof that there is none, the status is 1."""
    profile, file = list[tuple[float, float]](), None

    def show(solution: "api.Solution") -> None:
        nonlocal file
        heading, file = "" if profile else f"{'seconds':>10}  {'objective':>18}  found by\n", solution.file
        profile.append((round(solution.seconds, 6), solution.objective))
        click.echo(f"{heading}{solution.seconds:10.3f}  {solution.objective:18.12g}  {solution.source}", err=as_json)

    with _as_scip_needs_it(is_output_taken=as_json):
        model = api.solve(instance, on_solution=show, **arguments)
        report, conflict = api.report_of(model), None
        if report.find_conflict:
            limit = arguments["time_limit"] and seconds(arguments["time_limit"], "--time-limit")
            conflict = report.conflict(limit and max(limit - model.getSolvingTime(), 0))
    result = {"instance": str(instance), **_result_of(model), "profile": profile, "solution": file and str(file)}
    members, start = list(map(dataclasses.asdict, report.members)), report.start and dataclasses.asdict(report.start)
    result |= {"members": members, "start": start, "conflict": conflict}
    click.echo(json.dumps(result) if as_json else printable(f"{_in_words(result)}\n\n{report}"))
    sys.exit(0 if profile or conflict is not None else 1)


def _result_of(model: Any) -> dict[str, Any]:
    values = {"objective": model.getPrimalbound(), "bound": model.getDualbound(), "gap": model.getGap()}
    finite = {name: None if model.isInfinity(abs(value)) else value for name, value in values.items()}
    finite["gap"] = None if finite["objective"] is None else finite["gap"]
    sense = model.getObjectiveSense()[:3]
    return {"status": model.getStatus(), "sense": sense, **finite, "seconds": round(model.getSolvingTime(), 6)}


def _in_words(result: dict[str, Any]) -> str:
    parts = [f"{result['status']} after {result['seconds']:.2f} s"]
    parts.append("no solution" if result["objective"] is None else f"objective {result['objective']:.12g}")
    parts += [f"dual bound {result['bound']:.12g}"] if result["bound"] is not None else []
    parts += [f"SCIP's gap {result['gap']:.2%} (of the smaller bound)"] if result["gap"] is not None else []
    lines = [", ".join(parts)]
    if result["solution"]:
        lines.append(f"Solution: {result['solution']}")
    if result["conflict"]:
        lines += ["These rows and bounds cannot all hold:", *(f"  {each}" for each in result["conflict"])]
    return "\n".join(lines)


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
