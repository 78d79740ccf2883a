"""The `scip-anytime` command, and its exit statuses."""

import io
import signal
import sys
import threading
from typing import Any

import click

from scip_anytime import Error, InputError, Interrupted, __version__
from scip_anytime.cli import commands
from scip_anytime.cli.display import printable, show_remarks


def _terminate(number: int, frame: object) -> None:
    raise Interrupted(number)


class _Program(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            earlier = signal.signal(signal.SIGTERM, _terminate)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, earlier))
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interruption:
            message, status = (
                str(interruption) or "Interrupted.",
                128 + getattr(interruption, "signal_number", signal.SIGINT),
            )
        except BrokenPipeError:
            raise  # click ends quietly when the reader of our output has left
        except (Error, OSError) as error:
            message, status = f"Error: {error}", 2 if isinstance(error, InputError) else 1
        click.echo(printable(message), err=True)
        raise click.exceptions.Exit(status)


@click.group(
    cls=_Program,
    commands=commands.ALL,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="scip-anytime")
def main() -> None:
    """Tune SCIP to have a good solution at every moment.

    Start with: scip-anytime tune my-instances/ --time-limit 60 --max-time 1h
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a batch job's locale may not know a label's letters
    show_remarks()
