"""Log events as aligned lines for people. An event may come from a file, and hold anything."""

from collections.abc import Callable, Iterator
from datetime import datetime

from chillerd.telemetry.console_row import BOLD, DIM, GAP, RED, YELLOW, Event, cycle_columns
from chillerd.telemetry.terminal import pad, printable, terminal_width, width_of, wrap
from chillerd.telemetry.wording import duration, sentence

_LEVEL_COLOURS = {"warning": YELLOW, "error": RED, "critical": RED}
_ADVICE = ("detail", "action", "check", "exception")
_SHOWN_APART = {"timestamp", "level", "event", "message", "advisory", *_ADVICE}
_SHORT_NAMES = {"alarm_raised": "ALARM", "alarm_cleared": "cleared", "settings_warning": "warning"}
_HEADINGS_EVERY = 30  # rows
_NO_CLOCK = " " * len("00:00:00")
_NAME_WIDTH = 10


class Console:
    """Renders one event after another, and repeats the column headings now and then."""

    def __init__(self, *, colour: bool, width: Callable[[], int] = terminal_width) -> None:
        self._colour, self._width = colour, width
        self._headings = ""
        self._rows = 0
        self._said: dict[str, str] = {}
        """The last note of each kind under a row. It is not repeated while it stays true."""

    def render(self, event: Event) -> str:
        if event.get("event") == "cycle":
            try:
                return "\n".join(self._cycle(event))
            except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
                pass  # not a cycle of ours, so it is shown like any other event
        return "\n".join(self._other(event))

    def _cycle(self, event: Event) -> Iterator[str]:
        width = self._width()
        columns = cycle_columns(event, _clock(event), width)
        headings = GAP.join([*(column.heading for column in columns.values()), "why"])
        self._rows += 1
        if headings != self._headings or self._rows > _HEADINGS_EVERY:
            self._headings, self._rows, self._said = headings, 1, {}
            yield self._paint(headings, BOLD)

        room = width - sum(width_of(column.cell + GAP) for column in columns.values())
        why, gist = _why(event, with_mode="mode" not in columns)
        said_before = self._said.get("why") == gist
        self._said["why"] = gist
        fits = width_of(why) <= room
        cells = [self._paint(column.cell, column.colour) for column in columns.values()]
        if fits or said_before:
            cells.append(self._paint(why if fits else "(same)", DIM))
        yield GAP.join(cells)
        if not (fits or said_before):
            yield from self._note("why", why)
        for name, reason in (event.get("resets") or {}).items():
            if self._said.get(f"reset {name}") != reason:
                self._said[f"reset {name}"] = reason
                yield from self._note(printable(name), printable(sentence(reason)))

    def _other(self, event: Event) -> Iterator[str]:
        facts = " ".join(
            printable(value if key in ("alarm", "chiller", "mode") else f"{key}={value}")
            for key, value in event.items()
            if key not in _SHOWN_APART and value is not None
        )
        if event.get("advisory"):
            facts = f"(advisory) {facts}"
        text = ": ".join(filter(None, (facts, printable(event.get("message") or ""))))
        name = printable(event.get("event"))
        name = pad(_SHORT_NAMES.get(name, name), _NAME_WIDTH, "<")
        colour = _LEVEL_COLOURS.get(str(event.get("level")), BOLD)
        yield from self._entry(_clock(event), name, colour, text)
        for key in _ADVICE:
            for line in str(event.get(key) or "").splitlines():
                yield from self._note(key, printable(line))

    def _note(self, label: str, text: str) -> Iterator[str]:
        return self._entry(_NO_CLOCK, pad(label, _NAME_WIDTH), DIM, text)

    def _entry(self, clock: str, name: str, colour: str, text: str) -> Iterator[str]:
        indent, width = width_of(GAP.join((clock, name, ""))), self._width()
        first, *rest = wrap(text, max(width - indent, width // 2))
        yield GAP.join((self._paint(clock, DIM), self._paint(name, colour), first))
        yield from (" " * min(indent, width // 2) + line for line in rest)

    def _paint(self, text: str, code: str | None) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self._colour and code else text


def _why(event: Event, *, with_mode: bool) -> tuple[str, str]:
    """The cycle's reason in short; and the same without the figures that change each cycle.

    For instance: `+CH-6 -CH-1 saves 63 kW, held by min_off on CH-6 for 4 min`.
    """
    prefix = "(advisory) " if event.get("advisory") else ""
    if with_mode and event["mode"] != "optimizing":
        prefix += f"{event['mode']}: "
    if not (held := event.get("held")):
        why = printable(f"{prefix}{event['reason']}")
        return why, why
    change = " ".join([*(f"+{n}" for n in held["starts"]), *(f"-{n}" for n in held["stops"])])
    saves = "" if held["saving_kw"] is None else f" saves {held['saving_kw']:.0f} kW"
    by = f"held by {held['reason']}" + (f" on {held['chiller']}" if held["chiller"] else "")
    wait = "" if held["wait_s"] is None else f" for {duration(held['wait_s'])}"
    return printable(f"{prefix}{change}{saves}, {by}{wait}"), f"{prefix}{change}{by}"


def _clock(event: Event) -> str:
    """The event's time of day, in the reader's zone."""
    try:
        return datetime.fromisoformat(event["timestamp"]).astimezone().strftime("%H:%M:%S")
    except (KeyError, TypeError, ValueError, OverflowError, OSError):
        return _NO_CLOCK
