"""A cycle as one row of the console, with as many columns as the terminal has room for."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from chillerd.telemetry.terminal import pad, printable, width_of

Event = Mapping[str, Any]

DIM, BOLD, RED, GREEN, YELLOW, CYAN = "2", "1", "31", "32", "33", "36"
GAP = "  "

_BARS = "▁▂▃▄▅▆▇█"
_MODE_COLOURS = {"optimizing": GREEN, "holding": YELLOW, "fallback": YELLOW, "released": RED}
_LEAST_FOR_REASON = len(f"{GAP}optimal")


class Column(NamedTuple):
    heading: str
    cell: str
    """As wide as the heading, unless a figure is far too large."""
    colour: str | None = None


def cycle_columns(event: Event, clock: str, width: int) -> dict[str, Column]:
    """The layout follows the plant's points and names, not the figures, so rows stay aligned."""
    mode = printable(event["mode"])
    supply_c = event.get("supply_c"), event.get("supply_setpoint_c")
    columns = {
        "time": _column("time", clock, 8, DIM, "<"),
        "mode": _column("mode", mode, 10, _MODE_COLOURS.get(mode), "<"),
        "load": _column(f"load {printable(event.get('unit', ''))}", _figure(event["load"]), 7),
        "supply": _column("supply °C", "/".join(_figure(c, ".1f") for c in supply_c), 9),
        "condenser": _column("cond. set", _figure(event.get("condenser_setpoint_c"), ".1f"), 9),
        "fans": _column("fans", _figure(event.get("fan_speed"), ".0%"), 4),
        "chillers": Column("", ""),
        "power": _column("kW", _figure(_power_kw(event)), 6),
        "saving": _column("saving", _saving(event), 6, BOLD),
    }
    resets = event.get("resets") or {}
    supply = ["supply"] if event.get("supply_c") is not None or "supply" in resets else []
    condenser = ["condenser"] if "condenser" in resets else []
    # Water that the service moves is always shown. The rest is added, in this order, if it fits.
    shown = ["time", "load", "power", *(supply if "supply" in resets else []), *condenser]
    optional = [*(["fans"] if condenser else []), "saving", *supply, "mode"]

    def fits(names: Iterable[str]) -> bool:
        headings = GAP.join(columns[name].heading for name in {*shown, *names})
        return width_of(headings) + _LEAST_FOR_REASON <= width

    for columns["chillers"] in _chillers(event):
        if fits(["chillers"] if resets else ["chillers", "saving"]):
            break
    shown.append("chillers")
    for name in optional:
        if fits([name]):
            shown.append(name)
    return {name: column for name, column in columns.items() if name in shown}


def _chillers(event: Event) -> Iterator[Column]:
    """Ways to show the chillers, from the fullest to the narrowest."""
    plr = {printable(name): value for name, value in event["plr"].items()}
    leaving_c = {printable(n): c for n, c in (event.get("leaving_setpoint_c") or {}).items()}
    percent = {name: f"{value:4.0%}" if value else _bar(value) for name, value in plr.items()}
    with_bar = {name: _bar(value) * bool(value) + percent[name] for name, value in plr.items()}
    degrees = {name: f"{c:5.1f}°" for name, c in leaving_c.items() if c is not None}
    if degrees:
        yield _by_name(with_bar, 5, degrees)
        yield _by_name(percent, 4, degrees)
    yield _by_name(with_bar, 5, {})
    yield _by_name(percent, 4, {})
    yield _column("chillers", "".join(map(_bar, plr.values())), len(plr), CYAN, "<")
    yield _column("running", f"{sum(map(bool, plr.values()))}/{len(plr)}", 7, CYAN)


def _by_name(cells: Mapping[str, str], least: int, degrees: Mapping[str, str]) -> Column:
    extra = len(" 10.0°") if degrees else 0
    headings = (pad(name, least) + " " * extra for name in cells)
    figures = (
        pad(cell, max(width_of(name), least)) + pad(degrees.get(name, ""), extra)
        for name, cell in cells.items()
    )
    return Column(" ".join(headings), " ".join(figures), CYAN)


def _column(
    heading: str, cell: str, least: int, colour: str | None = None, align: str = ">"
) -> Column:
    width = max(least, width_of(heading))
    return Column(pad(heading, width, align), pad(cell, width, align), colour)


def _power_kw(event: Event) -> float | None:
    """Modelled; or measured, while the service does not load the chillers."""
    power_kw: float | None = event["power_kw"]
    return event.get("measured_kw") if power_kw is None else power_kw


def _saving(event: Event) -> str:
    power_kw, baseline_kw = event["power_kw"], event["baseline_kw"]
    comparable = power_kw and baseline_kw and not event.get("unmet_load")
    return f"{1 - power_kw / baseline_kw:.1%}" if comparable else "-"


def _bar(plr: float | None) -> str:
    if not plr:
        return "?" if plr is None else "·"
    return _BARS[min(max(round(plr * len(_BARS)) - 1, 0), len(_BARS) - 1)]


def _figure(value: float | None, spec: str = ".0f") -> str:
    return "-" if value is None else format(value, spec)
