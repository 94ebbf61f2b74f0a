"""What `status`, `pause` and `resume` share: reaching the running service."""

import argparse
from pathlib import Path

from chillerd.cli.arguments import add_config, warn
from chillerd.service import operator_socket
from chillerd.service.discovery import locate
from chillerd.settings.runtime import longest_cycle_s


def ask_service(config: Path, request: operator_socket.Message) -> operator_socket.Message:
    """A file that is broken, perhaps half edited, must not cut the operator off."""
    found = locate(config)
    if found.problem:
        warn([found.problem])
    return operator_socket.ask(
        found.directory, request, longest_cycle_s(found.in_force or found.settings)
    )


def configure_hold(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--chiller", metavar="NAME", help="only this chiller")


def set_hold(args: argparse.Namespace, action: str) -> None:
    if not ask_service(args.config, {"do": action, "chiller": args.chiller})["saved"]:
        warn(["the state file cannot be written, so a restart would forget this"])
