"""The members of the portfolio. To add one, write its file and list its class here."""

from scip_anytime.solving.members import lns, local_search, tree, warm_start
from scip_anytime.solving.sharing.member import Member

_KINDS = (warm_start.WarmStarter, local_search.LocalSearch, tree.Tree, lns.Lns, tree.MainSolve)
MEMBERS: dict[str, type[Member]] = {kind.name: kind for kind in _KINDS}
