"""The safety rules, judged from the plant's side with none of the controller's code or memory."""

import math
from contextlib import contextmanager

from chillerd.plant.curves import evaluate
from chillerd.settings import Role

_ROUNDING_K = 0.011
_READ_BACK_K = 0.05  # a setpoint that reads back this near counts as kept
_ROUNDING_S = 1e-6


class Referee:
    """Times are the compressors' own. A run or a stop is overlooked only if fewer than two readings
    in a row could show it, as when the BAS cycles a chiller while the service is down.
    """

    def __init__(self, sim, settings):
        self._sim, self._control = sim, settings.control
        self._resets_supply = settings.supply_reset is not None
        self._stopped = set()
        self._last_start = -math.inf
        self._seen = dict.fromkeys(sim.chillers, (False, -math.inf, ()))
        self._before_glimpse = {}
        self._sound_for = 0
        self._staged = self._at_ease_for = 0
        self.starts = self.stops = 0
        self.moves = set()
        """What the last block did to the machines and the handshake."""

    @contextmanager
    def watching(self, paused=(), *, keeps_writes=True, sound=True, unreadable=()):
        """Judges the writes that are made within the block, in which no simulated time passes."""
        sim = self._sim
        enables, leaving = (self._points(role) for role in (Role.ENABLE, Role.LEAVING_SETPOINT))
        metered, in_control = sim.get(Role.LOAD), sim.get(Role.IN_CONTROL)
        if metered is not None and sim.registers.has(Role.RETURN_TEMP):
            metered = min(metered, sim.load)  # the meter also counts what cools a warm loop down
        self._sound_for = self._sound_for + 1 if sound else 0
        self.moves = set()
        self._stopped = {n for n in self._stopped if not (enables[n] or sim.chillers[n].running)}
        # A run flag that outlasts somebody else's stop hides that stop.
        hidden = {name for name, chiller in sim.chillers.items() if chiller.runs_on} - self._stopped
        self._look({*unreadable, *hidden})
        self._count_staged(enables)
        plant_was_c = sim.get(Role.SUPPLY_SETPOINT)
        try:
            yield
        finally:
            for name, chiller in sim.chillers.items():
                enable, plr = sim.get(Role.ENABLE, name), sim.get(Role.PLR, name)
                self._judge_plr(name, chiller, plr)
                if enable and not enables[name] and not (chiller.running or name in hidden):
                    assert not chiller.runs_on, f"{name} was started before it had stopped"
                    assert plr != 0 or not keeps_writes, f"{name} was started with no PLR"
                    self._judge_start(name, chiller)
                    self._judge_count(name, paused, unreadable)
                elif enables[name] and not enable and chiller.running:
                    self._judge_stop(name, chiller, metered, name in paused, hidden)
            if sim.get(Role.IN_CONTROL) != in_control:
                self.moves.add("a hand-back" if in_control else "a takeover")
            self._judge_leaving(leaving, plant_was_c, handed_back="a hand-back" in self.moves)

    def forget_glimpses(self):
        """A service that has restarted has only its next readings to go by."""
        self._seen |= self._before_glimpse
        self._before_glimpse = {}

    def _look(self, unreadable):
        glimpsed, self._before_glimpse = self._before_glimpse, {}
        for name, chiller in self._sim.chillers.items():
            if name in glimpsed and name in unreadable:
                self._before_glimpse[name] = glimpsed[name]
            elif name in glimpsed and chiller.running != self._seen[name][0]:
                self._seen[name] = glimpsed[name]
            running, _, starts = self._seen[name]
            if chiller.running != running and name not in unreadable:
                self._before_glimpse[name] = self._seen[name]
                starts = (*starts[-9:], chiller.changed_at) if chiller.running else starts
                self._seen[name] = chiller.running, chiller.changed_at, starts

    def _points(self, role):
        return {name: self._sim.get(role, name) for name in self._sim.chillers}

    def _judge_plr(self, name, chiller, plr):
        low, high = chiller.machine.chiller.min_plr, chiller.machine.chiller.max_plr
        if self._control.setpoint == "power_limit":
            least_kw = evaluate(chiller.chiller.curve, low)
            low, high = least_kw / evaluate(chiller.chiller.curve, 1) - 1e-3, 1
        assert not plr or low - 1e-9 <= plr <= high + 1e-9, f"{name}: PLR {plr}"

    def _judge_leaving(self, before, plant_was_c, *, handed_back):
        sim, control, after = self._sim, self._control, self._points(Role.LEAVING_SETPOINT)
        written = {name for name in after if after[name] != before[name]}
        plant_c = sim.get(Role.SUPPLY_SETPOINT)
        for name in written:
            # A supply setpoint that we write ourselves may not have landed.
            off_k = abs(after[name] - plant_c) * (self._sound_for >= 3 or not self._resets_supply)
            assert off_k <= control.leaving_span_k + _ROUNDING_K, f"{name}: leaving_span_k"
            assert after[name] >= control.coldest_leaving_c - _ROUNDING_K, f"{name}: too cold"
        # The rest holds of all the chillers together, so only if all can be read and written.
        if control.setpoint != "temperature" or not control.command_chillers or self._sound_for < 3:
            return
        if handed_back and sim.get(Role.PERMIT) != 0:
            assert all(abs(c - plant_c) <= _READ_BACK_K for c in after.values()), after
        on = {n: c for n, c in sim.chillers.items() if sim.get(Role.ENABLE, n)}
        if written & on.keys() and all(c.healthy and not c.local for c in sim.chillers.values()):
            flow = sum(c.machine.flow for c in on.values())
            mixed_c = sum(c.machine.flow * after[n] for n, c in on.items()) / flow
            # A start can lower the supply setpoint for its min_lift_k. They follow a cycle later.
            trailing = "a start" in self.moves and plant_c < mixed_c <= plant_was_c + 0.05
            assert trailing or abs(mixed_c - plant_c) <= 0.05, f"the setpoints mix to {mixed_c}"

    def _judge_start(self, name, chiller):
        now, machine = self._sim.now, chiller.machine
        _, stopped_at, starts = self._seen[name]
        assert not chiller.faulted, f"{name} was started with a fault"
        assert now - stopped_at >= machine.min_off_s, f"{name}: min_off_s"
        recent = sum(now - at < 3600 for at in starts)
        assert not 0 < machine.max_starts_per_hour <= recent, f"{name}: max_starts_per_hour"
        gap_s = now - self._last_start + _ROUNDING_S
        assert gap_s >= self._control.start_gap_s, f"{name}: start_gap_s"
        self._last_start = now
        self.starts += 1
        self.moves.add("a start")

    def _count_staged(self, enables):
        """The most that have run together since the plant last had no need of as many."""
        sim = self._sim
        on = [c for name, c in sim.chillers.items() if c.running or enables[name]]
        cooling = sum(c.chiller.max_output for c in on if c.running and c.healthy)
        at_ease = self._sound_for > 10 and cooling > 1.2 * sim.load and not self._inhibited
        self._at_ease_for = self._at_ease_for + 1 if at_ease else 0
        self._staged = len(on) if self._at_ease_for > 10 else max(self._staged, len(on))

    def _judge_count(self, name, paused, unreadable):
        sim = self._sim
        others = {
            other: c
            for other, c in sim.chillers.items()
            if other != name and other not in unreadable and c.healthy
            if c.running or sim.get(Role.ENABLE, other)
        }
        most = self._control.max_running or math.inf
        assert len(others) < most, f"{name}: max_running"
        if self._inhibited and self._sound_for > 1:
            staying = [c for other, c in others.items() if other not in paused and not c.local]
            cooling = sum(c.habits.cools for c in staying)
            assert cooling < self._staged, f"{name}: stage_up_inhibit"

    @property
    def _inhibited(self):
        return bool(self._sim.get(Role.STAGE_UP_INHIBIT))

    def _makes_room(self, chiller, rest, metered):
        """Whether max_running calls for this stop before a start, and the gap is justified."""
        sim = self._sim
        spare = [c for c in sim.chillers.values() if not c.running and not c.faulted]
        if not spare or len(rest) + 1 < (self._control.max_running or math.inf):
            return False
        bearable = self._control.warm_supply_k * sum(c.machine.flow for c in sim.chillers.values())
        larger = any(c.chiller.max_output > chiller.chiller.max_output for c in spare)
        return larger or metered - sum(rest) <= bearable + 0.1

    def _judge_stop(self, name, chiller, metered, paused, hidden):
        sim = self._sim
        assert sim.get(Role.AVAILABLE, name) != 0, f"{name} is under local control"
        assert sim.now - self._seen[name][1] >= chiller.machine.min_on_s, f"{name}: min_on_s"
        self.stops += 1
        self._stopped.add(name)
        self.moves.add("a stop")
        if not paused and chiller.habits.cools:
            rest = [
                other.chiller.max_output
                for other_name, other in sim.chillers.items()
                if (other.running or other_name in hidden)
                and other is not chiller
                and (other.local or not sim.following or sim.get(Role.ENABLE, other_name))
            ]
            assert metered is not None, f"{name} was stopped blind"
            if self._makes_room(chiller, rest, metered):
                return
            assert sum(rest) >= metered - 0.1, f"{name} was stopped, and the rest cannot carry it"
            assert len(rest) >= self._control.min_running, f"{name}: min_running"
