"""The rig with real sockets: each gateway of the configuration is a `RawGateway`."""

from contextlib import ExitStack

from chillerd.settings import Settings
from chillerd.wire.gateway_router import open_gateways
from tests.support.plants import tables_of
from tests.support.raw_gateway import RawGateway
from tests.support.rig import Rig


class Site(Rig):
    def __init__(self, tables, state_dir, load, **quirks):
        self._stack = ExitStack()
        self.devices = {}
        self.tables = tables = tables | {"gateways": dict(tables.get("gateways", {}))}
        for name in (None, *tables["gateways"]):
            device = self.devices[name] = self._stack.enter_context(RawGateway(None, **quirks))
            where = {"host": "127.0.0.1", "port": device.port}
            if name is None:
                tables["gateway"] = tables["gateway"] | where
            else:
                tables["gateways"][name] = tables["gateways"][name] | where
        self.cycle = None
        super().__init__(Settings(**tables), state_dir, load)
        for name, memory in self.sim.registers.memories.items():
            self.devices[name].memory = memory
        self.device = self.devices[None]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cycle.close()
        self._stack.close()

    def restart(self, **how):
        if self.cycle:
            self.cycle.close()
        super().restart(**how)

    def forget(self):
        super().forget()
        for device in self.devices.values():
            device.requests.clear()

    @property
    def raised(self):
        return [(event["alarm"], event["point"]) for event in self.logged("alarm_raised")]

    def _connect(self, settings):
        return open_gateways(settings)


def with_each(tables, key, **keys):
    """Add `keys` to that point of every chiller."""
    for chiller in tables["chillers"]:
        chiller[key] = chiller[key] | keys
    return tables


def a_card_each(case, card=None, **changes):
    """Every chiller on a gateway of its own, and at the same addresses there."""
    tables = tables_of(case, **changes)
    first = {key: point for key, point in tables["chillers"][0].items() if isinstance(point, dict)}
    for chiller in tables["chillers"]:
        chiller |= first | {"gateway": chiller["name"].lower()}
    return tables | {"gateways": {c["gateway"]: card or {} for c in tables["chillers"]}}
