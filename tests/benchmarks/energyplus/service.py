"""The service's own cycle on a simulated clock. A plant sees only what is in its registers."""

from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from structlog.testing import capture_logs

from chillerd.clock import Clock
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from chillerd.settings import Role
from chillerd.simulator.bas import Bas
from chillerd.simulator.registers import SimulatedRegisters
from tests.support.rig import Wire

_MISSED_HEARTBEATS = 3


class _NeverSaved(Store):
    def save(self, state):
        """No run restarts, and the file would take a good part of each cycle."""


@contextmanager
def running_service(settings, began, state_dir=None, make_cycle=Cycle):
    """A `Service` whose clock begins at the datetime `began`."""
    with TemporaryDirectory() as scratch, capture_logs() as events:
        service = Service(settings, began, Path(state_dir or scratch), make_cycle, events)
        with closing(service.cycle):
            yield service


class Service:
    def __init__(self, settings, began, state_dir, make_cycle, events):
        self.now, self._events, wall = 0.0, events, began.timestamp()
        clock = Clock(lambda: self.now, lambda: wall + self.now)
        self.registers = SimulatedRegisters(settings)
        self._wire = Wire(self.registers, settings)
        self._bas = Bas(_MISSED_HEARTBEATS * settings.control.interval_s, start_gap_s=0)
        self.cycle = make_cycle(
            settings, _NeverSaved(state_dir, clock), clock, lambda _: self._wire
        )
        self.alarms = Counter()

    def publish(self, readings, chiller=None):
        for role, value in readings.items():
            self.registers.set(role, chiller, value)

    def run_cycle(self):
        """Returns the events that it logged, in words."""
        self._wire.writes.clear()
        self.cycle.run()
        said = []
        for event in self._events:
            if event["event"] == "alarm_raised":
                self.alarms[str(event["alarm"])] += 1
            if event["event"] != "cycle":
                words = (event.get(key) for key in ("event", "alarm", "chiller", "reason"))
                said.append(" ".join(str(word) for word in words if word))
        self._events.clear()
        return "; ".join(said)

    def in_control(self):
        """Whether the handshake holds, so that the BAS follows what is written."""
        get = self.registers.get
        return self._bas.follows(self.now, get(Role.IN_CONTROL), get(Role.HEARTBEAT))
