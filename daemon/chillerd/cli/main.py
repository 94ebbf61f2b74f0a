"""The `chillerd` command: picks a subcommand, and turns its failures into messages."""

import argparse
import errno
import io
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

from chillerd.cli.arguments import StoreLast
from chillerd.errors import ChillerdError
from chillerd.journald import complain, discard

COMMANDS = {
    "demo": "Watch the service run a simulated plant: a day in about a minute",
    "init": "Write a commented configuration and a systemd unit for this installation",
    "check": "Check a configuration, without connecting to the plant",
    "points": "Read every point once, and say if its value looks right; write nothing",
    "run": "Run the service",
    "status": "Show what the running service is doing, and why",
    "pause": "Hand the plant back, or take one chiller out of service",
    "resume": "Take the plant again, or put one chiller back in service",
    "release": "Hand the plant back after the service has ended",
    "logs": "Show JSON log lines from standard input as text",
    "sim": "Run a simulated plant that answers Modbus at a configuration's addresses",
    "solve": "Find the best loading for one load, with no timers and no reserve",
    "replay": "Run the controller over a load history and report the saving",
    "fit": "Fit a chiller's power curve to a trend export",
    "survey": "Make a plant file and estimate the saving, from a folder of trend exports",
    "report": "Report a period of the service's history, and a trial's measured saving",
    "sample": "Write made-up trend exports and a plant, to try survey, replay and fit on",
}

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_ROOM_CURE = "Free some room on that disk, or write to another"
_NO_MEMORY = (
    "out of memory. Allow this command more memory, or give it less data: "
    "fewer rows or columns, or for `report` a shorter period with --from and --to"
)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    status = 0
    try:
        args = _parser(chosen=words[0] if words else None).parse_args(words)
        status = args.run(args)
        _flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader has all that it wants, as `head` does
        pass
    except (ChillerdError, OSError, MemoryError) as error:
        complain(f"chillerd: {_explained(error)}")
        return error.exit_status if isinstance(error, ChillerdError) else 1
    finally:
        try:
            _flush()
        except OSError:
            discard(sys.stdout)
    return status


def _explained(error: BaseException) -> str:
    """Any command can run out of disk space or memory, so those messages are made here."""
    traceback.clear_frames(error.__traceback__)  # frees memory for the message
    text = str(error)
    if isinstance(error, OSError) and error.strerror:
        where = error.filename or ("the output" if error.errno in _NO_ROOM else None)
        text = f"{where}: {error.strerror}" if where else error.strerror
    for cause in _causes(error):
        number = cause.errno if isinstance(cause, OSError) else None
        if isinstance(cause, MemoryError) or number == errno.ENOMEM:
            return _NO_MEMORY
        if number in _NO_ROOM and (words := os.strerror(number)) in text:
            return f"{text.partition(words)[0]}{words}. {_NO_ROOM_CURE}"
    return text


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__context__


def _flush() -> None:
    if sys.stdout:
        sys.stdout.flush()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain(f"{self.format_usage()}{self.prog}: error: {message}")
        self.exit(2)

    def _print_message(self, message: str, file: object = None) -> None:
        """For --help and --version. argparse's own would hide a failure to write them."""
        print(message, end="", flush=True)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="chillerd",
        description="Optimal chiller loading over Modbus/TCP.",
        epilog="example:\n  chillerd demo",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"chillerd {version('chillerd')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name == chosen:  # the service does not load what only the other commands need
            module = import_module(f"chillerd.cli.{name}")
            command.register("action", None, StoreLast)
            module.configure(command)
            command.epilog = f"example:\n  {module.EXAMPLE}"
            command.set_defaults(run=module.run)
    return parser
