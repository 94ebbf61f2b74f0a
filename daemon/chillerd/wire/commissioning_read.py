"""Reading every point once, for commissioning, and guessing at what a doubtful one meant."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

from chillerd.settings import Binding, Role, Settings, bindings
from chillerd.settings.point_bindings import mapped, with_readbacks
from chillerd.wire.gateway_router import Gateways
from chillerd.wire.plausible import plausible_range
from chillerd.wire.points_by_role import unreadable_hint
from chillerd_drivers import Gateway, Order, Point, Reading
from chillerd_drivers.points import ADDRESSES, Words

_TINY = 1e-4  # a float that is read the wrong way round is usually minute, or vast
_SAME_K = 0.06  # two setpoints this close are the same
_IF_ALWAYS_0 = "if it always reads 0, give it a readback, or readback = false"

Values = Mapping[tuple[Role, str | None], float | None]


@dataclass(frozen=True)
class Alternative:
    change: str
    value: float
    plausible: bool


@dataclass(frozen=True)
class Diagnosis:
    binding: Binding
    reading: Reading
    doubt: str | None = None
    guesses: tuple[Alternative, ...] = ()

    @property
    def verdict(self) -> str:
        if self.binding.point.readable and self.reading.value is None:
            return "no reading"
        if self.doubt:
            return "doubtful"
        return "ok" if self.binding.point.readable else "not read"


def examine(settings: Settings) -> list[Diagnosis]:
    """Writes nothing, and has one connection to a gateway open at a time."""
    listed = mapped(settings)
    with closing(Gateways(settings, listed, patient=True)) as gateways:
        gateways.begin_cycle()
        readings = gateways.read(b.source.key for b in listed if b.source)
    values = {b.name: _in_plant_unit(b.source, readings[b.source.key]) for b in listed if b.source}
    used = {b.key for b in with_readbacks(bindings(settings))}

    findings = []
    for binding in with_readbacks(listed):
        if (reading := readings.get(binding.key)) is None:
            findings.append(Diagnosis(binding, Reading(None), _unseen(binding, values)))
        elif reading.value is None:
            answered = reading.words or reading.refused
            guesses = _guesses(binding, reading, settings) if answered else ()
            error = f"{reading.error}{unreadable_hint(binding, reading)}"
            findings.append(Diagnosis(binding, reading, error, tuple(guesses)))
        elif doubt := _out_of_range(binding, reading.value, settings):
            guesses = _guesses(binding, reading, settings)
            findings.append(Diagnosis(binding, reading, doubt, tuple(guesses)))
        elif binding.key in used:
            doubt = _odd_command(binding.point, reading) or _at_odds(binding, reading, values)
            findings.append(Diagnosis(binding, reading, doubt))
        else:
            findings.append(Diagnosis(binding, reading, _left_low(binding, reading, settings)))
    return findings


def _in_plant_unit(binding: Binding, reading: Reading) -> float | None:
    return None if reading.value is None else binding.to_plant(reading.value)


def _unseen(binding: Binding, values: Values) -> str | None:
    alone = binding.readback is None and (Role.RUNNING, binding.chiller) not in values
    if binding.role is Role.ENABLE and alone:
        return "nothing shows whether the chiller runs; map its running point"
    return None


def _odd_command(point: Point, reading: Reading) -> str | None:
    if not (point.flag and point.command) or point.bit is not None or point.values is not None:
        return None
    if tuple(reading.words) in (point.encode(0), point.encode(1)):
        return None
    return f"it holds neither on ({point.on}) nor off ({point.off}); check those against the list"


def _at_odds(binding: Binding, reading: Reading, values: Values) -> str | None:
    """A command of 0 to a chiller that runs, and that nobody else is known to be running."""
    name = binding.chiller
    others = (Role.PERMIT, None), (Role.IN_CONTROL, None), (Role.AVAILABLE, name)
    ours = values.get((Role.RUNNING, name)) and all(values.get(other) != 0 for other in others)
    if binding.written and reading.value == 0 and ours:
        return f"it reads 0 while the chiller runs; {_IF_ALWAYS_0}"
    if binding.is_setpoint and binding.units and not any(reading.words):
        return f"it reads 0, which is no setpoint; {_IF_ALWAYS_0}"
    return _one_chillers(values) if binding.role is Role.SUPPLY_SETPOINT else None


def _one_chillers(values: Values) -> str | None:
    """Running chillers' setpoints lie around the plant's, so it is not the warmest or coldest."""
    plant_c = values[Role.SUPPLY_SETPOINT, None] or 0.0
    running = {
        name: value - plant_c
        for (role, name), value in values.items()
        if role is Role.LEAVING_SETPOINT and value and values.get((Role.RUNNING, name)) != 0
    }
    same = [name for name, apart_k in running.items() if abs(apart_k) < _SAME_K]
    sides = {apart_k > 0 for name, apart_k in running.items() if name not in same}
    if len(same) == 1 and len(sides) == 1:
        return f"it equals the setpoint of {same[0]} alone; check that it is the plant's setpoint"
    return None


def _left_low(binding: Binding, reading: Reading, settings: Settings) -> str | None:
    chiller = next(c for c in settings.chillers if c.name == binding.chiller)
    if binding.role is Role.PLR and (reading.value or 0.0) < min(chiller.max_plr, 1.0) - _TINY:
        way = settings.control.setpoint
        return f"it is left alone under {way}; if it is a limit, open it at the chiller"
    return None


def _out_of_range(binding: Binding, value: float, settings: Settings) -> str | None:
    if binding.point.flag or binding.role is Role.HEARTBEAT:
        return None
    if 0 < abs(value) < _TINY:
        return "it is next to zero, but not zero; check order and type"
    low, high = plausible_range(binding, settings)
    if low <= binding.to_plant(value) <= high or (value == 0 and binding.written):
        return None
    low, high = binding.from_plant(low), binding.from_plant(high)
    return f"expected {low:.4g} to {high:.6g}; check scale, unit, type and order"


def _guesses(binding: Binding, reading: Reading, settings: Settings) -> Iterator[Alternative]:
    point = replace(binding.point.at_power(reading.exponent), min=None, max=None)
    trials = {point.address: reading.words} | _neighbours(point, binding.gateway, settings)
    for address, words in trials.items():
        seen = set()
        for order in sorted(Order, key=lambda order: order is not point.order) if words else ():
            try:
                value = replace(point, order=order).decode(words)
            except ValueError:
                continue
            changes = [f"address = {address}"] * (address != point.address)
            changes += [f'order = "{order}"'] * (order is not point.order)
            plausible = _out_of_range(binding, value, settings) is None
            # Both changes at once are worth showing only if they make sense of the value.
            if changes and value not in seen and (plausible or len(changes) == 1):
                yield Alternative(", ".join(changes), value, plausible)
            seen.add(value)


def _neighbours(point: Point, gateway: str | None, settings: Settings) -> dict[int, Words]:
    addresses = (
        a for a in (point.address - 1, point.address + 1) if 0 <= a <= ADDRESSES - point.width
    )
    points = {str(address): replace(point, address=address) for address in addresses}
    with closing(Gateway(settings.link(gateway), points)) as nearby:
        nearby.begin_cycle()
        return {int(address): r.words for address, r in nearby.read(points).items()}
