"""One written point: what it was last sent, whether that has shown, and whether more is due."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from chillerd.settings import Binding, Role
from chillerd_drivers import Reading

_ROUNDING = 1e-6

# What devices commonly round to, for the alarm to suggest: of a PLR, and of degrees.
_USUAL_STEPS = {Role.PLR: (0.01, 0.02, 0.05, 0.1), Role.LEAVING_SETPOINT: (0.1, 0.5, 1.0)}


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
    _doubted: float | None = None
    _proves_nothing: bool = False

    def seen(self, readings: Mapping[str, Reading]) -> float | None:
        """None if it gives no reading, or if nothing shows it."""
        if (source := self.binding.source) is None:
            return None
        value = readings[source.key].value
        if value is None or source is self.binding:
            return value
        return self.binding.from_plant(source.to_plant(value))

    def begin_cycle(self, readings: Mapping[str, Reading]) -> None:
        doubted, self._doubted = self._doubted, None
        suspect = self.not_kept if doubted is None else doubted
        differs = suspect is not None and self._differs(suspect, readings)
        self.not_kept, self.lags = suspect if differs else None, not differs and doubted is not None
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
            self._doubted = self.sent
            return False
        if not self._proves_nothing:
            self.not_kept = None
        return True

    def holds(self, value: float, readings: Mapping[str, Reading]) -> bool:
        return self.seen(readings) is not None and not self._differs(value, readings)

    def nearest(self, value: float, low: float = -math.inf, high: float = math.inf) -> float:
        """What it can keep that is nearest to `value`, without leaving `low` to `high` for it."""
        binding, point = self.binding, self.binding.point
        least = -math.inf if binding.least is None else binding.least
        most = math.inf if point.max is None else point.max
        value = min(max(value, least), most)
        coarse = binding.role is Role.LEAVING_SETPOINT and not point.exponent
        if step := binding.step or (point.resolution if coarse else 0.0):
            origin = 0.0 if binding.step else point.offset
            low, high = max(min(low, value), least), min(max(high, value), most)
            fewest, steps, most_steps = ((x - origin) / step for x in (low, value, high))
            count = round(steps)
            count -= count > most_steps + _ROUNDING
            count += count < fewest - _ROUNDING
            value = origin + count * step
        return point.quantize(value)

    def why_not_kept(self, readings: Mapping[str, Reading]) -> str:
        binding, wanted, seen = self.binding, self.not_kept or 0.0, self.seen(readings) or 0.0
        detail = f"{binding.key}: {wanted:g} was acknowledged, but it reads {seen:g}"
        if seen == 0 and not binding.readback:
            return f"{detail}; if it always reads 0, give it a readback"
        for step in _USUAL_STEPS.get(binding.role, ()):
            if abs(seen - wanted) < step and abs(math.remainder(seen, step)) < 10 * _ROUNDING:
                return f"{detail}; if it keeps only multiples of {step:g}, write step = {step:g}"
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
