from pathlib import Path

from scip_anytime.errors import InputError, check_choice
from scip_anytime.space.schedule import is_schedule
from scip_anytime.study.explaining import short_heading
from scip_anytime.study.record import Study
from scip_anytime.study.settings_files import elite_settings, stored_settings
from scip_anytime.textfiles import StrPath, write_atomically


def export(
    folder: StrPath, *, rank: int = 1, format: str | None = None, output: StrPath | None = None, short: bool = False
) -> str:
    """The `rank`-th best settings of a `tune` folder in a format of `scip-anytime export`. Also written to `output`.

    `short` takes the shorter settings that `explain` has found instead.
    """
    with Study.open(Path(folder)) as study:
        settings, vocabulary = elite_settings(study, rank), study.vocabulary
        explanation = study.state.explanation
        if short and not (explanation and explanation.short and explanation.winner == study.state.elites[0]):
            raise InputError("holds no shorter settings. Run explain on it first", folder)
        settings = stored_settings(study, explanation.short) if short and explanation else settings
    format = format or ("python" if is_schedule(settings) else vocabulary.formats[0])
    check_choice("format", format, vocabulary.formats)
    ending, heading = study.state.ending, [f"Elite {rank}, not tested against the defaults."]
    if rank == 1 and ending and ending.winner == study.state.elites[0]:
        heading = ending.heading
    heading = short_heading(explanation) if short and explanation else heading
    text = vocabulary.write(settings, format, heading, study.work.setup.time_limit)
    if output is not None:
        write_atomically(Path(output), text)
    return text
