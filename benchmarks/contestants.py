"""The solvers that `benchmarks.untuned` compares. Each prints a line of JSON for every solution and every bound.

It uses only the public interface, so with another checkout on PYTHONPATH it measures that one.
"""

import json
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Model

_BETWEEN_BOUNDS = 0.02  # seconds


class Profile:
    """Its clock is the wall's, and starts once the imports are done and the model is read."""

    def __init__(self, sense: str) -> None:
        self._start, self._bound, self._bound_at = time.monotonic(), None, 0.0
        self.note(sense=sense)

    def note(self, **facts: Any) -> None:
        print(json.dumps({"seconds": round(time.monotonic() - self._start, 4), **facts}), flush=True)

    def note_bound(self, bound: float, is_last: bool = False) -> None:
        is_due = is_last or time.monotonic() > self._bound_at + _BETWEEN_BOUNDS or self._bound is None
        if is_due and bound != self._bound and abs(bound) < 1e20:
            self._bound, self._bound_at = bound, time.monotonic()
            self.note(bound=bound)

    def note_the_end(self, model: Model) -> None:
        self.note_bound(model.getDualbound(), is_last=True)
        self.note(status=model.getStatus())


def read(file: str) -> Model:
    model = Model()
    model.hideOutput()
    model.readProblem(file)
    return model


def values_in(start: str) -> dict[str, float]:
    return {name: float(value) for name, value in map(str.split, Path(start).read_text().splitlines()[1:])}


def default(file: str, limit: float, start: str | None = None) -> None:
    def note(model: Model, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            profile.note(objective=model.getSolObjVal(model.getBestSol()))
        else:
            profile.note_bound(model.getDualbound())

    model = read(file)
    model.attachEventHandlerCallback(note, [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED])
    if start:
        partial, variables = model.createPartialSol(), {each.name: each for each in model.getVars()}
        for name, value in values_in(start).items():
            model.setSolVal(partial, variables[name], value)
        model.addSol(partial)
    profile = Profile(model.getObjectiveSense()[:3])
    model.optimize()
    profile.note_the_end(model)


def solve(file: str, limit: float, cores: str = "1", config: str = "anytime") -> None:
    from scip_anytime import solve

    follow(file, lambda model, on_solution: solve(model, config, limit, cores=int(cores), on_solution=on_solution))


def follow(file: str, solve: Callable[[Model, Callable[[Any], None]], object]) -> None:
    def look_at_the_bound(*_: object) -> None:
        if model.getStageName() in ("PRESOLVING", "SOLVING"):
            profile.note_bound(model.getDualbound())

    def note(solution: Any) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])  # or the two lines could mix
        profile.note(objective=solution.objective, source=solution.source)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])

    model = read(file)
    # An event handler would be a plug-in of the user's, and change how the model is solved. A timer is not.
    signal.signal(signal.SIGALRM, look_at_the_bound)
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    profile = Profile(model.getObjectiveSense()[:3])
    solve(model, note)
    signal.setitimer(signal.ITIMER_REAL, 0)
    profile.note_the_end(model)


def highs(file: str, limit: float, start: str | None = None) -> None:
    import highspy

    solver = highspy.Highs()
    for name, value in {"log_to_console": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(name, value)
    solver.readModel(file)
    if start:
        places, values = {name: place for place, name in enumerate(solver.getLp().col_names_)}, values_in(start)
        solver.setSolution(len(values), [places[name] for name in values], list(values.values()))
    solver.cbMipImprovingSolution += lambda event: profile.note(objective=event.data_out.objective_function_value)
    solver.cbMipInterrupt += lambda event: profile.note_bound(event.data_out.mip_dual_bound)
    profile = Profile("min" if solver.getObjectiveSense()[1] == highspy.ObjSense.kMinimize else "max")
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        profile.note(objective=solver.getInfo().objective_function_value)
        profile.note_bound(solver.getInfo().mip_dual_bound, is_last=True)
        profile.note(status="optimal")


if __name__ == "__main__":
    name, *arguments, file, limit = sys.argv[1:]
    {"default": default, "solve": solve, "highs": highs}[name](file, float(limit), *arguments)
