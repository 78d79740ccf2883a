"""`--model FILE.py:FUNCTION`."""

import runpy
import sys
import traceback
from pathlib import Path

from pyscipopt import Model

from scip_anytime.errors import InputError, unknown_name
from scip_anytime.solvers.scip.models.loading import Build

THE_WAY = (
    "A Model cannot be copied to other processes, so give the function that builds it: with "
    "def build(path) -> Model, call tune(instances, model=build). Or write it to a file, with model.writeProblem"
)


def is_model(thing: object) -> bool:
    return isinstance(thing, Model)


def build_function(model: object) -> Build:
    if is_model(model):
        raise InputError(THE_WAY)
    if callable(model):
        return model
    file, colon, name = str(model).rpartition(":")
    if not (colon and name.isidentifier()):
        raise InputError(f"--model must be FILE.py:FUNCTION, not {model}")
    if not Path(file).is_file():
        raise InputError("no such file", file)
    path = Path(file).absolute()
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    try:
        # No module keeps this name, so the function is pickled whole, and a cluster's nodes need not have the file.
        names = runpy.run_path(str(path), run_name="scip_anytime_model")
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if "runpy" not in frame.filename]
        text = "".join([*traceback.format_list(frames), *traceback.format_exception_only(error)])
        raise InputError(f"cannot be imported:\n{text.rstrip()}", file) from None
    functions: dict[str, Build] = {each: value for each, value in names.items() if callable(value)}
    if name not in functions:
        raise InputError(unknown_name("function", name, functions), file)
    return functions[name]
