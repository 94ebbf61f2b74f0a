"""`chillerd release`."""

import argparse

import structlog

from chillerd.cli.arguments import add_config
from chillerd.clock import Clock
from chillerd.service.cycle import Cycle
from chillerd.service.store import AlreadyRunningError, Store
from chillerd.settings import Purpose, state_directory
from chillerd.settings.last_good import load_or_recall
from chillerd.telemetry.logs import logging_to_stdout

EXAMPLE = "chillerd release /etc/chillerd/chillerd.toml"

log = structlog.get_logger()


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    settings, problem = load_or_recall(args.config, Purpose.RUN)
    clock = Clock()
    store = Store(state_directory(settings), clock)
    with logging_to_stdout(settings.service.log_format):
        if problem:
            log.warning("settings_warning", message="Using the last good settings.", detail=problem)
        try:
            store.lock()
        except AlreadyRunningError:
            log.info("left_alone", message="The service is running; `chillerd pause` releases it.")
            return 0
        try:
            cycle = Cycle(settings, store, clock)
            if cycle.advisory:
                log.info("left_alone", message="Advisory mode writes nothing.")
            landed = cycle.hand_back()
            cycle.close()
        finally:
            store.unlock()
    return 0 if landed else 1
