"""Reading every point once, for commissioning, and guessing at what a doubtful one meant."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from chillerd.control.sensing.load import HIGHEST_METERED
from chillerd.plant.units import water_heat_kw
from chillerd.settings import Binding, Role, Settings, bindings
from chillerd.wire.registers import open_gateway
from chillerd_drivers import Gateway, Order, Point, Reading
from chillerd_drivers.points import ADDRESSES

_CHILLED_WATER_C = (-10.0, 35.0)
_TINY = 1e-4  # a float that is read the wrong way round is usually minute, or vast
_HOTTEST_CONDITION, _MOST_KW_PER_KW, _LEAST_RISE_K = 400.0, 1.0, 0.5


@dataclass(frozen=True)
class Guess:
    change: str
    value: float
    plausible: bool


@dataclass(frozen=True)
class Diagnosis:
    binding: Binding
    reading: Reading
    doubt: str | None
    guesses: tuple[Guess, ...]

    @property
    def verdict(self) -> str:
        if self.reading.value is None:
            return "no reading"
        return "doubtful" if self.doubt else "ok"


def examine(settings: Settings) -> list[Diagnosis]:
    """Writes nothing, and has one connection open at a time."""
    with closing(open_gateway(settings)) as gateway:
        gateway.begin_cycle()
        readings = gateway.read(binding.key for binding in bindings(settings))

    findings = []
    for binding in bindings(settings):
        reading = readings[binding.key]
        doubt = reading.error if reading.value is None else _doubt(binding, reading.value, settings)
        answered = reading.words or reading.refused
        guesses = _guesses(binding, reading, settings) if doubt and answered else ()
        doubt = doubt or _odd_command(binding.point, reading)
        findings.append(Diagnosis(binding, reading, doubt, tuple(guesses)))
    return findings


def _odd_command(point: Point, reading: Reading) -> str | None:
    if not (point.flag and point.command) or point.bit is not None or point.values is not None:
        return None
    if tuple(reading.words) in (point.encode(0), point.encode(1)):
        return None
    return f"it holds neither on ({point.on}) nor off ({point.off}); check those against the list"


def _guesses(binding: Binding, reading: Reading, settings: Settings) -> Iterator[Guess]:
    point = replace(binding.point, min=None, max=None)
    trials = {point.address: reading.words} | _neighbours(point, settings)
    for address, words in trials.items():
        seen = set()
        for order in sorted(Order, key=lambda order: order is not point.order) if words else ():
            try:
                value = replace(point, order=order).decode(words)
            except ValueError:
                continue
            changes = [f"address = {address}"] * (address != point.address)
            changes += [f'order = "{order}"'] * (order is not point.order)
            plausible = _doubt(binding, value, settings) is None
            # Both changes at once are worth showing only if they make sense of the value.
            if changes and value not in seen and (plausible or len(changes) == 1):
                yield Guess(", ".join(changes), value, plausible)
            seen.add(value)


def _neighbours(point: Point, settings: Settings) -> dict[int, tuple[int, ...]]:
    addresses = (
        a for a in (point.address - 1, point.address + 1) if 0 <= a <= ADDRESSES - point.width
    )
    points = {str(address): replace(point, address=address) for address in addresses}
    with closing(Gateway(settings.link(), points)) as gateway:
        gateway.begin_cycle()
        return {int(address): r.words for address, r in gateway.read(points).items()}


def _doubt(binding: Binding, value: float, settings: Settings) -> str | None:
    if binding.point.flag or binding.role is Role.HEARTBEAT:
        return None
    if 0 < abs(value) < _TINY:
        return "it is next to zero, but not zero; check order and type"
    low, high = _plausible_range(binding, settings)
    if low <= binding.to_plant(value) <= high:
        return None
    low, high = binding.from_plant(low), binding.from_plant(high)
    return f"expected {low:.4g} to {high:.6g}; check scale, unit, type and order"


def _plausible_range(binding: Binding, settings: Settings) -> tuple[float, float]:
    chiller = next((c for c in settings.chillers if c.name == binding.chiller), None)
    to_kw = settings.plant.load_unit.to_base
    if chiller and binding.role is Role.PLR:
        return 0.0, chiller.max_plr + abs(binding.point.scale) * (not binding.point.type.is_float)
    if chiller:
        return 0.0, _MOST_KW_PER_KW * to_kw(chiller.capacity)
    if binding.role is Role.LOAD:
        return 0.0, HIGHEST_METERED * settings.capacity
    if binding.role is Role.FLOW:
        return 0.0, to_kw(settings.capacity) / water_heat_kw(1, _LEAST_RISE_K)
    if binding.role is Role.CONDITION:
        return -60.0, _HOTTEST_CONDITION
    return _CHILLED_WATER_C
