"""`chillerd check`."""

import argparse
import math

from chillerd.cli.arguments import add_config, table, warn
from chillerd.settings import (
    Purpose,
    bindings,
    deadline_s,
    load_settings,
    state_directory,
    warnings_for,
    watchdog_needed_s,
)
from chillerd.settings.toml_text import read_source

EXAMPLE = "chillerd check config/case-1.toml"


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    # A file that only describes chillers is whole as it is, for solve and replay.
    connects = bool(read_source(args.config).tables().keys() & {"gateway", "points"})
    settings = load_settings(args.config, Purpose.RUN if connects else Purpose.PLANT)
    warn(warnings_for(settings))

    plant, gateway, control = settings.plant, settings.gateway, settings.control
    chillers = "1 chiller" if len(settings.chillers) == 1 else f"{len(settings.chillers)} chillers"
    rows = [("plant", f"{plant.name}: {chillers}, {settings.capacity:g} {plant.unit}")]
    if connects:
        writes = (
            "advisory: nothing is written" if control.advisory else "auto: the plant is written"
        )
        rows += [
            ("gateway", f"{gateway.host}:{gateway.port}, {len(bindings(settings))} points"),
            ("control", f"{writes}; PLR as {control.setpoint}, every {control.interval_s:g} s"),
            ("timing", f"a cycle's I/O takes at most {deadline_s(settings):.1f} s"),
            ("unit", f"needs WatchdogSec={math.ceil(watchdog_needed_s(settings))} or more"),
            ("state", str(state_directory(settings))),
        ]
        print(f"{args.config} is fit to run.")
    else:
        print(
            f"{args.config} is fit for solve and replay. To run, it needs [gateway] and [points]."
        )
    print(table(rows, "<<"))
    return 0
