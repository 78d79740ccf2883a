"""The commands that put recommended settings to use."""

import shlex

from scip_anytime.study.record import Study
from scip_anytime.study.settings_files import best_file


def next_steps(study: Study) -> dict[str, str]:
    """By where they are typed."""
    file, export = str(best_file(study)), f"scip-anytime export {shlex.quote(str(study.folder))}"
    if "set" not in study.vocabulary.formats:
        return {"As JSON": export}
    if study.work.setup.schedule:
        limit, cores = f"{study.work.setup.time_limit:g}", study.work.setup.cores
        solve = f"scip_anytime.solve(model, {file!r}, time_limit={limit}{f', cores={cores}' * (cores > 1)})"
        command = f"scip-anytime solve model.mps --config {shlex.quote(file)} --time-limit {limit}"
        return {
            "In PySCIPOpt": solve,
            "In a shell": command + f" --cores {cores}" * (cores > 1),
            "In SCIP": f"{export} --format scip-batch",
        }
    return {
        "In PySCIPOpt": f"model.readParams({file!r})",
        "In SCIP": f"scip -s {shlex.quote(file)} -f model.mps",
        "In Pyomo": f"{export} --format pyomo  # or pulp, ortools, cvxpy, linopy, jump",
    }
