"""`score`: the scores and the report, for profiles that any solver has made."""

import dataclasses
import logging
from pathlib import Path

from scip_anytime.errors import InputError
from scip_anytime.report import verdict as words
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.comparison import Comparison, InstanceFacts, Run
from scip_anytime.report.csv_files import LOOSE
from scip_anytime.report.profile_reader import evident_senses, read_profiles
from scip_anytime.runs.store import Store, StoredRun
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.outcome import FAILURES, NO_OPTIMUM, Outcome, Sense, Status, improving
from scip_anytime.scoring.solu import read_solu, solu_name
from scip_anytime.space.space import Configuration
from scip_anytime.textfiles import StrPath
from scip_anytime.workflow import arguments, records, retest
from scip_anytime.workflow.instances import listing
from scip_anytime.workflow.reporting import Evaluation, publish, write_outputs

log = logging.getLogger(__name__)


def score(
    profiles: StrPath,
    *,
    time_limit: float | str,
    sense: Sense | None = None,
    solu: StrPath | None = None,
    at: float | str | None = None,
    out: StrPath | None = None,
) -> Evaluation:
    """Score a CSV file with the columns config, instance, seed, time and objective. Files are written only to `out`.

    Without `sense`, an instance minimises, unless its objective values only ever rise.
    """
    time_limit = arguments.seconds(time_limit, "--time-limit")
    early = arguments.early_moment(at, time_limit)
    arguments.check_choice("sense", sense or "min", ("min", "max"))
    if out is not None and Path(profiles).resolve() in {Path(out, n).resolve() for n in ("profiles.csv", "scores.csv")}:
        raise InputError("would be overwritten by the output. Use another --out", profiles)
    table = read_solu(solu) if solu is not None else {}
    file = read_profiles(Path(profiles))
    points = file.points
    senses = {name: sense for _, name, _ in points} if sense else evident_senses(points)
    if not sense and (rising := [name for name, each in senses.items() if each == "max"]):
        log.info("Taken to maximise, as the values only rise (--sense overrides this): %s", listing(rising, 3))
    known = {name: table.get(name) or table.get(solu_name(name)) for name in senses}
    if solu is not None and (missing := [name for name in senses if known[name] is None]):
        log.warning("%s has no line for %s; the best solution found stands in.", solu, listing(missing))
    instances = {n: InstanceFacts(senses[n], known[n] or Known(), file.constants.get(n, 0.0)) for n in sorted(senses)}
    labels = list(dict.fromkeys(label for label, _, _ in points))
    defaults = next((label for label in labels if label.lower() in ("default", "defaults")), None)
    runs = []
    while points:
        (label, name, seed), run_points = points.popitem()
        note = file.notes.get((label, name, seed), "")
        status = Status(note) if note in {*FAILURES, *NO_OPTIMUM} else Status.FINISHED
        profile = improving(run_points, senses[name], time_limit)
        runs.append(Run(label, name, seed, Outcome(status, profile, notes={"loose": True} if note == LOOSE else {})))
    if out is None:
        analysis = Analysis(Comparison(runs, labels, instances, time_limit, early, defaults))
        verdict = words.verdict(analysis) + [retest.MORE_RUNS] * words.is_undecided(analysis, words.LEAD)
        return write_outputs(None, analysis, verdict, {"kind": "score", "runs": len(runs)})

    with Store(Path(out), write=True) as store:
        records.check_same_work(store, "score", {})
        with store.transaction():
            store.forget_runs()  # they are a copy of an earlier file, and cost nothing to make again
            ids = {label: store.configuration_id(Configuration.plain({"label": label})) for label in labels}
            while runs:
                run = runs.pop()
                store.add_run("test", StoredRun(ids[run.label], run.instance, run.seed, run.outcome))
            stored = {
                n: {"name": n, **each._asdict(), "known": dataclasses.asdict(each.known)}
                for n, each in instances.items()
            }
            store.set_facts(kind="score", setup={"time limit": time_limit}, test_instances=stored, early=early)
            store.set_facts(labels=ids, defaults=defaults, **records.provenance(None, is_scip=False))
        return publish(store)
