"""One written point: what it was last sent, whether that has shown, and whether more is due."""

from collections.abc import Mapping
from dataclasses import dataclass

from chillerd.settings import Binding
from chillerd_drivers import Reading

_ROUNDING = 1e-6


@dataclass(eq=False)
class WrittenPoint:
    """Values are in the point's own unit."""

    binding: Binding
    refresh_s: float
    tolerance: float
    """How far the device may round what it keeps."""
    sent: float | None = None
    """What it was last sent, or was found to hold when that was wanted."""
    sent_at: float = 0.0
    awaited: float | None = None
    """A value that it may hold, and has not shown. Till it does, a reading of 0 proves nothing."""
    not_kept: float | None = None
    """A value that did not read back at once (some gateways are just slow), nor a cycle later."""
    lags: bool = False
    """The last cycle's write did not read back at once, and has since."""
    _unconfirmed: float | None = None
    _proves_nothing: bool = False

    def seen(self, readings: Mapping[str, Reading]) -> float | None:
        """None if it gives no reading, or if nothing shows it."""
        if (source := self.binding.source) is None:
            return None
        value = readings[source.key].value
        if value is None or source is self.binding:
            return value
        return self.binding.from_plant(source.to_plant(value))

    def begin_cycle(self, readings: Mapping[str, Reading], now: float) -> None:
        unconfirmed, self._unconfirmed = self._unconfirmed, None
        suspect = self.not_kept if unconfirmed is None else unconfirmed
        differs = suspect is not None and self._differs(suspect, readings)
        self.not_kept, self.lags = (
            suspect if differs else None,
            not differs and unconfirmed is not None,
        )
        self._note_if_shown(readings)

    def is_due(self, wanted: float, readings: Mapping[str, Reading], now: float) -> bool:
        self._proves_nothing = False
        if self.sent != wanted:
            seen = self.seen(readings)
            self._proves_nothing = seen == wanted == 0 and bool(self.awaited)
            if seen is None or abs(seen - wanted) > _ROUNDING or self._proves_nothing:
                return True
            self.sent, self.sent_at = wanted, now
        return self._differs(wanted, readings) or 0 < self.refresh_s <= now - self.sent_at

    def wrote(self, value: float, now: float) -> None:
        self.sent, self.sent_at, self.awaited = value, now, value

    def may_have_written(self, value: float) -> None:
        self.sent, self.awaited = None, value

    def verify(self, readings: Mapping[str, Reading]) -> bool:
        """Judge the read-back of a write: False if it shows something else."""
        self._note_if_shown(readings)
        if self.sent is not None and self._differs(self.sent, readings):
            self._unconfirmed = self.sent
            return False
        if not self._proves_nothing:
            self.not_kept = None
        return True

    def holds(self, value: float, readings: Mapping[str, Reading]) -> bool:
        return self.seen(readings) is not None and not self._differs(value, readings)

    def why_not_kept(self, readings: Mapping[str, Reading]) -> str:
        binding, wanted, seen = self.binding, self.not_kept or 0.0, self.seen(readings) or 0.0
        detail = f"{binding.key}: {wanted:g} was acknowledged, but it reads {seen:g}"
        if seen == 0 and not binding.readback:
            return f"{detail}; if it always reads 0, give it a readback"
        return detail

    def _note_if_shown(self, readings: Mapping[str, Reading]) -> None:
        if self.awaited is not None and self.holds(self.awaited, readings):
            self.awaited = None

    def _differs(self, value: float, readings: Mapping[str, Reading]) -> bool:
        source, seen = self.binding.source, self.seen(readings)
        if source is None or seen is None:
            return False
        tolerance = self.tolerance
        if not source.point.flag and (source.point.exponent or source is not self.binding):
            count = source.point.resolution * 10.0 ** readings[source.key].exponent
            zero, one = (self.binding.from_plant(source.to_plant(x)) for x in (0.0, count))
            tolerance = max(tolerance, one - zero)
        return abs(seen - value) > tolerance + 10 * _ROUNDING
