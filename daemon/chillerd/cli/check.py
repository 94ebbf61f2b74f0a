"""`chillerd check`."""

import argparse
import math
import tomllib
from collections.abc import Iterator

from chillerd.cli.arguments import add_config, table, warn
from chillerd.control.policy import SetpointType
from chillerd.settings import (
    Purpose,
    Settings,
    bindings,
    deadline_s,
    load_settings,
    state_directory,
    warnings_for,
    watchdog_needed_s,
)
from chillerd.settings.point_bindings import by_gateway, mapped
from chillerd.settings.toml_file import read_source
from chillerd.settings.writable_paths import unit_warnings
from chillerd.shipped_files import shipped
from chillerd.telemetry.wording import counted, joined

EXAMPLE = "chillerd check config/case-1.toml"

_IN_PLAIN_WORDS = {
    SetpointType.TEMPERATURE: "each chiller is sent an enable, and a leaving water setpoint",
    SetpointType.POWER_LIMIT: "each chiller is sent an enable, and a limit on its power",
    SetpointType.LIMIT: "each chiller is sent an enable, and a limit on its cooling",
    SetpointType.TARGET: "each chiller is sent an enable, and a share of its cooling to make",
    SetpointType.NONE: "each chiller is sent only an enable, and they share the load by themselves",
}

Row = tuple[str, str]


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    # solve and replay need only the chillers, so a file with no points is complete for them.
    connects = bool(read_source(args.config).tables().keys() & {"gateway", "gateways", "points"})
    settings = load_settings(args.config, Purpose.RUN if connects else Purpose.PLANT)
    warn(warnings_for(settings))

    plant = settings.plant
    chillers = counted(len(settings.chillers), "chiller")
    rows = [("plant", f"{plant.name}: {chillers}, {settings.capacity:g} {plant.unit}")]
    if connects:
        warn(unit_warnings(settings, args.config))
        rows += [*_gateways(settings), *_control(settings), *_resets(settings), *_process(settings)]
    if examples := _examples_left(settings):
        print(f"{args.config} is valid, but not ready: it still has the template's examples.")
        rows.insert(0, ("replace", "; ".join(examples)))
    elif connects:
        print(f"{args.config} is ready to run.")
    else:
        print(f"{args.config} is ready for solve and replay. To run, add [gateway] and [points].")
    print(table(rows, "<<"))
    return 0


def _examples_left(settings: Settings) -> list[str]:
    """Only a curve proves that it was left: a real site may have the template's addresses."""
    template = Settings(**tomllib.loads(shipped("config/template.toml").read_text("utf-8")))
    curves = {chiller.curve for chiller in template.chillers}
    if not (names := [c.name for c in settings.chillers if c.curve in curves and not c.curves]):
        return []
    examples = [f"the curve of {joined(names)}"]
    if settings.gateway == template.gateway:
        examples.append("[gateway]")
    if settings.points == template.points:
        examples.append("[points]")
    return examples


def _gateways(settings: Settings) -> Iterator[Row]:
    for name, points in by_gateway(bindings(settings)).items():
        link = settings.link(name)
        text = f"{link.endpoint}, {counted(len(points), 'point')}"
        written = (link.device_of(point) for point in points.values() if point.command)
        if unlock := link.unlock:
            units = sorted({link.device_of(unlock.point_for(device)) for device in written})
            text += f"; unlocks device {', '.join(map(str, units))}" if units else ""
        yield "gateway", f"{name}: {text}" if name else text


def _control(settings: Settings) -> Iterator[Row]:
    control = settings.control
    writes = (
        "advisory: nothing is written" if control.advisory else "automatic: commands are written"
    )
    yield "control", f"{writes}; a cycle every {control.interval_s:g} s"
    if not control.command_chillers:
        yield "commands", "none: the BAS stages the chillers"
    elif control.setpoint:
        yield "commands", f"{control.setpoint}: {_IN_PLAIN_WORDS[control.setpoint]}"
    used = bindings(settings)
    if idle := sorted({binding.role for binding in set(mapped(settings)).difference(used)}):
        yield "", f"each {' and '.join(idle)} point is left alone"


def _resets(settings: Settings) -> Iterator[Row]:
    def band(coldest_c: float, warmest_c: float, release_c: float) -> str:
        return (
            f"reset from {coldest_c:g} to {warmest_c:g} °C; a hand-back restores {release_c:g} °C"
        )

    if supply := settings.supply_reset:
        yield "supply", band(supply.coldest_c, supply.warmest_c, supply.coldest_c)
    if condenser := settings.condenser_reset:
        yield "condenser", band(condenser.coldest_c, condenser.warmest_c, condenser.release_c)


def _process(settings: Settings) -> Iterator[Row]:
    yield "timing", f"a cycle's reads and writes take at most {deadline_s(settings):.1f} s"
    yield "systemd", f"the unit needs WatchdogSec={math.ceil(watchdog_needed_s(settings))} or more"
    yield "state", str(state_directory(settings))
