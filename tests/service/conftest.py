import os
from contextlib import ExitStack

import pytest

from chillerd.settings import Settings
from chillerd.simulator.plant import SimulatedPlant
from chillerd_drivers import RegisterServer
from tests.support.plants import NO_TIMERS, free_port, tables_of, write_config
from tests.support.processes import Process


class Site:
    def __init__(self, stack, directory):
        self._stack, self.config, self.port = stack, directory / "plant.toml", free_port()
        self.configure()

    def configure(self, control=None, **changes):
        self.tables = tables_of(
            1,
            gateway={"port": self.port, "timeout_s": 2},
            control=NO_TIMERS | {"interval_s": 0.1} | (control or {}),
            release={"hold_s": 0.5},
            **changes,
        )
        write_config(self.config, self.tables)

    def sim(self, load=5334):
        process = self._stack.enter_context(Process("sim", self.config, "--steady", load))
        assert "Serving" in process.next_line()
        return process

    def plant(self, load=5334):
        """A plant in this process, which stands still: quicker than `sim`, and open to view."""
        plant = SimulatedPlant(Settings(**self.tables), load)
        self.port = self._stack.enter_context(RegisterServer(plant.memory)).port
        self.configure()
        return plant

    def run(self, *flags, **env):
        return self._stack.enter_context(Process("run", self.config, *flags, env=os.environ | env))


@pytest.fixture
def site(tmp_path):
    with ExitStack() as stack:
        yield Site(stack, tmp_path)
