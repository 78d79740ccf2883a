"""Which of SCIP's parameters may be tuned: none that changes the problem, the tolerances or the measurement."""

import re

from scip_anytime.plan import Settings
from scip_anytime.scip.catalogue import Entry, catalogue

# Groups are allowed by name, so that one which a later SCIP adds is left alone until somebody has looked at it.
_SEARCH_GROUPS = re.compile(
    r"(branching|conflict|constraints|cutselection|heuristics|history|lp|nodeselection|presolving|propagating"
    r"|separating|estimation/restarts)/|misc/usesymmetry$"
)
_UNSAFE = re.compile(
    r"""
      ^lp/(check|threads|.*iterlim|conditionlimit|minmarkowitz|alwaysgetduals)
    | ^lp/lexdual | ^presolving/subrestartfac$ | ^separating/cgmip/     # known to give wrong optima
    | ^heuristics/dualval/                                              # ends runs in errors
    | ^constraints/indicator/(nolinconscont|generatebilinear)$          # change how the problem is built
    | ^constraints/(benders|countsols|exact|fixedvar|integral)          # other modes of solving
    | ^branching/(vanillafullstrong|nodereopt|multaggr|gomory)/
    | ^constraints/.*(check|enfo|conscopy|eagerfreq|relax|assumeconvex|infinity)
    | ^constraints/(nonlinear|pseudoboolean|linking|superindicator|conjunction|disjunction)/(propfreq|maxprerounds)$
    | ^propagating/symmetry/(check|enforce)
    | (seeds?|timing|timingmask)$
    | (feastol|opttol|objtol|aggrtol|epsilon|boundstreps|hugebound)
    | (timelimit|maxtime|memorylimit|threads)
    | /(\w*verb(level|osity)|disp\w*|show\w*|print\w*|\w*output\w*|debug\w*|write\w*|ignore\w*tol\w*)$
    """,
    re.VERBOSE,
)
# What a run sets for itself. A user's file cannot change these, and an export never holds them.
_SET_BY_THE_RUNNER = re.compile(
    r"limits/(time|softtime|memory)$|randomization/randomseedshift$|timing/|misc/catchctrlc$|display/|visual/"
)
_TOLERANCES = ("numerics/feastol", "numerics/checkfeastolfac", "numerics/epsilon", "numerics/sumepsilon")


def is_safe(entry: Entry) -> bool:
    return entry.type != "string" and bool(_SEARCH_GROUPS.match(entry.name)) and not _UNSAFE.search(entry.name)


def safe_characters(entry: Entry) -> str:
    """SoPlex has no barrier method. Asked for one, SCIP can end in an LP error, or at a wrong optimum."""
    return re.sub("[bc]", "", entry.characters) if re.fullmatch(r"lp/\w+algorithm", entry.name) else entry.characters


def loosens_tolerances(settings: Settings) -> bool:
    return any(float(settings[name]) > float(catalogue()[name].default) for name in _TOLERANCES if name in settings)


def is_limit_or_seed(name: str) -> bool:
    return name.startswith(("limits/", "randomization/"))


def is_set_by_the_runner(name: str) -> bool:
    return bool(_SET_BY_THE_RUNNER.match(name))
