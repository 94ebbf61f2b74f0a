"""One written setpoint, and what has become of the value that it was sent.

taken        it reads what was sent
on its way   it moves toward that, as an active setpoint that ramps does: it is not written again
clamped      it came part of the way and stopped: the service keeps to that limit
overwritten  it was taken and then changed, time and again: the service stops writing it

A value that does not show at all is `not_kept`, as for any written point. A clamp and an overwrite
are tried again after a while, and their alarm stands meanwhile.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from chillerd.control.alarms import AlarmKind
from chillerd.plant.points import Limits
from chillerd.wire.written_point import WrittenPoint
from chillerd_drivers import Reading

_ROUNDING = 1e-6
_PLR_PAUSE_S = 150.0  # a limit that ramps is seen to move within this long
_TEMPERATURE_PAUSE_S = 360.0  # the same for a panel that moves its setpoint 1 °F in five minutes
_REFUSALS = 3  # a setpoint that is refused in so many cycles in a row counts as not kept
_CLAMP_RETRY_S = 6 * 3600.0  # a clamp is tested again after this long
_OVERWRITES, _OVERWRITES_WITHIN_S = 3, 3600.0  # so many changes in this long show another master
_OVERWRITE_RETRY_S = 1800.0  # the service then writes its own value only this often
_STEPS_OF_A_PLR, _STEPS_OF_DEGREES = (0.01, 0.02, 0.05, 0.1), (0.1, 0.5, 1.0)  # devices round to
_UNLIMITED = (-math.inf, math.inf)

Readings = Mapping[str, Reading]


@dataclass(eq=False)
class WrittenSetpoint(WrittenPoint):
    """Values are in the point's own unit."""

    at_rest: bool = False
    """It holds a stopped chiller's PLR, which says nothing of what a running one takes."""
    _before: float | None = None
    """What it read a cycle ago."""
    _read_back: float | None = None
    """What it read straight after the last write."""
    _taken: bool = False
    _waiting_since: float | None = None
    """Since when it has differed from what was sent, and come no nearer."""
    _has_moved: bool = False
    _clamp: Limits = _UNLIMITED
    _clamp_until: float = 0.0
    _overwrites: tuple[float, ...] = ()
    _overwritten: bool = False
    _left_alone: bool = False
    _theirs: float | None = None
    """The other master's value, while it is left alone."""
    _now: float = 0.0
    _released: bool = False
    _refusals: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._is_temperature = self.binding.units is not None
        self._steps: tuple[float, ...] = (
            _STEPS_OF_DEGREES if self._is_temperature else _STEPS_OF_A_PLR
        )
        """Those to which it may be rounding, by all that it has been seen to keep."""

    def begin_cycle(self, readings: Readings, now: float) -> None:
        super().begin_cycle(readings, now)
        before, seen = self._before, self.seen(readings)
        self._before, self._now = seen, now
        self._overwrites = tuple(at for at in self._overwrites if now - at < _OVERWRITES_WITHIN_S)
        self._overwritten &= bool(self._overwrites)
        if seen is None or self.sent is None:
            return
        if seen == before and not self._is_within(seen, self._clamp) and not self.at_rest:
            self._clamp = _UNLIMITED
        if not self._differs(self.sent, readings):
            self._note_taken(seen)
        elif self._taken or self._left_alone:
            self._note_changed(seen, before)
        elif self._is_a_setpoint(seen) and not self.at_rest:
            self._note_progress(self.sent, seen, before)
        else:
            self._has_moved = False

    def is_due(self, wanted: float, readings: Readings, now: float) -> bool:
        if self._left_alone or (self._has_moved and wanted == self.sent):
            return False
        due = super().is_due(wanted, readings, now)
        self._taken |= not due and self.holds(wanted, readings)
        return due

    def wrote(self, value: float, now: float) -> None:
        super().wrote(value, now)
        self._taken = False

    def verify(self, readings: Readings) -> bool:
        self._read_back = self.seen(readings)
        if self.sent is not None and self.holds(self.sent, readings):
            self._note_taken(self._read_back or 0.0)
        return super().verify(readings)

    def set_released(self, released: bool) -> None:
        """Once the plant is handed back, no clamp is learned, and another master is no fault."""
        self._released = released
        if released:
            self._overwrites, self._theirs = (), None
            self._overwritten = self._left_alone = self._taken = False

    def end_cycle(self, error: Exception | None) -> None:
        self._refusals = (*self._refusals[-_REFUSALS:], str(error)) if error else ()

    def why_not_followed(self, readings: Readings) -> str | None:
        if self._left_alone:
            return "something else keeps writing it"
        if self._limits != _UNLIMITED:
            return self._clamp_words()
        if len(self._refusals) >= _REFUSALS:
            return self._refusals[-1]
        return None if self.not_kept is None else self.why_not_kept(readings)

    @property
    def held_to(self) -> Limits | None:
        """What it can be while it is clamped or overwritten, in the service's unit."""
        low, high = self._limits if self._theirs is None else (self._theirs, self._theirs)
        if (low, high) == _UNLIMITED:
            return None
        return self.binding.to_plant(low), self.binding.to_plant(high)

    def left_between(self, readings: Readings) -> Limits:
        """What our writes can have left it at, in the service's unit."""
        sent, seen = self.sent or 0.0, None if self._left_alone else self.seen(readings)
        values = (sent, seen) if seen is not None and self._is_credible(seen) else (sent,)
        ends = [self.binding.to_plant(value) for value in values]
        return min(ends), max(ends)

    def troubles(self) -> Iterator[tuple[AlarmKind, str]]:
        key = self.binding.key
        if self._overwritten:
            yield (
                AlarmKind.SETPOINT_OVERWRITTEN,
                f"{key}: it is changed after the service writes it",
            )
        elif self._clamp != _UNLIMITED:
            yield AlarmKind.SETPOINT_CLAMPED, self._clamp_words()

    def nearest(self, value: float, low: float, high: float) -> float:
        """What it can keep that is nearest to `value`, without leaving `low` to `high` for it."""
        binding, point = self.binding, self.binding.point
        least = -math.inf if binding.least is None else binding.least
        most = math.inf if point.max is None else point.max
        value = min(max(value, least), most)
        coarse = self._is_temperature and not point.exponent
        if step := binding.step or (point.resolution if coarse else 0.0):
            origin = 0.0 if binding.step else point.offset
            low, high = max(min(low, value), least), min(max(high, value), most)
            fewest, steps, most_steps = ((x - origin) / step for x in (low, value, high))
            count = round(steps)
            count -= count > most_steps + _ROUNDING
            count += count < fewest - _ROUNDING
            value = origin + count * step
        return point.quantize(value)

    def why_not_kept(self, readings: Readings) -> str:
        detail, seen = super().why_not_kept(readings), self.seen(readings)
        if seen and (step := self._step_behind(self.not_kept or 0.0, seen)):
            return f"{detail}; if it keeps only multiples of {step:g}, write step = {step:g}"
        return detail

    @property
    def _limits(self) -> Limits:
        return self._clamp if self._now < self._clamp_until else _UNLIMITED

    def _clamp_words(self) -> str:
        ends = zip(("min", "max"), self._clamp, strict=True)
        cure = " and ".join(f"{end} = {at:g}" for end, at in ends if math.isfinite(at))
        return f"{self.binding.key}: it goes no further; write {cure}"

    def _note_taken(self, seen: float) -> None:
        self._taken, self._has_moved, self._left_alone = True, False, False
        self._waiting_since = self._theirs = None
        self._steps = tuple(step for step in self._steps if _is_multiple(seen, step))

    def _note_changed(self, seen: float, before: float | None) -> None:
        """The other value counts once it has read twice. A lost value is always sent again."""
        if self._taken and (seen == 0 or self._is_credible(seen)):  # nonsense has its own alarm
            self._overwrites = (*self._overwrites, self._now)
        self._overwritten |= len(self._overwrites) >= _OVERWRITES
        self._taken = self._has_moved = False
        due_again = self._now - self.sent_at >= _OVERWRITE_RETRY_S
        self._left_alone = self._overwritten and self._is_a_setpoint(seen) and not due_again
        if not self._left_alone:
            self._theirs = None
        elif seen == before:
            self._theirs = seen

    def _note_progress(self, sent: float, seen: float, before: float | None) -> None:
        if before is not None and abs(seen - sent) < abs(before - sent) - _ROUNDING:
            rounded = seen == self._read_back and self._step_behind(sent, seen)
            self._has_moved, self._waiting_since = not rounded, self._now
        if self._waiting_since is None:
            self._waiting_since = self.sent_at
        waits = self._now - self._waiting_since < (
            _TEMPERATURE_PAUSE_S if self._is_temperature else _PLR_PAUSE_S
        )
        as_before = any(abs(seen - limit) <= self.tolerance for limit in self._clamp)
        stopped_short = self._has_moved and not (
            waits or self._released or self._step_behind(sent, seen)
        )
        if as_before or stopped_short:
            low, high = self._clamp
            self._clamp = (seen, max(high, seen)) if sent < seen else (min(low, seen), seen)
            self._clamp_until, self._has_moved = self._now + _CLAMP_RETRY_S, False
            self._waiting_since, self.not_kept, self.lags = None, None, True
        elif waits and (self._has_moved or self._is_temperature):
            self.not_kept, self.lags = None, self._has_moved
        else:
            self._has_moved = False

    def _step_behind(self, sent: float, seen: float) -> float | None:
        """A step to which `sent` would be rounded, or cut, to give `seen`."""
        return next(
            (s for s in self._steps if -s < seen - sent <= s / 2 and _is_multiple(seen, s)), None
        )

    def _is_a_setpoint(self, seen: float) -> bool:
        """A device that has lost its value reads 0, or nonsense."""
        return seen != 0 and self._is_credible(seen)

    def _is_credible(self, seen: float) -> bool:
        low, high = self.binding.credible
        return low <= self.binding.to_plant(seen) <= high

    def _is_within(self, value: float, limits: Limits) -> bool:
        return limits[0] - self.tolerance <= value <= limits[1] + self.tolerance


def _is_multiple(value: float, step: float) -> bool:
    return abs(math.remainder(value, step)) < 10 * _ROUNDING
