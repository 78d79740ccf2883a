"""Any program as a solver. It runs without a shell, and prints its improvements."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import threading
import tty
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from scip_anytime import machine
from scip_anytime.errors import InputError, unknown_name
from scip_anytime.files import parse_number
from scip_anytime.plan import Settings
from scip_anytime.runs.supervisor import ending_of_exit
from scip_anytime.runs.target import Ending, Job, Reporter
from scip_anytime.scoring.outcome import Sense, Status
from scip_anytime.space.parameter import spell
from scip_anytime.space.space import Space
from scip_anytime.targets.outside import Outside
from scip_anytime.targets.user_files import program_file, program_fingerprint, working_folder

_PLACEHOLDERS = ("instance", "seed", "time_limit", "params")
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_TWO_COLUMNS = r"^\s*(\S+)\s+(\S+)\s*$"
_LONGEST_LINE = 1 << 16


@dataclass
class CommandTarget:
    words: tuple[str, ...]
    pattern: re.Pattern[str]
    switches: Mapping[str, str]
    folder: str = ""
    """Its working folder, on the machines that have it."""
    starts_programs: bool = True
    only_relays: bool = True

    @classmethod
    def parse(cls, command: str, pattern: str | None, switches: Mapping[str, str]) -> "CommandTarget":
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise InputError(f"--target: {error}") from None
        if not words:
            raise InputError("--target is empty")
        for word in words:
            for name in _PLACEHOLDER.findall(word):
                if name not in _PLACEHOLDERS:
                    raise InputError(f"--target: {unknown_name('placeholder', name, _PLACEHOLDERS)}")
                if name == "params" and word != "{params}":
                    raise InputError("--target: {params} stands for several arguments, so it must be a word of its own")
        try:
            compiled = re.compile(pattern or _TWO_COLUMNS)
        except re.error as error:
            raise InputError(f"--target-pattern is not a regular expression: {error}") from None
        if "objective" not in compiled.groupindex and compiled.groups not in (1, 2):
            raise InputError("--target-pattern needs two groups, seconds then objective, or one named 'objective'")
        return cls((*words, *(() if "{params}" in words else ("{params}",))), compiled, switches)

    def check_program(self) -> None:
        if program_file(self.words[0], self.folder) is None:
            raise InputError(f"--target: {self.words[0]} is not a program that can be run")

    def warm_up(self) -> None:
        self.check_program()

    def version(self) -> str:
        return shlex.join(self.words)

    def arguments(self, job: Job) -> list[str]:
        values = {"instance": str(job.instance.file), "seed": str(job.seed), "time_limit": f"{job.time_limit:.10g}"}
        arguments: list[str] = []
        for word in self.words:
            if word == "{params}":
                arguments += self._parameters(job.settings)
            else:
                arguments.append(_PLACEHOLDER.sub(lambda match: values[match[1]], word))
        return arguments

    def _parameters(self, settings: Settings) -> Iterator[str]:
        """As in irace, the value is pasted to its switch, so one that ends in a space is a separate argument."""
        for name, value in settings.items():
            switch = self.switches.get(name, f"--{name} ")
            *separate, joined = re.split(r"\s+", switch.lstrip())
            yield from separate
            if separate or joined or value != "":
                # irace writes no exponent, and a program made for it may not read one.
                has_exponent = isinstance(value, float) and "e" in repr(value)
                yield joined + (f"{Decimal(repr(value)):f}" if has_exponent else spell(value))

    def solve(self, job: Job, reporter: Reporter) -> Ending:
        # On a terminal, programs flush each line. Into a pipe, what they have buffered would die with them.
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        reporter.start()
        program = subprocess.Popen(
            self.arguments(job), stdin=subprocess.DEVNULL, stdout=theirs, stderr=theirs, cwd=working_folder(self.folder)
        )
        os.close(theirs)
        asked_to_stop = threading.Event()

        def stop_them_all() -> None:
            asked_to_stop.set()
            machine.send(machine.descendants(), signal.SIGTERM)

        reporter.on_stop(stop_them_all)
        reader = threading.Thread(target=self._pass_on, args=(ours, reporter), daemon=True)
        reader.start()
        exit_code = program.wait()
        reader.join(0.5)  # a helper that it left behind may hold the terminal open
        if asked_to_stop.is_set():
            return Ending(Status.STOPPED)
        return ending_of_exit(exit_code) if exit_code else Ending(Status.FINISHED)

    def _pass_on(self, terminal: int, reporter: Reporter) -> None:
        # Linux reports the end of a terminal as an error.
        with contextlib.suppress(OSError), os.fdopen(terminal, errors="replace") as output:
            while line := output.readline(_LONGEST_LINE):
                os.write(1, line.encode())
                if match := self.pattern.search(line.rstrip("\n")):
                    with contextlib.suppress(ValueError):
                        seconds, objective = _fields(match)
                        time = machine.descendants_cpu_seconds() if seconds is None else parse_number(seconds)
                        reporter.improved(parse_number(objective), max(time, 0.0))


def _fields(match: re.Match[str]) -> tuple[str | None, str]:
    if "objective" in (named := match.groupdict()):
        return named.get("seconds", named.get("time")), named["objective"] or ""
    return match[1] if match.re.groups == 2 else None, match[match.re.groups] or ""


class Program(Outside):
    _takes_text = True

    def __init__(self, command: str, pattern: str | None, sense: Sense | None, folder: str = "") -> None:
        self._command = replace(CommandTarget.parse(command, pattern, {}), folder=folder)
        super().__init__(self._command, sense)

    def use_space(self, space: Space) -> None:
        super().use_space(space)
        self._command.switches = {each.name: each.switch for each in space if each.switch is not None}

    def check_runnable(self) -> None:
        self._command.check_program()

    def identity(self) -> dict[str, str]:
        command = self._command
        switches = shlex.join(f"{name}:{switch}" for name, switch in sorted(command.switches.items()))
        content = program_fingerprint(command.words, command.folder)
        return {"target pattern": command.pattern.pattern, "program's content": content, "list of switches": switches}
