"""A plant's gateways as one: each point goes to its own, and they work side by side."""

import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Protocol, TypeVar

from chillerd.settings import Binding, Settings, deadline_s
from chillerd.settings.point_bindings import by_gateway
from chillerd.wire.driver_limits import banded_bindings
from chillerd_drivers import Gateway, PointError, Reading

_Result = TypeVar("_Result")


class Io(Protocol):
    """What the service needs of the wire. Points go by their keys."""

    def begin_cycle(self) -> None: ...
    def read(self, names: Iterable[str]) -> dict[str, Reading]: ...
    def write(self, name: str, value: float) -> None: ...
    def close(self) -> None: ...

    def write_each(self, values: Mapping[str, float]) -> dict[str, PointError]:
        """Writes that need no order among themselves. Returns those that failed."""
        return _write_in_turn(self.write, values)

    def assume(self, name: str, value: float) -> None:
        """Say what a point holds that cannot be read."""


class Gateways(Io):
    def __init__(
        self, settings: Settings, listed: tuple[Binding, ...], *, patient: bool = False
    ) -> None:
        """Unless `patient`, a silent one of several holds the others up for one timeout only."""
        groups = by_gateway(listed)
        self._gateways = {
            Gateway(
                settings.link(name), points, brief=len(groups) > 1 and not patient
            ): points.keys()
            for name, points in groups.items()
        }
        self._home = {key: gateway for gateway, keys in self._gateways.items() for key in keys}
        self._deadline_s = deadline_s(settings, listed)
        # A thread for each, started at its first use; a lone gateway needs none.
        self._threads = {g: ThreadPoolExecutor(1, "gateway") for g in self._gateways}

    def begin_cycle(self) -> None:
        until = time.monotonic() + self._deadline_s
        for gateway in self._gateways:
            gateway.begin_cycle(until)

    def read(self, names: Iterable[str]) -> dict[str, Reading]:
        return self._side_by_side(Gateway.read, names)

    def write(self, name: str, value: float) -> None:
        self._home[name].write(name, value)

    def write_each(self, values: Mapping[str, float]) -> dict[str, PointError]:
        return self._side_by_side(
            lambda gateway, keys: _write_in_turn(gateway.write, {key: values[key] for key in keys}),
            values,
        )

    def assume(self, name: str, value: float) -> None:
        self._home[name].assume(name, value)

    def close(self) -> None:
        for gateway, thread in self._threads.items():
            thread.shutdown()
            gateway.close()

    def _side_by_side(
        self, work: Callable[[Gateway, list[str]], dict[str, _Result]], keys: Iterable[str]
    ) -> dict[str, _Result]:
        shares: dict[Gateway, list[str]] = {}
        for key in keys:
            shares.setdefault(self._home[key], []).append(key)
        if len(shares) == 1:
            return work(*shares.popitem())
        jobs = [self._threads[g].submit(work, g, share) for g, share in shares.items()]
        wait(jobs)
        return {key: result for job in jobs for key, result in job.result().items()}


def open_gateways(settings: Settings) -> Io:
    return Gateways(settings, banded_bindings(settings))


def _write_in_turn(
    write: Callable[[str, float], None], values: Mapping[str, float]
) -> dict[str, PointError]:
    errors = {}
    for name, value in values.items():
        try:
            write(name, value)
        except PointError as error:
            errors[name] = error
    return errors
