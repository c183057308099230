"""The `guardq` executable."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from guardq import GuardqError, InputError, __version__
from guardq.cli._export import export
from guardq.cli._reference import reference
from guardq.cli._size import size
from guardq.cli._solve import solve
from guardq.cli._sweep import sweep
from guardq.cli.output import emit, progress_bar
from guardq.support.progress import listening
from guardq.support.workers import collect_rarely

_BUILT_IN = {"solve": solve, "reference": reference, "sweep": sweep, "size": size, "export": export}


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 done, 1 a check failed, 2 bad input."""
    if arguments is None:
        collect_rarely()
        warnings.formatwarning = lambda message, *place, **line: f"guardq: warning: {message}\n"
        atexit.register(gc.freeze)  # or the last collection would slow every exit
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console without Greek letters gets escapes, not a crash
            stream.reconfigure(errors="backslashreplace")
    try:
        if {"--retrials-use-guards", "--no-retrials-use-guards"} <= set(words):
            raise InputError("--retrials-use-guards and --no-retrials-use-guards contradict each other: give one")
        with listening(progress_bar):
            _application(words)(words or ["--help"], prog_name="guardq")
    except GuardqError as error:
        print(f"guardq: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except MemoryError:
        print("guardq: this is past the limit of the memory at hand: ask for a smaller model", file=sys.stderr)
        raise SystemExit(2) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None


def _application(words: Sequence[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # plain help never shortens an option's name, and its examples can be pasted
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback()(_root)
    commands = dict(_BUILT_IN)
    if not words or words[0] not in commands:
        from importlib.metadata import entry_points

        commands = {entry.name: entry.load() for entry in entry_points(group="guardq.commands")} | commands
    for name in sorted(commands, key=lambda name: name != "verify"):
        application.command(name, cls=getattr(commands[name], "command_class", None))(commands[name])
    return application


def _show_version(asked: bool) -> None:
    if asked:
        emit(f"guardq {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Solve and verify the multiserver retrial queue with guard channels.

    \b
    Example:
      guardq solve --channels 100 --load 0.7 --fresh-per-handover 24 --retrial-rate 1
    """
