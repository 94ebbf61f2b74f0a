"""Log events as aligned lines for people. Events may come from a file: nothing is assumed."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

Event = Mapping[str, Any]

_BARS = "▁▂▃▄▅▆▇█"
_NAMED_CHILLERS = 8  # a larger plant is drawn as one bar a chiller
_DIM, _BOLD, _RED, _GREEN, _YELLOW, _CYAN = "2", "1", "31", "32", "33", "36"
_MODE_COLOURS = {"optimizing": _GREEN, "holding": _YELLOW, "fallback": _YELLOW, "released": _RED}
_LEVEL_COLOURS = {"warning": _YELLOW, "error": _RED, "critical": _RED}
_ADVICE = ("detail", "action", "check", "exception")
_SHOWN_APART = {"timestamp", "level", "event", "message", "advisory", *_ADVICE}
_SHORT_NAMES = {"alarm_raised": "ALARM", "alarm_cleared": "cleared"}
_HEADINGS_EVERY = 30
_DEGREES_WIDTH = 6


def printable(value: object) -> str:
    """Text that cannot move the cursor or forge a line."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def describe_held(held: Event) -> str:
    """For instance: `+CH-6 -CH-1 saves 63 kW, held by min_off on CH-6 for 4 min`."""
    change = [f"+{name}" for name in held["starts"]] + [f"-{name}" for name in held["stops"]]
    saves = "" if held["saving_kw"] is None else f" saves {held['saving_kw']:.0f} kW"
    on = f" on {held['chiller']}" if held["chiller"] else ""
    wait = "" if held["wait_s"] is None else f" for {duration(held['wait_s'])}"
    return printable(f"{' '.join(change)}{saves}, held by {held['reason']}{on}{wait}")


class Console:
    """Renders one event after another, repeating the column headings now and then."""

    def __init__(self, *, colour: bool) -> None:
        self._colour = colour
        self._headings = ""
        self._rows = 0

    def render(self, event: Event) -> str:
        if event.get("event") == "cycle":
            try:
                return self._cycle(event)
            except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
                pass  # not a cycle of ours, so it is shown like any other event
        return self._other(event)

    def _cycle(self, event: Event) -> str:
        plr = {printable(name): value for name, value in event["plr"].items()}
        if len(plr) <= _NAMED_CHILLERS:
            names, cells = self._by_name(plr, event.get("leaving_setpoint_c") or {})
        else:
            names = f"{'chillers':<{len(plr)}}"
            cells = self._paint("".join(map(_bar, plr.values())), _CYAN)

        power_kw, baseline_kw = event["power_kw"], event["baseline_kw"]
        comparable = power_kw and baseline_kw and not event.get("unmet_load")
        saving = f"{1 - power_kw / baseline_kw:.1%}" if comparable else "-"
        held, mode = event.get("held"), printable(event["mode"])
        why = describe_held(held) if held else printable(event["reason"])
        columns = (
            self._paint(_clock(event), _DIM),
            self._paint(f"{mode:<10}", _MODE_COLOURS.get(mode)),
            f"{_whole(event['load']):>7}",
            cells,
            f"{_whole(power_kw):>6}",
            self._paint(f"{saving:>6}", _BOLD),
            self._paint(f"(advisory) {why}" if event.get("advisory") else why, _DIM),
        )
        load = f"load {printable(event.get('unit', ''))}"
        headings = f"{'time':<8}  {'mode':<10}  {load:>7}  {names}  {'kW':>6}  saving  why"
        return self._under(headings, "  ".join(columns))

    def _by_name(self, plr: Event, leaving_c: Event) -> tuple[str, str]:
        """Headings and cells: each chiller's PLR, and its leaving setpoint where it has one."""
        degrees = {printable(name): f"{c:5.1f}°" for name, c in leaving_c.items() if c is not None}
        extra = _DEGREES_WIDTH if degrees else 0
        names = (f"{name:>5}{'':{extra}}" for name in plr)
        cells = (
            f"{self._plr(value, max(len(name), 5))}{degrees.get(name, ''):{extra}}"
            for name, value in plr.items()
        )
        return " ".join(names), " ".join(cells)

    def _under(self, headings: str, row: str) -> str:
        self._rows += 1
        if headings == self._headings and self._rows <= _HEADINGS_EVERY:
            return row
        self._headings, self._rows = headings, 1
        return f"{self._paint(headings, _BOLD)}\n{row}"

    def _plr(self, plr: float | None, width: int) -> str:
        if not plr:
            return self._paint(f"{_bar(plr):>{width}}", _DIM)
        return self._paint(f"{f'{_bar(plr)}{plr:4.0%}':>{width}}", _CYAN)

    def _other(self, event: Event) -> str:
        colour = _LEVEL_COLOURS.get(str(event.get("level")), _BOLD)
        facts = " ".join(
            printable(value if key in ("alarm", "chiller", "mode") else f"{key}={value}")
            for key, value in event.items()
            if key not in _SHOWN_APART and value is not None
        )
        if event.get("advisory"):
            facts = f"(advisory) {facts}"
        words = (facts, printable(event.get("message") or ""))
        name = printable(event.get("event"))
        name = self._paint(f"{_SHORT_NAMES.get(name, name):<10}", colour)
        lines = [f"{self._paint(_clock(event), _DIM)}  {name}  {': '.join(filter(None, words))}"]
        for key in _ADVICE:
            for line in str(event.get(key) or "").splitlines():
                lines.append(f"{'':10}{self._paint(f'{key:>10}', _DIM)}  {printable(line)}")
        return "\n".join(lines)

    def _paint(self, text: str, code: str | None) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self._colour and code else text


def _bar(plr: float | None) -> str:
    if not plr:
        return "?" if plr is None else "·"
    return _BARS[min(max(round(plr * len(_BARS)) - 1, 0), len(_BARS) - 1)]


def _whole(value: float | None) -> str:
    return "-" if value is None else f"{value:.0f}"


def _clock(event: Event) -> str:
    """The event's time of day, in the reader's zone."""
    try:
        return datetime.fromisoformat(event["timestamp"]).astimezone().strftime("%H:%M:%S")
    except (KeyError, TypeError, ValueError, OverflowError, OSError):
        return " " * 8
