"""The `chillerd` command: picks a subcommand, and turns its failures into messages."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

from chillerd.errors import ChillerdError
from chillerd.journald import complain

COMMANDS = {
    "demo": "Watch the service run a simulated plant: a day in about a minute",
    "init": "Write a commented configuration and a systemd unit for this installation",
    "check": "Validate a configuration, without opening a socket",
    "points": "Read every point once and judge its value; write nothing",
    "run": "Run the service",
    "status": "Show what the running service is doing, and why",
    "pause": "Hand the plant back, or take one chiller out of service",
    "resume": "Take the plant again, or put one chiller back in service",
    "release": "Hand the plant back after the service has ended",
    "logs": "Render JSON log lines from standard input for reading",
    "sim": "Serve a configuration's register map from a simulated plant",
    "solve": "Solve the bare loading problem: no timers, no reserve",
    "replay": "Run the controller over a load history and report the saving",
    "fit": "Fit a chiller's power curve to a trend export",
    "survey": "From a folder of trend exports to a plant file and a saving",
    "report": "Report a period of the service's history, and a trial's measured saving",
    "sample": "Write made-up trend exports and a plant, to try survey, replay and fit on",
}


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(chosen=words[0] if words else None).parse_args(words)
    try:
        status: int = args.run(args)
        if sys.stdout:
            sys.stdout.flush()
    except ChillerdError as error:
        complain(f"chillerd: {error}")
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does. Spare the interpreter its own failing flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain(f"{self.format_usage()}{self.prog}: error: {message}")
        self.exit(2)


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
            module.configure(command)
            command.epilog = f"example:\n  {module.EXAMPLE}"
            command.set_defaults(run=module.run)
    return parser
