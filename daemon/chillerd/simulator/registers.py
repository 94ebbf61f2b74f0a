"""The device's side of a configuration's register map, by role and in the service's units."""

from chillerd.settings import Role, Settings, bindings
from chillerd_drivers import Memory


class SimulatedRegisters:
    def __init__(self, settings: Settings) -> None:
        self._bindings = {(b.role, b.chiller): b for b in bindings(settings)}
        points = {b.key: b.point for b in self._bindings.values()}
        self.memory = Memory(points, settings.gateway.device_id)

    def has(self, role: Role, chiller: str | None = None) -> bool:
        return (role, chiller) in self._bindings

    def get(self, role: Role, chiller: str | None = None) -> float | None:
        """None for a point that the plant does not have, and for a dead one."""
        binding = self._bindings.get((role, chiller))
        value = self.memory.get(binding.key) if binding else None
        return binding.to_plant(value) if binding and value is not None else None

    def set(self, role: Role, chiller: str | None, value: float | None) -> None:
        """None is a dead sensor. A point that the plant does not have is passed over."""
        if binding := self._bindings.get((role, chiller)):
            self.memory.set(binding.key, None if value is None else binding.from_plant(value))

    def reboot(self) -> None:
        """Forget all that was written."""
        for role, chiller in self._bindings:
            if role.written:
                self.set(role, chiller, 0)
