"""What `status`, `pause` and `resume` share: reaching the running service."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from chillerd.cli.arguments import add_config, warn
from chillerd.errors import ChillerdError, InputError
from chillerd.service import operator_socket
from chillerd.service.discovery import locate
from chillerd.settings.directory_and_timeouts import longest_cycle_s
from chillerd.telemetry.status_fields import Fields


class Service:
    """It is found even if the file is broken, as it may be while someone edits it."""

    def __init__(self, config: Path) -> None:
        found = locate(config)
        if found.problem:
            warn([found.problem])
        self._directory = found.directory
        self._timeout_s = longest_cycle_s(found.in_force or found.settings)

    def ask(self, request: operator_socket.Message) -> operator_socket.Message:
        return operator_socket.ask(self._directory, request, self._timeout_s)

    def status(self) -> Fields:
        status: Fields | None = self.ask({"do": "status"})["status"]
        if status is None:
            raise ChillerdError("the service is running, but has completed no cycle. See its log")
        return status


def add_targets(parser: argparse.ArgumentParser, action: str) -> None:
    add_config(parser)
    parser.add_argument(
        "--chiller",
        metavar="NAME",
        action="append",
        help=f"{action} this chiller, and not the whole plant. Repeat it for more chillers",
    )


def pause_or_resume(args: argparse.Namespace, action: str) -> Iterator[str | None]:
    """Yields each chiller's name once the service has acted on it; None for the whole plant."""
    service, names = Service(args.config), list(dict.fromkeys(args.chiller or [None]))
    if len(names) > 1:
        chillers = service.status()["chillers"]
        if unknown := [name for name in names if name not in chillers]:
            choices = ", ".join(chillers)
            raise InputError(f"--chiller: there is no {unknown[0]!r}; choose from {choices}")
        # Stopped ones go first, so that none of them is started to replace a running one.
        names.sort(key=lambda name: chillers[name]["state"] != "stopped")
    for name in names:
        if not service.ask({"do": action, "chiller": name})["saved"]:
            warn(["the state file cannot be written, so a restart would forget this"])
        yield name
