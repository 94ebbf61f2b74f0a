"""The rules for written setpoints, judged from the plant's side, write by write."""

import math
from collections import Counter, deque

from chillerd.plant.curves import evaluate
from chillerd.settings import Role, bindings

_ROUNDING = 0.011
_READ_BACK = {Role.PLR: 0.0061}  # a setpoint that reads back this near counts as kept; else 0.061 K
_SETTLED_CYCLES = 4


class SetpointReferee:
    def __init__(self, sim, settings):
        self._sim, self._settings = sim, settings
        self._bindings = {b.key: b for b in bindings(settings) if b.is_setpoint}
        self._ours = {}
        """What the service's last write to each point left there."""
        self._sent, self._began = {}, sim.now
        self._released_for = self._sound_for = 0
        self._recent = deque(maxlen=10)
        self.counts = Counter()

    def judge_writes(self, writes, *, kept):
        """`kept` says, by key, whether the device keeps what it is sent."""
        for key, value in writes:
            if binding := self._bindings.get(key):
                low, high = self._band(binding)
                at_rest = binding.role is Role.PLR and value == 0
                assert at_rest or low - 1e-6 <= value <= high + 1e-6, (
                    f"{key}: {value} is out of band"
                )
                if binding.chiller is None:
                    self._judge_rate(binding, value)
                if kept(key):
                    self._ours[key] = self._sim.get(*binding.name)
                self.counts["setpoint writes"] += 1

    def judge_cycle(self, *, released, sound):
        """What must hold once the service has been able to read and write for a few cycles."""
        sim = self._sim
        self._sound_for = self._sound_for + 1 if sound else 0
        self._released_for = self._released_for + 1 if released and sound else 0
        running = {c for c in sim.chillers.values() if c.running}
        self._recent.append((max(sim.load, sim.get(Role.LOAD) or 0), running))
        if self._released_for == _SETTLED_CYCLES:
            self.judge_restored()
        if (
            not released
            and self._sound_for >= self._recent.maxlen
            and sim.get(Role.LOAD) is not None
        ):
            self._judge_resets()

    def judge_restored(self):
        """Each setpoint holds its release value, unless somebody else has written it since."""
        for key, ours in self._ours.items():
            binding = self._bindings[key]
            value, wanted = self._sim.get(*binding.name), self._release_value(binding)
            if value == ours and wanted is not None:
                near = _READ_BACK.get(binding.role, 0.061)
                assert abs(value - wanted) <= near, f"{key} was left at {value}, not {wanted}"
        self.counts["ends of control"] += 1

    def somebody_wrote(self, key=None):
        self._ours = {name: ours for name, ours in self._ours.items() if key not in (name, None)}

    def _band(self, binding):
        settings = self._settings
        if binding.chiller is None:
            reset = getattr(settings, binding.role.kind.written_with)
            return reset.coldest_c, reset.warmest_c
        if binding.role is Role.LEAVING_SETPOINT:
            reset, span_k = settings.supply_reset, settings.control.leaving_span_k
            low, high = (reset.coldest_c, reset.warmest_c) if reset else [self._sim.setpoint_c] * 2
            return max(low - span_k, settings.control.coldest_leaving_c), high + span_k
        chiller = self._sim.chillers[binding.chiller].machine.chiller
        if settings.control.setpoint == "power_limit":
            return evaluate(chiller.curve, chiller.min_plr) / evaluate(chiller.curve, 1) - 1e-3, 1
        return chiller.min_plr, chiller.max_plr

    def _release_value(self, binding):
        if binding.role is Role.CONDENSER_SETPOINT:
            return self._settings.condenser_reset.release_c
        if binding.role is Role.PLR:
            return None if self._settings.control.setpoint == "target" else 1
        return self._sim.design_c

    def _judge_rate(self, binding, value):
        """Toward the release value, and up to min_lift_k, it may move at once."""
        release_c, now = self._release_value(binding), self._sim.now
        last_c, at = self._sent.get(binding.key, (release_c, self._began))
        condenser = binding.role is Role.CONDENSER_SETPOINT
        rate = self._settings.condenser_reset.rate_k_per_min if condenser else 0.02
        most_k = rate * (now - at) / 60 + _ROUNDING
        low, high = min(last_c - most_k, release_c), max(last_c + most_k, release_c)
        assert low - 1e-6 <= value <= high + 1e-6, f"{binding.key}: from {last_c} to {value}"
        if value != last_c or binding.key not in self._sent:
            # A move that could not be written at first was ordered earlier than it landed.
            self._sent[binding.key] = value, now if self._sound_for else at

    def _judge_resets(self):
        sim, rules = self._sim, self._settings.condenser_reset
        key = "points.condenser_setpoint"
        if not rules or self._ours.get(key) != (setpoint_c := sim.get(Role.CONDENSER_SETPOINT)):
            return
        lasting = set.intersection(*(running for _, running in list(self._recent)[-3:]))
        enabled = {c for name, c in sim.chillers.items() if sim.get(Role.ENABLE, name)}
        supply_c = sim.get(Role.SUPPLY_SETPOINT)
        for c in (lasting | enabled) if sim.get(Role.IN_CONTROL) != 0 else ():
            floor_c = min(supply_c + (c.machine.min_lift_k or -math.inf), rules.warmest_c)
            assert setpoint_c >= floor_c - 2 * _ROUNDING, f"{c.machine.name}: min_lift_k"
        if capacity := sum(c.chiller.capacity for c in lasting):
            share = (max(load for load, _ in self._recent) / capacity - 0.3) / 0.4
            ceiling_c = rules.release_c + max(share, 0) * (rules.warmest_c - rules.release_c)
            assert setpoint_c <= ceiling_c + _ROUNDING, f"{setpoint_c} is above the surge ceiling"
        self.counts["cycles with resets judged"] += 1
