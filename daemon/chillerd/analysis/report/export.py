"""The history as a table with a row for each cycle, under the headers that `survey` maps."""

import csv
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from typing import TextIO

import numpy as np

from chillerd.analysis.report.merged_cycles import believed, load_factor, mode_labels
from chillerd.history.reader import Cycles, History, Span, Values
from chillerd.history.rows import READINGS
from chillerd.plant.points import RECORDED
from chillerd.plant.units import UNITS, Unit

_FIRST_READINGS = ("condition", "supply_c", "setpoint_c", "return_c")
_FORMULA_MARKS = ("=", "+", "-", "@", "'")


def write_csv(history: History, span: Span, unit: Unit, file: TextIO) -> None:
    """A first pass finds the columns that are ever known, so that little need be held at once."""
    headers = dict.fromkeys(
        header
        for cycles in history.cycles(span)
        for header, values in _columns(cycles, unit)
        if not np.isnan(values).all()
    )
    csv.writer(file, quoting=csv.QUOTE_ALL).writerow(["Time", "Mode", *headers])
    numbers = ",%.6g" * len(headers)
    for cycles in history.cycles(span):
        columns, unknown = dict(_columns(cycles, unit)), np.full(len(cycles.mode), np.nan)
        rows = np.array([columns.get(header, unknown) for header in headers])
        rows = rows.reshape(len(headers), len(unknown)).T
        for stamp, mode, row in zip(_stamps(cycles), mode_labels(cycles), rows, strict=True):
            file.write(f"{stamp},{mode}{(numbers % tuple(row.tolist())).replace('nan', '')}\r\n")


def _columns(cycles: Cycles, unit: Unit) -> Iterator[tuple[str, Values]]:
    cycles = believed(cycles, unit)
    plant, each = cycles.plant, cycles.chillers
    yield f"Plant load ({unit.name})", plant["load"]
    yield "Plant power (kW)", plant["measured_kw"]
    # Columns keep their places for those who read them by number: later points come at the end.
    yield from (_reading(column, plant) for column in _FIRST_READINGS)
    for place, chiller in enumerate(cycles.setup.chillers):
        name = _as_text(chiller.name)
        yield f"{name} running", each["running"][:, place]
        yield f"{name} load ({unit.name})", each["load"][:, place]
        yield f"{name} power (kW)", each["measured_kw"][:, place]
        for what, constant in (
            (f"capacity ({unit.name})", chiller.capacity * load_factor(cycles.setup, unit)),
            ("min PLR", chiller.min_plr),
            ("max PLR", chiller.max_plr),
            ("auxiliary (kW)", chiller.auxiliary_kw or None),
            ("design flow (L/s)", chiller.design_flow_l_s),
        ):
            yield f"{name} {what}", np.full(len(cycles.mode), constant, float)
    yield from (_reading(column, plant) for column in READINGS if column not in _FIRST_READINGS)


def _reading(column: str, plant: dict[str, Values]) -> tuple[str, Values]:
    kind = RECORDED[READINGS[column]].kind
    unit = f" ({UNITS[kind.quantity][0].name})" if kind.quantity else ""
    return f"{kind.recorded}{unit}", plant[column]


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{name}" if name.startswith(_FORMULA_MARKS) else name


def _stamps(cycles: Cycles) -> Iterator[str]:
    """With their offsets, which tell apart the two hours that daylight saving makes alike."""
    places = "seconds" if cycles.setup.interval_s >= 2 else "milliseconds"
    for at, offset_s in zip(cycles.plant["at"], cycles.plant["utc_offset_s"], strict=True):
        yield datetime.fromtimestamp(at, timezone(timedelta(seconds=offset_s))).isoformat(
            " ", places
        )
