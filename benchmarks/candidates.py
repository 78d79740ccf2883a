"""The configurations from which the portfolio is chosen: mixes of a few ingredients, each one idea."""

from typing import Any

from scip_anytime.plan import Settings
from scip_anytime.scip.catalogue import lookup
from scip_anytime.scip.presets import emphasis
from scip_anytime.scip.safety import is_safe

_FIRST = 1_000_000


def _heuristics(option: str, value: float, *names: str) -> Settings:
    return {f"heuristics/{name}/{option}": value for name in names}


INGREDIENTS: dict[str, Settings] = {
    "nocuts": {"separating/maxrounds": 0, "separating/maxroundsroot": 0},
    "fewcuts": {"separating/maxrounds": 0, "separating/maxroundsroot": 4},
    "rootcuts": {"separating/maxrounds": 0, "separating/maxroundsroot": 15},
    "quick": {"propagating/probing/maxprerounds": 0, "misc/usesymmetry": 0, "presolving/maxrestarts": 0},
    "raw": {"presolving/maxrounds": 0, "misc/usesymmetry": 0, "presolving/maxrestarts": 0},
    "pscost": {"branching/pscost/priority": _FIRST},
    "inference": {"branching/inference/priority": _FIRST},
    "dfs": {"nodeselection/restartdfs/stdpriority": _FIRST},
    "up": {"nodeselection/childsel": "u"},
    "dives": _heuristics("freqofs", 0, "fracdiving", "guideddiving", "pscostdiving", "veclendiving"),
    "diving": _heuristics("freq", 2, "guideddiving", "pscostdiving")
    | _heuristics("freqofs", 0, "guideddiving", "pscostdiving")
    | _heuristics("maxlpiterquot", 0.5, "guideddiving", "pscostdiving"),
    "rins": {"heuristics/rins/freq": 3, "heuristics/rins/nwaitingnodes": 10, "heuristics/rins/nodesquot": 1.0},
    "alns": {"heuristics/alns/freq": 1, "heuristics/alns/nodesquot": 1.0, "heuristics/alns/waitingnodes": 3},
    "scheduler": {"heuristics/scheduler/freq": 1},
    "norens": _heuristics("freq", -1, "rens"),
    "nopump": _heuristics("freq", -1, "feaspump"),
    "devex": {"lp/pricing": "d"},
    "quickstart": {"lp/pricing": "q"},
    "primal": {"lp/initalgorithm": "p"},
    "nolp": {"lp/solvefreq": 0},
    # These four follow members of the portfolio with which SCIP 11 races on several cores.
    "fastpresolve": emphasis("presolving:fast"),
    "feasibility": emphasis("feasibility"),
    "cpsolver": {name: value for name, value in emphasis("cpsolver").items() if is_safe(lookup(name))},
    "lns": _heuristics("freq", 10, "rins", "crossover", "gins")
    | _heuristics("freq", 15, "dins", "rens")
    | _heuristics("freq", 25, "localbranching", "mutation", "trustregion")
    | _heuristics("nwaitingnodes", 0, "rins", "crossover")
    | _heuristics("minimprove", 0.001, "rins", "crossover")
    | {"heuristics/rins/nodesquot": 0.5, "heuristics/crossover/dontwaitatroot": True},
}
_FOR_SMALL_MODELS = """
    fewcuts+quick  nocuts+quick+pscost  nocuts+quick+pscost+dives  nocuts+quick+pscost+dives+dfs
    nocuts+quick+pscost+dives+rins  nocuts+quick+pscost+dives+alns  nocuts+quick+pscost+dfs+rins
    nocuts+quick+pscost+diving+norens  nocuts+quick+pscost+dfs+scheduler  nocuts+quick+inference+dfs+up
    nocuts+quick+pscost+dives+dfs+devex+alns  nocuts+quick+inference+nolp
    nocuts+raw+pscost+dives  nocuts+raw+pscost+dives+rins+devex  nocuts+raw+pscost+diving+dfs+norens+nopump+quickstart
    nocuts+raw+pscost+dives+dfs+up+norens
    fewcuts+quick+pscost+dives+dfs  fewcuts+quick+pscost+dives+rins+alns
    fewcuts+quick+pscost+diving+dfs+rins+quickstart
    fewcuts+pscost+scheduler  fewcuts+raw+pscost+dives+rins
    rootcuts+quick+pscost+dives+dfs+rins  rootcuts+quick+pscost+alns+devex  pscost+dfs+rins  nocuts+dives+rins+alns
    nocuts+quick+pscost+dives+dfs+norens+nopump+quickstart
"""
# Their runs cost more, so they are fewer: some of those above, other ways to the root LP, and SCIP 11's.
_FOR_LARGE_MODELS = """
    nocuts+quick+pscost+dives  nocuts+quick+pscost+dives+dfs+devex+alns  nocuts+quick+inference+dfs+up
    nocuts+raw+pscost+diving+dfs+norens+nopump+quickstart  fewcuts+quick+pscost+dives+rins+alns
    nocuts+quick+pscost+dives+primal  nocuts+quick+pscost+dives+dfs+norens+nopump+quickstart
    nocuts+fastpresolve+quick+pscost+dives+devex+nopump
    nocuts+fastpresolve  fewcuts+quick+lns  feasibility  cpsolver
"""
MIXES = {"short": _FOR_SMALL_MODELS.split(), "large": _FOR_LARGE_MODELS.split()}
CANDIDATES: dict[str, Settings] = {
    mix: {name: value for part in mix.split("+") for name, value in INGREDIENTS[part].items()}
    for mixes in MIXES.values()
    for mix in mixes
}

# The parts of the built-in plan.
_PRESOLVING = INGREDIENTS["fastpresolve"]  # the main solve does the thorough kind
_LIGHT = {**CANDIDATES["nocuts+quick+pscost+dives"], **_heuristics("freqofs", 0, "coefdiving"), **_PRESOLVING}
BUILT_IN: dict[str, Any] = {
    # One for each core. After the light tree, each adds the most to those before it, as the portfolio's members do.
    # Without presolving, the LP solver's own would make SCIP overrun its limit on a large model.
    "trees": [
        _LIGHT,
        {**CANDIDATES["nocuts+raw+pscost+diving+dfs+norens+nopump+quickstart"], "lp/presolving": False},
        CANDIDATES["nocuts+quick+pscost+dives+dfs+norens+nopump+quickstart"],
        CANDIDATES["nocuts+fastpresolve"],
    ],
    "sub-MIP": {**CANDIDATES["nocuts+quick+pscost+dives+rins"], **_PRESOLVING},
}
