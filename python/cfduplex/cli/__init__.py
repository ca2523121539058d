"""The command line. Each subcommand is a module whose `add_parser` sets `run` as a default."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import cfduplex
from cfduplex._arguments import nearest_hint
from cfduplex._files import printable
from cfduplex._progress import print_above_bar

COMMANDS = ("compare", "run", "solve", "plot", "export", "dataset", "paper", "info")

BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break once a longer flag is added.
        super().__init__(**{"allow_abbrev": False, **options})

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status = _dispatch(argv)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt as interrupt:
        _say("; ".join(["interrupted", *getattr(interrupt, "__notes__", [])]))
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more at exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        _say("; ".join([f"error: {_describe(error)}", *getattr(error, "__notes__", [])]))
        return BAD_INPUT


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = _Parser(prog="cfduplex", description=cfduplex.__doc__)
    parser.add_argument("--version", action="version", version=f"cfduplex {cfduplex.__version__}")
    subparsers = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name in COMMANDS:
        importlib.import_module(f"{__name__}.{name}").add_parser(subparsers)
    try:
        options, unknown = parser.parse_known_args(argv)
    except SystemExit as finished:  # --help and --version
        return int(finished.code or 0)
    command = subparsers.choices.get(options.command, parser)
    if unknown:
        hint = nearest_hint(unknown[0].partition("=")[0], command._option_string_actions)
        command.error(f"unknown argument {unknown[0]}{hint}")
    if options.command is None:
        parser.print_help()
        return 0
    return int(options.run(options) or 0)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory"
    return str(error)


def _say(message: str) -> None:
    print_above_bar(f"cfduplex: {printable(message)}")
