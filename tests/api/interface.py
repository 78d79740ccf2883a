"""The public interface as data. `python -m tests.api.interface` prints it, to record a release."""

import dataclasses
import inspect
import json
import shutil
import tempfile
from pathlib import Path

import scip_anytime
from scip_anytime.cli.main import main

FIXTURE = Path(scip_anytime.__file__).parent.parent / "tests/fixtures/format-1/runs.sqlite"


def python_names():
    for name in scip_anytime.__all__:
        yield name
        thing = getattr(scip_anytime, name)
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{each}" for each in {*dir(thing), *thing.__annotations__} if each[0] != "_")
        if not (inspect.isclass(thing) and issubclass(thing, BaseException)):
            for position, each in enumerate(inspect.signature(thing).parameters.values()):
                place = "keyword" if each.kind == each.KEYWORD_ONLY else position
                yield f"{name}({place}: {each.name})"
                yield f"{name}({each.name}) is {'required' if each.default is each.empty else 'optional'}"


def command_line(command=main, path="scip-anytime"):
    yield path
    for parameter in command.params:
        for option in parameter.opts:
            yield f"{path} {option}"
            yield from (f"{path} {option} {choice}" for choice in getattr(parameter.type, "choices", ()))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_line(subcommand, f"{path} {name}")


def keys(value, path):
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{path} {key}"
        yield from keys(item, f"{path} {key}")


def output_fields():
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(FIXTURE, folder := Path(name))
        evaluation = scip_anytime.rebuild_report(folder)
        yield from (f"file {file.name}" for file in folder.iterdir())
        yield from keys(json.loads((folder / "summary.json").read_text()), "summary.json")
        yield from (f"Evaluation.scores {column}" for column in evaluation.scores)
        for table in ("profiles.csv", "scores.csv"):
            header = (folder / table).read_text().splitlines()[0]
            yield from (f"{table} {position}: {column}" for position, column in enumerate(header.split(",")))


def interface():
    return {*python_names(), *command_line(), *output_fields()}


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
