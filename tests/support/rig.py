"""The real cycle on the simulated plant, with a fake clock and a wire that can be made to fail."""

from structlog.testing import capture_logs

from chillerd.clock import Clock
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from chillerd.settings import Role, bindings
from chillerd.settings.point_bindings import with_readbacks
from chillerd.simulator.plant import SimulatedPlant
from chillerd.simulator.scenario import Event
from chillerd.wire.gateway_router import Io
from chillerd_drivers import PointError, Reading

SETPOINTS = (".plr", ".leaving_setpoint")


class KilledError(BaseException):
    """The process ends at this instant."""


class Wire(Io):
    """A gateway with no socket. Faults name their points by a part of the key."""

    def __init__(self, plant, settings):
        """`plant` is a SimulatedRegisters, or has one."""
        self._memory_of = getattr(plant, "registers", plant).memory_of
        self._points = {b.key: b.point for b in with_readbacks(bindings(settings))}
        self.dead, self.refused, self.ignored, self.unacknowledged = set(), set(), set(), set()
        self.writes = []
        self.slow = False
        """A write does not read back until the next cycle."""
        self.breaks_after = self.kills_after = None

    def begin_cycle(self):
        self._stale = {}

    def close(self):
        pass

    def read(self, names):
        return {name: self._stale.get(name) or self._reading(name) for name in names}

    def write(self, name, value):
        if self.kills_after is not None and len(self.writes) >= self.kills_after:
            raise KilledError
        broken = self.breaks_after is not None and len(self.writes) >= self.breaks_after
        if broken or _among(name, self.dead | self.refused):
            raise PointError(f"{name}: refused", sent=False)
        self.writes.append((name, value))
        if self.slow:
            self._stale.setdefault(name, self._reading(name))
        if not _among(name, self.ignored):
            self._memory_of[name].set(name, value)
        if _among(name, self.unacknowledged):
            raise PointError(f"{name}: no reply", sent=True)

    def unreadable(self, chillers):
        keys = [
            key for key in self._points if _among(key, self.dead) and not key.endswith(SETPOINTS)
        ]
        return {name for name in chillers if any(f".{name}." in key for key in keys)}

    def _reading(self, name):
        if self.dead and _among(name, self.dead):
            return Reading(None, (), f"{name}: no reply")
        value, words = self._memory_of[name].read(name)
        return Reading(value, words, f"{name}: a dead sensor" if value is None else None)


def _among(name, parts):
    return any(part in name for part in parts)


class Rig:
    def __init__(self, settings, state_dir, load):
        self.settings, self.state_dir = settings, state_dir
        self.sim = SimulatedPlant(settings, load)
        self.wire = Wire(self.sim, settings)
        self.events = []
        self.meter = None
        """What the meter reads, if it lies."""
        self._booted_at = -1000.0
        self.restart()

    def restart(self, *, down_s=0, reboot=False):
        """As after `kill -9`: nothing is handed back, and only the state file remains."""
        if down_s:
            self.sim.advance(down_s)
        if reboot:
            self._booted_at = self.sim.now - down_s / 2
        clock = Clock(lambda: self.sim.now - self._booted_at)
        with capture_logs() as events:
            self.cycle = Cycle(self.settings, Store(self.state_dir, clock), clock, self._connect)
        self.events += events

    def run(self, *, cycles=1, minutes=None, load=None):
        """Each cycle is followed by an interval in which the plant answers to it."""
        interval_s = self.settings.control.interval_s
        for _ in range(cycles if minutes is None else round(60 * minutes / interval_s)):
            self.sim.load = self.sim.load if load is None else load
            self.control()
            self.sim.advance(interval_s)

    def control(self):
        self.sim.publish()
        if self.meter is not None:
            self.sim.set(Role.LOAD, None, self.meter)
        with capture_logs() as events:
            self.cycle.run()
        self.events += events

    def inject(self, what):
        Event(0, what).happen(self.sim)
        self.sim.advance(1)

    def logged(self, event, **fields):
        return [e for e in self.events if e["event"] == event and fields.items() <= e.items()]

    def forget(self):
        self.events.clear()
        self.wire.writes.clear()

    @property
    def last(self):
        return self.logged("cycle")[-1]

    @property
    def enabled(self):
        return {name for name in self.sim.chillers if self.sim.get(Role.ENABLE, name)}

    @property
    def running(self):
        return {name for name, chiller in self.sim.chillers.items() if chiller.running}

    @property
    def plr(self):
        return {name: self.sim.get(Role.PLR, name) for name in self.sim.chillers}

    @property
    def commanded_output(self):
        return sum(self.sim.chillers[n].chiller.capacity * self.plr[n] for n in self.enabled)

    @property
    def alarms(self):
        return {alarm["alarm"] for alarm in self.cycle.status["alarms"]}

    @property
    def starts(self):
        return [e["chiller"] for e in self.logged("start") if e["reason"] != "found"]

    def _connect(self, _):
        return self.wire
