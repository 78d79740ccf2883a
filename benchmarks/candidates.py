"""The configurations from which the portfolio is chosen: mixes of a few ingredients, each one idea."""

from scip_anytime.plan import Settings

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
    "nolp": {"lp/solvefreq": 0},
}
_MIXES = """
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
"""
CANDIDATES: dict[str, Settings] = {
    mix: {name: value for part in mix.split("+") for name, value in INGREDIENTS[part].items()} for mix in _MIXES.split()
}

# On the stored runs, the second is the best single opening, and a moment of the first adds the most before it. With
# each, its share of the time limit.
OPENINGS = {"nocuts+raw+pscost+diving+dfs+norens+nopump+quickstart": 0.0033, "nocuts+quick+inference+dfs+up": 0.02}
QUICK = "nocuts+quick+pscost+dfs+rins"
"""The settings of the improver. Two others did a little worse on the training models."""
RECALL = "nocuts+quick+pscost+dives+rins"
"""Those of a stage that recalls. Its solves may begin without a solution, so they dive at the root."""
IMPROVERS = ("fewcuts+quick+pscost+dives+dfs", "nocuts+raw+pscost+dives")
"""For further improvers."""
