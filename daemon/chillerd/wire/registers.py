"""The plant's points by role, in the plant's units: written only when they must change."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Protocol

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.settings import Binding, Role, Settings, bindings
from chillerd_drivers import Gateway, PointError, Reading

_HEARTBEAT_WRAP = 2**15  # fits every register type
_ROUNDING = 1e-6
_ROUNDED_DEGREES = 0.05


class Io(Protocol):
    """What the service needs of a gateway."""

    def begin_cycle(self) -> None: ...
    def read(self, names: Iterable[str]) -> dict[str, Reading]: ...
    def write(self, name: str, value: float) -> None: ...
    def close(self) -> None: ...


def open_gateway(settings: Settings) -> Io:
    return Gateway(settings.link(), {binding.key: binding.point for binding in bindings(settings)})


class Registers:
    def __init__(self, io: Io, settings: Settings, clock: Clock) -> None:
        self._io = io
        self._clock = clock
        self._refresh_s = settings.gateway.refresh_s
        self._deadband = settings.control.plr_deadband
        self._bindings = {(b.role, b.chiller): b for b in bindings(settings)}
        self._by_key = {b.key: b for b in self._bindings.values()}
        self._readings: dict[str, Reading] = {}
        self._written: dict[str, tuple[float, float]] = {}  # the value, and when
        self._unverified: list[str] = []
        # Values that did not read back at once (some gateways are just slow), nor a cycle later.
        self._doubted: dict[str, float] = {}
        self._not_kept: dict[str, float] = {}
        self._errors: dict[str, PointError] = {}
        self.writes: Counter[str] = Counter()

    def read_all(self) -> None:
        self._io.begin_cycle()
        self._readings = self._io.read(self._by_key)
        self._errors, self._unverified = {}, []
        suspects, self._doubted = self._not_kept | self._doubted, {}
        self._not_kept = {
            key: value for key, value in suspects.items() if self._differs(key, value)
        }

    def read_again(self) -> None:
        self._readings = self._io.read(self._by_key)

    def has(self, role: Role, chiller: str | None = None) -> bool:
        return (role, chiller) in self._bindings

    def value(self, role: Role, chiller: str | None = None) -> float | None:
        """None where the point gave no reading, or there is none."""
        binding = self._bindings.get((role, chiller))
        if binding is None or (value := self._readings[binding.key].value) is None:
            return None
        return binding.to_plant(value)

    def flag(self, role: Role, chiller: str | None = None) -> bool | None:
        value = self.value(role, chiller)
        return None if value is None else bool(value)

    def put(self, role: Role, chiller: str | None, value: float) -> bool:
        """Make a point hold `value`, if it does not already. False if the write failed."""
        binding = self._bindings[role, chiller]
        key, wanted = binding.key, binding.point.quantize(binding.from_plant(value))
        if not self._is_due(key, wanted):
            return True
        if not self._write(binding, wanted):
            return False
        self._unverified.append(key)
        return True

    def beat(self) -> bool:
        """Toggle or count the heartbeat. It is not read back: a BAS may reset it."""
        binding = self._bindings[Role.HEARTBEAT, None]
        last, _ = self._written.get(binding.key, (self._readings[binding.key].value or 0.0, 0.0))
        return self._write(binding, (last + 1) % (2 if binding.point.flag else _HEARTBEAT_WRAP))

    def verify(self) -> dict[Binding, bool]:
        """Read back what was put since the last call: whether each point holds it."""
        keys, self._unverified = self._unverified, []
        if keys:
            self._readings |= self._io.read(keys)
        for key in keys:
            if self._differs(key, value := self._written[key][0]):
                self._doubted[key] = value
            else:
                self._not_kept.pop(key, None)
        return {self._by_key[key]: key not in self._doubted for key in keys}

    def keeps_writes(self, binding: Binding) -> bool:
        """Whether writes to a point show, at once or by the next cycle."""
        return binding.key not in self._not_kept

    def may_have_reached(self, role: Role, chiller: str) -> bool:
        """Whether this cycle's failed write to a point could have taken effect all the same."""
        error = self._errors.get(self._bindings[role, chiller].key)
        return error is not None and error.sent

    def alarms(self) -> Iterator[Alarm]:
        readings = self._readings
        if not any(reading.words for reading in readings.values()):
            detail = next(iter(readings.values())).error
            yield Alarm(AlarmKind.GATEWAY_UNREACHABLE, detail=detail)
            return
        for key, binding in self._by_key.items():
            if readings[key].value is None and binding.role is not Role.HEARTBEAT:
                yield Alarm(AlarmKind.POINT_UNREADABLE, binding.chiller, key, readings[key].error)
            if key in self._errors:
                yield Alarm(AlarmKind.WRITE_FAILED, binding.chiller, key, str(self._errors[key]))
            elif key in self._not_kept:
                wanted, seen = self._not_kept[key], readings[key].value
                detail = f"{key}: {wanted:g} was acknowledged, but it reads {seen}"
                yield Alarm(AlarmKind.WRITE_FAILED, binding.chiller, key, detail)

    def close(self) -> None:
        self._io.close()

    def _is_due(self, key: str, wanted: float) -> bool:
        seen, now = self._readings[key].value, self._clock.now()
        if key not in self._written or self._written[key][0] != wanted:
            if seen is None or abs(seen - wanted) > _ROUNDING:
                return True
            self._written[key] = wanted, now
        return self._differs(key, wanted) or 0 < self._refresh_s <= now - self._written[key][1]

    def _differs(self, key: str, value: float) -> bool:
        """Whether a point reads other than `value`. A device may round a PLR."""
        seen, binding = self._readings[key].value, self._by_key[key]
        if seen is None:
            return False
        tolerance = {Role.PLR: self._deadband, Role.LEAVING_SETPOINT: _ROUNDED_DEGREES}.get(
            binding.role, 0.0
        )
        return abs(seen - value) > tolerance + _ROUNDING

    def _write(self, binding: Binding, value: float) -> bool:
        try:
            self._io.write(binding.key, value)
        except PointError as error:
            self._errors[binding.key] = error
            return False
        self._written[binding.key] = value, self._clock.now()
        self.writes[binding.key] += 1
        return True
