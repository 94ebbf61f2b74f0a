"""`chillerd release`."""

import argparse
from dataclasses import replace

import structlog

from chillerd.cli.arguments import add_config
from chillerd.clock import Clock
from chillerd.errors import InputError
from chillerd.service.cycle import Cycle
from chillerd.service.discovery import FoundService, locate, other_service
from chillerd.service.pending_release import settings_to_release
from chillerd.service.state_file import AlreadyRunningError, Store
from chillerd.settings import Purpose, Settings
from chillerd.settings.stored_copy import forget_unreleased
from chillerd.telemetry.logs import logging_to_stdout

EXAMPLE = "chillerd release /etc/chillerd/chillerd.toml"

log = structlog.get_logger()


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--force",
        action="store_true",
        help="go by the file, even if it is advisory, and not by the settings that were in force",
    )


def run(args: argparse.Namespace) -> int:
    found = locate(args.config, Purpose.RUN)
    settings = _forced(found) if args.force else settings_to_release(found)
    clock = Clock()
    store = Store(found.directory, clock)
    with logging_to_stdout(settings.service.log_format):
        if found.running or other_service(args.config, settings):
            return _leave_running()
        try:
            store.lock()
        except AlreadyRunningError:
            return _leave_running()
        try:
            _explain(found, settings, forced=args.force)
            cycle = Cycle(settings, store, clock)
            if cycle.state.handed_back and not cycle.advisory:
                store.save(cycle.state)  # where that fails, the record may be out of date
            if args.force or store.alarm:
                cycle.state = replace(cycle.state, handed_back=False)
            return 0 if _hand_back(cycle, found) else 1
        finally:
            store.unlock()


def _forced(found: FoundService) -> Settings:
    if found.problem:
        raise InputError(found.problem)
    control = found.settings.control.model_copy(update={"advisory": False})
    return found.settings.model_copy(update={"control": control})


def _leave_running() -> int:
    log.info("left_alone", message="The service is running. Pause it, or stop it first.")
    return 0


def _explain(found: FoundService, settings: Settings, *, forced: bool) -> None:
    if found.problem:
        log.warning(
            "settings_warning", message="Using the last good settings.", detail=found.problem
        )
    elif found.in_force is None:
        log.info("settings_warning", message=f"Going by the file: {found.directory} has no record.")
    elif settings != found.settings and not forced:
        log.info(
            "settings_warning",
            message="Using the settings that were in force. To go by the file, add --force.",
        )
    if settings.control.advisory:
        log.info("left_alone", message="Advisory mode writes nothing.")


def _hand_back(cycle: Cycle, found: FoundService) -> bool:
    try:
        landed = cycle.hand_back()
    finally:
        cycle.close()
    if landed and not cycle.advisory:
        forget_unreleased(found.directory)
        log.info("handed_back", message="The plant is handed back.")
    return landed
