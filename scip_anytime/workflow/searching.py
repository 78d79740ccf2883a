"""The search phase of `tune`: it drives a search method, and keeps the store and the exported settings current."""

import logging
import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scip_anytime.runs.store import Phase, Store
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import OBJECTIVES
from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast.duel import Duel, Yardstick
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block, History, Request
from scip_anytime.search.ifrace.search import IteratedRace
from scip_anytime.search.protocol import RUN_OVERHEAD, Budget, Problem, Search
from scip_anytime.space.space import DEFAULTS, Configuration, Space
from scip_anytime.workflow.exporting import write_best
from scip_anytime.workflow.runner import Progress

log = logging.getLogger(__name__)

METHODS: dict[str, Callable[[Problem], Search]] = {"fast": FastSearch, "ifrace": IteratedRace}
_ELITES_KEPT = 10


def stored_history(store: Store, facts: Mapping[str, Any]) -> History:
    referees = {
        key: Referee(each["sense"], Known(**each["known"]), constant=each.get("constant", 0.0))
        for key, each in facts["training_instances"].items()
    }
    history = History(referees, facts["setup"]["time limit"], facts["setup"]["seed"])
    configurations = store.configurations()
    for run in store.runs("search"):
        history.record(configurations[run.configuration], Block(run.instance, run.seed), run.outcome)
    return history


@dataclass(frozen=True)
class Allowance:
    max_seconds: float
    max_runs: float
    reserve: Callable[[float, int], float]
    """The wall seconds to keep back, given the length of a run and the number of workers."""


class Searching:
    phase: Phase = "search"

    def __init__(self, store: Store, space: Space, initial: Sequence[Configuration], allowance: Allowance) -> None:
        facts = store.facts()
        self._store, self._allowance = store, allowance
        self._names = {key: record["name"] for key, record in facts["training_instances"].items()}
        self.history = history = stored_history(store, facts)
        self._budget = Budget(allowance.max_seconds, allowance.max_runs, 1, facts.get("search_seconds", 0.0))
        self._budget.runs = history.run_count
        configurations = store.configurations()
        self._elites = [configurations[number] for number in facts.get("elites", [])]
        self._objective = OBJECTIVES[facts["setup"]["objective"]]
        rng = random.Random(f"{facts['setup']['seed']}/{history.run_count}")
        self._problem = Problem(space, self._objective, history, self._budget, rng, initial, self._elites)
        self._method = METHODS[facts["setup"]["method"]]
        self._search: Search | None = None
        self._yardstick = Yardstick(history, self._objective, history.time_limit)
        self._asked_at: dict[Request, float] = {}
        self._reported: set[str] = set()
        self._publish(self._usable(self._elites))

    @property
    def winner(self) -> Configuration:
        return self._elites[0]

    def _usable(self, elites: Sequence[Configuration]) -> list[Configuration]:
        return [elite for elite in elites if not self.history.has_failed(elite)] or [DEFAULTS]

    def ask(self) -> Request | None:
        if self._budget.runs >= self._budget.max_runs:
            return None
        # Made only now, since its plans depend on the number of workers, which a cluster tells late.
        self._search = self._search or self._method(self._problem)
        request = self._search.ask()
        if request:
            self._budget.runs += 1
            self._asked_at[request] = self._budget.seconds
        return request

    def tell(self, request: Request, outcome: Outcome) -> None:
        assert self._search
        # A running mean. Reading a large instance, or a busy machine, can take longer than the solving.
        overhead = self._budget.seconds - self._asked_at.pop(request) - outcome.seconds
        self._budget.overhead += (max(overhead, RUN_OVERHEAD) - self._budget.overhead) / 5
        self._search.tell(request, outcome)
        for key in self.history.faulty_instances.keys() - self._reported:
            self._reported.add(key)
            cause = self.history.faulty_instances[key].partition("\n")[0]
            log.warning("The defaults fail on %s, so we go on without it: %s", self._names[key], cause)
        if (elites := self._search.elites()[:_ELITES_KEPT]) != self._elites:
            self._publish(elites)

    def _publish(self, elites: list[Configuration]) -> None:
        store = self._store
        with store.transaction():
            ids = [store.configuration_id(elite) for elite in elites]
            if has_new_leader := elites[:1] != self._elites[:1]:
                store.add_leader(ids[0], round(self._budget.seconds, 3))
            store.set_facts(elites=ids)
        self._elites = elites
        if has_new_leader:
            write_best(
                store, dict(elites[0].settings), ["The best so far. It has not been tested against the defaults."]
            )

    def carries_on(self, seconds: float, workers: int) -> bool:
        budget = self._budget
        budget.seconds, budget.workers = seconds, max(workers, 1)
        own = [outcome.seconds for outcome in self.history.covered(DEFAULTS, self.history.time_limit).values()]
        run_seconds = max(self.history.run_seconds, math.fsum(own) / max(len(own), 1)) + budget.overhead
        budget.max_seconds = max(
            self._allowance.max_seconds - self._allowance.reserve(run_seconds, budget.workers), 1e-3
        )
        return seconds < budget.max_seconds and self.history.run_count < budget.max_runs

    def findings(self) -> dict[str, Any]:
        return self._search.findings() if self._search else {}

    def progress(self) -> Progress:
        budget, history = self._budget, self.history
        fraction = min(max(budget.seconds / budget.max_seconds, history.run_count / budget.max_runs), 1.0)
        left = budget.seconds * (1 - fraction) / fraction if fraction else None
        return Progress(
            self.phase, fraction, history.run_count, history.failure_count, budget.seconds, left, self._best()
        )

    def _best(self) -> str:
        if self.winner == DEFAULTS:
            return "the defaults"
        duel = Duel.between(self.winner, DEFAULTS, self._yardstick)
        changes = f"{len(self.winner.settings)} change{'s' * (len(self.winner.settings) != 1)}"
        return f"{changes}, {max(1 + duel.mean, 0):.2f} of the defaults' loss" if duel.blocks else changes
