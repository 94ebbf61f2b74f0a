"""The safety rules, judged from the plant's side with none of the controller's code or memory."""

import math
from contextlib import contextmanager

from chillerd.settings import Role


class Referee:
    """Times are the compressors' own. Only a stop and a start that both fall between two readings
    are overlooked, as when the BAS cycles a chiller while the service is down.
    """

    def __init__(self, sim, settings):
        self._sim, self._control = sim, settings.control
        self._last_start = -math.inf
        self._seen = dict.fromkeys(sim.chillers, (False, -math.inf, ()))
        self.starts = self.stops = 0

    @contextmanager
    def watching(self, paused=(), *, keeps_writes=True, unreadable=()):
        """Judges the writes that are made within the block, in which no simulated time passes."""
        sim = self._sim
        before = {name: sim.get(Role.ENABLE, name) for name in sim.chillers}
        metered = sim.get(Role.LOAD)
        for name, chiller in sim.chillers.items():
            running, _, starts = self._seen[name]
            if chiller.running != running and name not in unreadable:
                starts = (*starts[-9:], chiller.changed_at) if chiller.running else starts
                self._seen[name] = chiller.running, chiller.changed_at, starts
        try:
            yield
        finally:
            for name, chiller in sim.chillers.items():
                enable, plr = sim.get(Role.ENABLE, name), sim.get(Role.PLR, name)
                low, high = chiller.chiller.min_plr, chiller.chiller.max_plr
                assert plr == 0 or low - 1e-9 <= plr <= high + 1e-9, f"{name}: PLR {plr}"
                if enable and not before[name] and not chiller.running:
                    assert plr > 0 or not keeps_writes, f"{name} was started with no PLR"
                    self._judge_start(name, chiller)
                elif before[name] and not enable and chiller.running:
                    self._judge_stop(name, chiller, metered, name in paused)

    def _judge_start(self, name, chiller):
        now, machine = self._sim.now, chiller.machine
        _, stopped_at, starts = self._seen[name]
        assert not chiller.faulted, f"{name} was started with a fault"
        assert now - stopped_at >= machine.min_off_s, f"{name}: min_off_s"
        recent = sum(now - at < 3600 for at in starts)
        assert not 0 < machine.max_starts_per_hour <= recent, f"{name}: max_starts_per_hour"
        assert now - self._last_start >= self._control.start_gap_s, f"{name}: start_gap_s"
        self._last_start = now
        self.starts += 1

    def _judge_stop(self, name, chiller, metered, paused):
        sim = self._sim
        assert sim.get(Role.AVAILABLE, name) != 0, f"{name} is under local control"
        assert sim.now - self._seen[name][1] >= chiller.machine.min_on_s, f"{name}: min_on_s"
        self.stops += 1
        if not paused:
            rest = [
                other.chiller.max_output
                for other_name, other in sim.chillers.items()
                if other.running and (other.local or sim.get(Role.ENABLE, other_name))
            ]
            assert metered is not None, f"{name} was stopped blind"
            assert sum(rest) >= metered - 0.1, f"{name} was stopped, and the rest cannot carry it"
            assert len(rest) >= self._control.min_running, f"{name}: min_running"
