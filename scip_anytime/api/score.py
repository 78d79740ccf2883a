import logging
from pathlib import Path

from scip_anytime.api.options import (
    Limits,
    is_defaults,
)
from scip_anytime.errors import InputError, check_choice, listing
from scip_anytime.files import StrPath
from scip_anytime.report.comparison import Analysis, Comparison, InstanceFacts, Run
from scip_anytime.report.csv_files import LOOSE
from scip_anytime.report.profile_reader import Profiles, evident_senses, read_profiles
from scip_anytime.scoring.claims import Known
from scip_anytime.scoring.outcome import FAILURES, NO_OPTIMUM, Outcome, Profile, Sense, Status, improving
from scip_anytime.scoring.solu import read_solu, solu_name
from scip_anytime.space.space import Configuration
from scip_anytime.study.opening import check_same_work
from scip_anytime.study.outputs import Evaluation, comparison_verdict, publish, write_outputs
from scip_anytime.study.record import InstanceRecord, Setup, Study, Work, provenance
from scip_anytime.study.store import Store, StoredRun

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
    limits = Limits.of(time_limit, at=at)
    check_choice("sense", sense or "min", ("min", "max"))
    if out is not None and Path(profiles).resolve() in {Path(out, n).resolve() for n in ("profiles.csv", "scores.csv")}:
        raise InputError("would be overwritten by the output. Use another --out", profiles)
    file = read_profiles(Path(profiles))
    instances = _instances(file, sense, solu)
    runs = [
        Run(*key, _outcome(improving(points, instances[key[1]].sense, limits.time_limit), file.notes.get(key, "")))
        for key, points in file.points.items()
    ]
    del file  # it takes as much memory as the runs
    labels = list(dict.fromkeys(run.label for run in runs))
    defaults = next(filter(is_defaults, labels), None)
    if out is None:
        analysis = Analysis(Comparison(runs, labels, instances, limits.time_limit, limits.early, defaults))
        return write_outputs(None, analysis, comparison_verdict(analysis, None), {"kind": "score", "runs": len(runs)})

    records = {name: InstanceRecord(name, *facts) for name, facts in instances.items()}
    with Store(Path(out), write=True) as store:
        check_same_work(store, work := Work("score", Setup(limits.time_limit), records, limits.early))
        with store.transaction():
            store.clear()  # its runs are a copy of an earlier file, and cost nothing to make again
        study = Study.begin(store, work, provenance({}))
        with study.saving() as state:
            state.labels = {label: store.configuration_id(Configuration.plain({"label": label})) for label in labels}
            state.defaults = defaults
            while runs:
                run = runs.pop()
                store.add_run("test", StoredRun(state.labels[run.label], run.instance, run.seed, run.outcome))
        return publish(study)


def _instances(file: Profiles, sense: Sense | None, solu: StrPath | None) -> dict[str, InstanceFacts]:
    table = read_solu(solu) if solu is not None else {}
    senses = {name: sense for _, name, _ in file.points} if sense else evident_senses(file.points)
    if not sense and (rising := [name for name, each in senses.items() if each == "max"]):
        log.info("Taken to maximise, as the values only rise (--sense overrides this): %s", listing(rising, 3))
    known = {name: table.get(name) or table.get(solu_name(name)) for name in senses}
    if solu is not None and (missing := [name for name in senses if known[name] is None]):
        log.warning("%s has no line for %s; the best solution found stands in.", solu, listing(missing))
    return {n: InstanceFacts(senses[n], known[n] or Known(), file.constants.get(n, 0.0)) for n in sorted(senses)}


def _outcome(profile: Profile, note: str) -> Outcome:
    status = Status(note) if note in {*FAILURES, *NO_OPTIMUM} else Status.FINISHED
    return Outcome(status, profile, notes={"loose": True} if note == LOOSE else {})
