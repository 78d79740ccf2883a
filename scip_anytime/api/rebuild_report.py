from pathlib import Path

from scip_anytime.study.outputs import Evaluation, publish
from scip_anytime.study.record import Study
from scip_anytime.textfiles import StrPath


def rebuild_report(folder: StrPath) -> Evaluation:
    """Write a folder's report and tables again from its store. The work may still be running."""
    with Study.open(Path(folder)) as study:
        return publish(study)
