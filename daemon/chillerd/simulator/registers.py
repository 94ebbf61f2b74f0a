"""The device's side of a configuration's register map, by role and in the service's units."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from chillerd.settings import Binding, Role, Settings
from chillerd.settings.point_bindings import by_gateway, mapped, with_readbacks
from chillerd.wire.plausible import plausible_range
from chillerd_drivers import Link, Memory, Point
from chillerd_drivers.points import exponent_of

_HIGHEST_RAW = 30_000


class SimulatedRegisters:
    def __init__(self, settings: Settings) -> None:
        listed = mapped(settings)
        self._bindings = {b.name: b for b in listed}
        self.memories = _memories(settings, by_gateway(listed))
        """Each gateway's, by name. Two with one address share theirs."""
        self.memory = self.memories.get(None) or Memory({})
        """That of `[gateway]`."""
        self.memory_of = {b.key: self.memories[b.gateway] for b in with_readbacks(listed)}
        """By a point's key."""
        self._choose_exponents(with_readbacks(listed), settings)
        for binding in listed:
            if binding.role is Role.ENABLE:  # its `off` code may not be 0
                self._set(binding, 0)
        for binding in listed:
            if binding.readback:
                watchers = self.memory_of[binding.key].watchers
                watchers[binding.key] = partial(self._show, binding, binding.readback)
                watchers[binding.key]()

    def has(self, role: Role, chiller: str | None = None) -> bool:
        return (role, chiller) in self._bindings

    def get(self, role: Role, chiller: str | None = None) -> float | None:
        """None for a point that the plant does not have, and for a dead one."""
        binding = self._bindings.get((role, chiller))
        value = self.memory_of[binding.key].get(binding.key) if binding else None
        return binding.to_plant(value) if binding and value is not None else None

    def set(self, role: Role, chiller: str | None, value: float | None) -> None:
        """None is a dead sensor. A point that the plant does not have is passed over."""
        if binding := self._bindings.get((role, chiller)):
            self._set(binding, value)

    def reboot(self, *gateways: str | None) -> None:
        """These gateways, or else all, forget what was written."""
        for binding in self._bindings.values():
            if binding.written and (binding.gateway in gateways or not gateways):
                self._set(binding, 0)

    def _set(self, binding: Binding, value: float | None) -> None:
        raw = None if value is None else binding.from_plant(value)
        self.memory_of[binding.key].set(binding.key, raw)

    def _show(self, written: Binding, readback: Binding) -> None:
        one, other = ((b.gateway, b.point.place, b.point.bit) for b in (written, readback))
        if one != other:
            self._set(readback, self.get(written.role, written.chiller))

    def _choose_exponents(self, listed: tuple[Binding, ...], settings: Settings) -> None:
        """The finest at which each register holds all it should. Of shared ones, the coarsest."""
        needed = {
            b.key: math.ceil(math.log10(highest / b.point.resolution / _HIGHEST_RAW))
            for b in listed
            if b.point.exponent and b.point.resolution
            if (highest := abs(b.from_plant(plausible_range(b, settings)[1]) - b.point.offset))
        }
        for key in sorted(needed, key=needed.__getitem__):
            self.memory_of[key].set(exponent_of(key), needed[key])


def _memories(
    settings: Settings, gateways: dict[str | None, dict[str, Point]]
) -> dict[str | None, Memory]:
    links = {name: settings.link(name) for name in gateways}
    at_address: dict[str, dict[str, Point]] = {}
    for name, points in gateways.items():
        at_address.setdefault(links[name].endpoint, {}).update(_served(links[name], points))
    memories = {address: Memory(points) for address, points in at_address.items()}
    return {name: memories[link.endpoint] for name, link in links.items()}


def _served(link: Link, points: dict[str, Point]) -> Iterator[tuple[str, Point]]:
    """Each point on its unit, and the unlock word of each unit that is written."""
    for key, point in points.items():
        device, exponent = link.device_of(point), point.exponent
        if exponent:
            exponent = replace(exponent, device_id=link.device_of(exponent))
        yield key, replace(point, device_id=device, exponent=exponent)
        if link.unlock and point.command:
            unlock = link.unlock.point_for(device)
            yield f"{link.name}.unlock.{unlock.device_id}", unlock
