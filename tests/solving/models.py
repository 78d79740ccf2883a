"""Small models with the features that a solve must respect."""

import contextlib
import os
import random

from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Pricer, quicksum

from scip_anytime.plan import MAIN_SOLVE, TREE, MemberPlan, Plan
from scip_anytime.scip.catalogue import quiet_model

BLIND = {"lp/solvefreq": -1, "presolving/maxrounds": 0, "misc/usesymmetry": 0}


def schedule(*members, main=None, folders=()):
    """A member is its name, or a MemberPlan."""
    planned = (MemberPlan(each) if isinstance(each, str) else each for each in members)
    plan = Plan(((*planned, MemberPlan(MAIN_SOLVE, main or {})),))
    return (plan.with_warm_start(*map(str, folders)) if folders else plan).flat()


def tree(settings=None, weight=1e6):
    """With this weight, it has nearly all the time."""
    return MemberPlan(TREE, settings or {}, weight)


def knapsacks(seed, items=24, rows=3, sense="maximize", order=None):
    """Taking nothing is feasible. Its variables are in `model.data`."""
    rng, model = random.Random(seed), quiet_model()
    take = {item: model.addVar(f"take[{item}]", vtype="B") for item in order or range(items)}
    take = [take[item] for item in range(items)]
    for _ in range(rows):
        model.addCons(quicksum(rng.randint(5, 60) * each for each in take) <= 13 * items)
    direction = 1 if sense == "maximize" else -1
    model.setObjective(direction * (quicksum(rng.randint(20, 60) * each for each in take) + 7), sense)
    model.data = take
    return model


def endless():
    """Solutions come at once, and no proof for hours."""
    rng, model = random.Random(7), quiet_model()
    take = [model.addVar(f"x{item}", vtype="B") for item in range(60)]
    for row in range(7):
        weights = [rng.randrange(100) for _ in take]
        slack = model.addVar(f"over{row}", obj=1) - model.addVar(f"under{row}", obj=1)
        model.addCons(quicksum(w * each for w, each in zip(weights, take, strict=True)) - slack == sum(weights) // 2)
    return model


def needle(path):
    """Every instance has the same few solutions, which SCIP needs minutes to find."""
    rng, model = random.Random(0), quiet_model()
    take = [model.addVar(f"x{item}", vtype="B", obj=int(path.read_text()) + item) for item in range(50)]
    for _ in range(6):
        weights = [rng.randrange(100) for _ in take]
        model.addCons(quicksum(w * each for w, each in zip(weights, take, strict=True)) == sum(weights[::2]))
    return model


class NoNeighbours(Conshdlr):
    """A lazy constraint: no two adjacent items."""

    def __init__(self, take):
        self.take = take

    def _broken(self, solution):
        values = [self.model.getSolVal(solution, each) for each in self.take]
        return [at for at in range(len(values) - 1) if values[at] + values[at + 1] > 1.5]

    def conscheck(self, constraints, solution, *_):
        return {"result": SCIP_RESULT.INFEASIBLE if self._broken(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_):
        for at in (broken := self._broken(None)):
            self.model.addCons(self.take[at] + self.take[at + 1] <= 1)
        return {"result": SCIP_RESULT.CONSADDED if broken else SCIP_RESULT.FEASIBLE}

    consenfops = consenfolp

    def conslock(self, constraint, kind, positive, negative):
        with contextlib.suppress(ReferenceError):  # PySCIPOpt 6.0 also calls it once the model is gone
            for each in self.take:
                self.model.addVarLocksType(self.model.getTransformedVar(each), kind, negative, positive)


def with_lazy_constraints(model, kind=NoNeighbours):
    handler = kind(model.data)
    model.includeConshdlr(handler, "apart", "", enfopriority=-1, chckpriority=-1, needscons=False)
    model.setParam("misc/usesymmetry", 0)
    return model


class LearnsItsConflicts(NoNeighbours):
    """It checks only the conflicts that it has not yet added to the model, so a fork's copy of it goes astray."""

    def __init__(self, take):
        self.take, self.added = take, set()

    def conscheck(self, constraints, solution, *_):
        is_broken = set(self._broken(solution)) - self.added
        return {"result": SCIP_RESULT.INFEASIBLE if is_broken else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_):
        self.added.update(self._broken(None))
        return super().consenfolp()

    consenfops = consenfolp


def depots(seed, big_m=None):
    """Each depot ships only if it is rented. Without a `big_m`, the M is the smallest that is valid."""
    rng, model = random.Random(seed), quiet_model()
    demands = [rng.randint(3, 30) for _ in range(25)]
    shipped = [[model.addVar(f"ship{at}_{to}", obj=rng.randint(1, 25)) for to in range(25)] for at in range(10)]
    for to, demand in enumerate(demands):
        model.addCons(quicksum(each[to] for each in shipped) == demand)
    for at, each in enumerate(shipped):
        is_rented = model.addVar(f"rent{at}", vtype="B", obj=rng.randint(300, 700))
        model.addCons(quicksum(each) <= (big_m or sum(demands)) * is_rented, f"only_if_rented{at}")
    return model


def optimum_of(model):
    model.optimize()
    return model.getObjVal()


def with_a_pricer():
    """Its optimum, 6, needs a column that it prices."""

    class CheaperColumn(Pricer):
        def pricerinit(self):
            self.row = self.model.getTransformedCons(row)

        def pricerredcost(self):
            if self.model.getDualsolLinear(self.row) > 2.5:
                self.model.addConsCoeff(self.row, self.model.addVar(obj=2, pricedVar=True), 1)
            return {"result": SCIP_RESULT.SUCCESS}

    model = quiet_model()
    row = model.addCons(model.addVar(obj=5) >= 3, modifiable=True)
    model.includePricer(CheaperColumn(), "cheaper", "")
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setParams({"propagating/maxrounds": 0, "propagating/maxroundsroot": 0})
    return model


def with_benders():
    """Open a site for 10 or 12, and serve from it for 9 or 4. The optimum is 16."""
    top, below = quiet_model(), quiet_model()
    shares = []
    for site, (rent, price) in enumerate([(10, 9), (12, 4)]):
        top.addVar(f"open{site}", vtype="B", obj=rent)
        shares.append(below.addVar(obj=price))
        below.addCons(shares[-1] <= below.addVar(f"open{site}", vtype="B"))
    below.addCons(quicksum(shares) == 1)
    top.setPresolve(SCIP_PARAMSETTING.OFF)
    top.setParams(dict.fromkeys(("misc/allowstrongdualreds", "misc/allowweakdualreds", "benders/copybenders"), False))
    top.initBendersDefault(below)
    top.data = below
    return top


def on_each_solution(model, action):
    def handle(model, event):
        action(model.getSolObjVal(model.getBestSol()))

    model.attachEventHandlerCallback(handle, [SCIP_EVENTTYPE.BESTSOLFOUND])
    return model


def in_a_helper(model, action):
    caller = os.getpid()
    return on_each_solution(model, lambda _: os.getpid() != caller and action())
