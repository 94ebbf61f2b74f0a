"""The plant's points by role, in the plant's units: written only when they must change."""

from collections import Counter
from collections.abc import Iterator, Mapping

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.plant.points import Limits, PointName
from chillerd.settings import Binding, Role, Settings, bindings
from chillerd.wire.gateway_router import Io
from chillerd.wire.written_point import WrittenPoint
from chillerd.wire.written_setpoint import WrittenSetpoint
from chillerd_drivers import PointError, Reading

_HEARTBEAT_WRAP = 2**15  # fits every register type


class Registers:
    def __init__(self, io: Io, settings: Settings, clock: Clock) -> None:
        self._io, self._clock = io, clock
        self._bindings = {b.name: b for b in bindings(settings)}
        self._sources = {name: b.source for name, b in self._bindings.items() if b.source}
        self._polled: dict[str | None, list[str]] = {}
        for source in self._sources.values():
            self._polled.setdefault(source.gateway, []).append(source.key)
        self._keys = [source.key for source in self._sources.values()]
        self.written = {n: _written(b, settings) for n, b in self._bindings.items() if b.written}
        self.setpoints = {n: w for n, w in self.written.items() if isinstance(w, WrittenSetpoint)}
        self.unreadable = {n: w for n, w in self.written.items() if n not in self._sources}
        """The written points that nothing shows."""
        self.dead: set[str | None] = set()
        """The gateways from which nothing could be read."""
        self.errors: dict[WrittenPoint, PointError] = {}
        """This cycle's writes that failed."""
        self.writes: Counter[str] = Counter()
        self._readings: dict[str, Reading] = {}
        self._assumed: dict[PointName, float | None] = {}
        self._unverified: list[WrittenPoint] = []

    def read_all(self) -> None:
        self._io.begin_cycle()
        readings = self._readings = self._io.read(self._keys)
        for setpoint in self.setpoints.values():
            setpoint.end_cycle(self.errors.get(setpoint))
        self.errors, self._unverified = {}, []
        self._find_the_dead()
        for point in self.written.values():
            point.begin_cycle(readings, self._clock.now())
            if point.binding.readback and (seen := point.seen(readings)) is not None:
                self._io.assume(point.binding.key, seen)

    def read_again(self) -> None:
        """Where no reply comes this time, the first reading stands."""
        again = self._io.read(self._keys)
        self._readings |= {key: reading for key, reading in again.items() if reading.words}
        self._find_the_dead()

    def assume(self, role: Role, chiller: str | None, value: float | None) -> None:
        """Say what a point holds that nothing shows, until it is written."""
        self._assumed[role, chiller] = value
        if value is not None and role.kind.flag:
            self._io.assume(self._bindings[role, chiller].key, value)

    def has(self, role: Role, chiller: str | None = None) -> bool:
        return (role, chiller) in self._bindings

    def value(self, role: Role, chiller: str | None = None) -> float | None:
        """None where the point gave no reading, or there is none."""
        if (source := self._sources.get((role, chiller))) is not None:
            value = self._readings[source.key].value
            low, high = source.credible
            value = None if value is None else source.to_plant(value)
            return value if value is not None and low <= value <= high else None
        point = self.unreadable.get((role, chiller))
        if point is None or point.binding.gateway in self.dead:
            return None
        if point.sent is None:
            return self._assumed.get((role, chiller))
        return point.binding.to_plant(point.sent)

    def values(self, role: Role) -> tuple[float | None, ...]:
        """Of a list of points."""
        return tuple(self.value(*name) for name in self._bindings if name[0] is role)

    def flag(self, role: Role, chiller: str | None = None) -> bool | None:
        value = self.value(role, chiller)
        return None if value is None else bool(value)

    def put(self, wanted: Mapping[WrittenPoint, float]) -> None:
        """Make each point hold its value, if it does not already. What fails goes in `errors`."""
        now, readings = self._clock.now(), self._readings
        if due := {p: value for p, value in wanted.items() if p.is_due(value, readings, now)}:
            self._write(due)
            self._unverified += [point for point in due if point not in self.errors]

    def beat(self) -> bool:
        """Toggle or count the heartbeat. It is not read back: a BAS may reset it."""
        point = self.written[Role.HEARTBEAT, None]
        last = point.seen(self._readings) if point.sent is None else point.sent
        value = ((last or 0.0) + 1) % (2 if point.binding.point.flag else _HEARTBEAT_WRAP)
        self._write({point: value})
        return point not in self.errors

    def verify(self) -> dict[WrittenPoint, bool]:
        """Read back what was put since the last call: whether each point holds it."""
        points, self._unverified = self._unverified, []
        self._read_back(points)
        return {point: point.verify(self._readings) for point in points}

    def alarms(self) -> Iterator[Alarm]:
        readings, dead = self._readings, self.dead
        for gateway in (name for name in self._polled if name in dead):
            detail = readings[self._polled[gateway][0]].error
            yield Alarm(AlarmKind.GATEWAY_UNREACHABLE, detail=detail, gateway=gateway)
        for (role, chiller), source in self._sources.items():
            reading = readings[source.key]
            if (
                self.value(role, chiller) is None
                and role is not Role.HEARTBEAT
                and source.gateway not in dead
            ):
                detail = _why_unreadable(source, reading)
                yield Alarm(
                    AlarmKind.POINT_UNREADABLE, source.chiller, source.key, detail, source.gateway
                )
        for point in self.written.values():
            if (point in self.errors or point.not_kept is not None) and (
                (b := point.binding).gateway not in dead
            ):
                detail = str(self.errors.get(point) or point.why_not_kept(readings))
                yield Alarm(AlarmKind.WRITE_FAILED, b.chiller, b.key, detail, b.gateway)
        for setpoint in self.setpoints.values():
            b = setpoint.binding
            yield from (
                Alarm(kind, b.chiller, b.key, why, b.gateway) for kind, why in setpoint.troubles()
            )

    def not_kept(self) -> dict[PointName, str]:
        """See `Snapshot.not_kept`."""
        reasons = ((n, p.why_not_followed(self._readings)) for n, p in self.setpoints.items())
        return {name: why for name, why in reasons if why}

    def left_between(self) -> dict[PointName, Limits]:
        """For each setpoint that has been sent a value: see `WriteOutcome.written`."""
        sent = {name: p for name, p in self.setpoints.items() if p.sent is not None}
        return {name: point.left_between(self._readings) for name, point in sent.items()}

    def close(self) -> None:
        self._io.close()

    def _find_the_dead(self) -> None:
        readings, polled = self._readings, self._polled.items()
        self.dead = {name for name, keys in polled if not any(readings[k].words for k in keys)}

    def _write(self, values: Mapping[WrittenPoint, float]) -> None:
        errors = self._io.write_each({p.binding.key: value for p, value in values.items()})
        # Where a write may have landed without a proper reply, the read-back decides.
        unsure = [p for p in values if (error := errors.get(p.binding.key)) and error.sent]
        self._read_back(unsure)
        now = self._clock.now()
        for point, value in values.items():
            error = errors.get(point.binding.key)
            if error is None or error.sent:
                self.writes[point.binding.key] += 1
            if error is None or (error.sent and point.holds(value, self._readings)):
                point.wrote(value, now)
                continue
            self.errors[point] = error
            if error.sent:
                point.may_have_written(value)

    def _read_back(self, points: list[WrittenPoint]) -> None:
        if keys := [source.key for point in points if (source := point.binding.source)]:
            self._readings |= self._io.read(keys)


def _why_unreadable(binding: Binding, reading: Reading) -> str:
    if reading.value is None:
        return f"{reading.error}{unreadable_hint(binding, reading)}"
    low, high = map(binding.from_plant, binding.credible)
    return (
        f"{binding.key}: it reads {reading.value:g}, and only {low:g} to {high:g} is credible; "
        "check its unit, scale and type"
    )


def unreadable_hint(binding: Binding, reading: Reading) -> str:
    if reading.refused and binding.point.command:
        return ". If it can only be written, give it a readback, or readback = false"
    return ""


def _written(binding: Binding, settings: Settings) -> WrittenPoint:
    refresh_s = settings.gateway_named(binding.gateway).refresh_s
    if not binding.is_setpoint:
        return WrittenPoint(binding, refresh_s, 0.0)
    tolerance = binding.tolerance / binding.scale
    if binding.step and binding.point.type.is_float:  # 0.29 is 0.28999999, and may be cut to 0.28
        tolerance = max(tolerance, binding.step)
    return WrittenSetpoint(binding, refresh_s, tolerance)
