"""`chillerd status`."""

import argparse
import json
import time
from collections.abc import Iterator

from chillerd.cli.arguments import add_config, add_json
from chillerd.cli.service_client import Service
from chillerd.telemetry.chiller_view import ChillerView
from chillerd.telemetry.terminal import hanging, pad, printable, terminal_width, width_of, wrap
from chillerd.telemetry.view import View, WaterView
from chillerd.telemetry.wording import duration

EXAMPLE = "chillerd status config/case-1.toml"

_LABEL_WIDTH = 12
_TEXT_COLUMNS = ("chiller", "state", "")


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    status = Service(args.config).status()
    if args.json:
        status.pop("display", None)
        print(json.dumps(status))
    else:
        now = time.time()
        print("\n".join(_lines(View(status, now), max(now - status["time"], 0), terminal_width())))
    return 0


def _lines(view: View, age_s: float, width: int) -> Iterator[str]:
    status = view.status
    advisory = ", advisory: nothing is written" if status["advisory"] else ""
    yield from wrap(f"{status['plant']}: {status['mode']} ({status['reason']}){advisory}", width)
    yield from wrap(status["message"], width)
    if stale := view.staleness(age_s):
        yield from wrap(f"THESE FIGURES ARE OLD. {stale}", width)
    yield ""
    for label, text in (*_facts(view), ("updated", f"{view.updated}, {duration(age_s)} ago")):
        yield from hanging(pad(label, _LABEL_WIDTH, "<"), text, width)
    yield ""
    yield from _chillers(view.chillers, width)
    for alarm in view.alarms:
        yield ""
        yield from hanging("ALARM ", printable(f"{alarm.title}, since {alarm.since}"), width)
        for words in (alarm.message, *alarm.details, alarm.action, alarm.check):
            for line in words.splitlines():
                yield from hanging("  ", printable(line), width)
    if not view.alarms:
        yield "\nNo alarms."


def _facts(view: View) -> Iterator[tuple[str, str]]:
    yield from _water("supply", view.supply)
    if view.return_temperature:
        yield "return", view.return_temperature
    if view.flow:
        yield "flow", view.flow
    if view.widest_valve:
        yield "valves", f"widest {view.widest_valve}"
    yield from _water("condenser", view.condenser, f"fans {view.fan_speed}")
    if view.outdoor:
        yield "outdoor", view.outdoor
    yield "load", _listed(view.load, *view.load_notes)
    if view.efficiency:
        yield "efficiency", _listed(view.efficiency, view.cop)
    if view.power:
        yield "power", f"{view.power.kw:,.0f} kW, {view.power.source}"
    if view.held:
        yield "held back", view.held
    if view.saving:
        yield "saving", view.saving
    if trial := view.status.get("trial"):
        yield "trial", trial["message"]


def _water(label: str, water: WaterView | None, more: str = "") -> Iterator[tuple[str, str]]:
    if water:
        yield (
            label,
            _listed(water.temperature, water.setpoint and f"setpoint {water.setpoint}", more),
        )
        if water.reason:
            yield "", water.reason


def _chillers(chillers: list[ChillerView], width: int) -> Iterator[str]:
    """A table. In a narrow terminal notes go under their rows, or else each row is a sentence."""
    rows = list(map(_cells, chillers))
    order = ("chiller", "state", "limit", "power limit", "setpoint", *rows[0])
    headings = [key for key in dict.fromkeys(order) if any(row.get(key) for row in rows)]
    whole, bare = _table(rows, headings), _table(rows, list(filter(None, headings)))
    if max(map(width_of, whole)) <= width:
        yield from whole
    elif max(map(width_of, bare)) <= width:
        yield bare[0]
        for line, row in zip(bare[1:], rows, strict=True):
            yield f"{line}\n  {row['']}" if row[""] else line
    else:
        for row in rows:
            yield from wrap(f"{row['chiller']}: {row['state']}", width)
            figures = (f"{key} {row[key]}".strip() for key in headings[2:] if row.get(key))
            yield from hanging("  ", _listed(*figures), width)
    if any(chiller.estimated for chiller in chillers):
        yield "~ marks an estimate: the chiller's share of the load, by its flow."


def _cells(chiller: ChillerView) -> dict[str, str | None]:
    def kw(power_kw: float | None) -> str | None:
        return None if power_kw is None else f"{power_kw:,.0f} kW"

    return {
        "chiller": chiller.name,
        "state": chiller.state + ", out of service" * chiller.out_of_service,
        **chiller.sent,
        "PLR": chiller.load,
        "modelled": kw(chiller.modelled_kw),
        "measured": kw(chiller.measured_kw),
        "hours": f"{chiller.hours:,.1f}",
        "": f"{chiller.note} ({chiller.timer})" if chiller.timer else chiller.note,
    }


def _table(rows: list[dict[str, str | None]], headings: list[str]) -> list[str]:
    columns = []
    for key in headings:
        cells = [key, *(row.get(key) or ("-" if key else "") for row in rows)]
        width, align = max(map(width_of, cells)), "<" if key in _TEXT_COLUMNS else ">"
        columns.append([pad(cell, width, align) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _listed(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))
