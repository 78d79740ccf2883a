from pathlib import Path

from scip_anytime.errors import check_choice
from scip_anytime.space.schedule import is_schedule
from scip_anytime.study.record import Study
from scip_anytime.study.settings_files import elite_settings
from scip_anytime.textfiles import StrPath, write_atomically


def export(folder: StrPath, *, rank: int = 1, format: str | None = None, output: StrPath | None = None) -> str:
    """The `rank`-th best settings of a `tune` folder in a format of `scip-anytime export`. Also written to `output`."""
    with Study.open(Path(folder)) as study:
        settings, vocabulary = elite_settings(study, rank), study.vocabulary
    format = format or ("python" if is_schedule(settings) else vocabulary.formats[0])
    check_choice("format", format, vocabulary.formats)
    ending, heading = study.state.ending, [f"Elite {rank}, not tested against the defaults."]
    if rank == 1 and ending and ending.winner == study.state.elites[0]:
        heading = ending.heading
    text = vocabulary.write(settings, format, heading, study.work.setup.time_limit)
    if output is not None:
        write_atomically(Path(output), text)
    return text
