"""The state machine, with resets, chillers that are wired directly, and trouble with setpoints."""

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule
from structlog.testing import capture_logs

from chillerd.settings import Role, bindings
from tests.support.bad_samples import misreading
from tests.support.instruments import POINTS
from tests.support.setpoint_referee import SetpointReferee
from tests.support.state_machine import CYCLES, PlantMachine

NONSENSE = st.sampled_from([None, -20, 44.6, 70, 655.35])
_WATER = {"type": "int16", "scale": 0.01, "unit": "C"}
CONDENSER_RESET = {"fan_kw": 150, "coldest_c": 18, "release_c": 24, "rate_k_per_min": 0.3}
CONDENSER_POINTS = {
    "condition": {"table": "input", "address": 70} | _WATER,
    "fan_speed": {"table": "input", "address": 71, "scale": 0.001},
    "condenser_setpoint": {"table": "holding", "address": 140} | _WATER,
}
SUPPLY_POINTS = {
    "supply_setpoint": {"table": "holding", "address": 141} | _WATER,
    "valves": [{"table": "input", "address": 72 + n, "scale": 0.001} for n in range(2)],
    "dehumidify": {"table": "discrete", "address": 110},
}


def with_resets(machine):
    return hasattr(machine, "rig") and machine.rig.settings.condenser_reset is not None


class SetpointMachine(PlantMachine):
    def changed(self, tables, data):
        self.wired_directly = data.draw(st.booleans())
        resets = data.draw(st.sampled_from(["none", "condenser", "both", "both"]))
        if resets != "none":
            tables["condenser_reset"] = CONDENSER_RESET
            tables["points"] = POINTS | tables["points"] | CONDENSER_POINTS
            for chiller, lift_k in zip(tables["chillers"], (12, 15), strict=False):
                chiller["min_lift_k"] = lift_k
            if all("running" in chiller for chiller in tables["chillers"]):
                tables["control"]["command_chillers"] = data.draw(st.integers(0, 4)) < 4
        if resets == "both":
            tables["supply_reset"] = {"coldest_c": 7, "warmest_c": 9.5}
            tables["points"] |= SUPPLY_POINTS
        return tables

    def built(self):
        self.rig.sim.wired_directly = self.wired_directly
        self.setpoints = [b for b in bindings(self.rig.settings) if b.is_setpoint]
        self.setpoint_referee = SetpointReferee(self.rig.sim, self.rig.settings)
        write, wire = self.rig.wire.write, self.rig.wire

        def judged(key, value):
            before = len(wire.writes)
            try:
                write(key, value)
            finally:
                self.setpoint_referee.judge_writes(
                    wire.writes[before:], kept=lambda key: not any(p in key for p in wire.ignored)
                )

        wire.write = judged

    def ran(self, *, sound):
        self.setpoint_referee.judge_cycle(released=self.rig.last["mode"] == "released", sound=sound)
        alarms = self.rig.cycle.status["alarms"]
        assert not [a for a in alarms if "The guard refused" in (a["detail"] or "")], alarms
        assert "state_not_saved" not in self.rig.alarms, alarms

    def teardown(self):
        if hasattr(self, "setpoint_referee"):
            self.totals.update(self.setpoint_referee.counts)
        super().teardown()

    @rule()
    def gateway_reboots(self):
        self.setpoint_referee.somebody_wrote()
        super().gateway_reboots()

    @rule(data=st.data(), wrong=NONSENSE, cycles=CYCLES, permit=st.booleans())
    def a_setpoint_reads_nonsense(self, data, wrong, cycles, permit):
        keys = [b.key for b in self.read_points if b.is_setpoint or b.role is Role.SUPPLY_SETPOINT]
        if keys:
            key = data.draw(st.sampled_from(keys))
            self.rig.sim.bas.permit = permit
            for _ in range(cycles):
                with misreading(self.rig, {key: wrong}):
                    self._run(1, misread=key)
            self._run(5)
            self.rig.sim.bas.permit = True

    @rule(data=st.data(), cycles=CYCLES)
    def the_bas_takes_the_plant_and_writes_a_limit(self, data, cycles):
        limits = [b for b in self.setpoints if b.role is Role.PLR]
        if limits and self.rig.sim.get(Role.PERMIT) is not None:
            binding, sim = data.draw(st.sampled_from(limits)), self.rig.sim
            self._run(1)
            sim.bas.permit, theirs = False, 0.95 if sim.get(*binding.name) < 0.9 else 0.85
            sim.set(*binding.name, theirs)
            self.setpoint_referee.somebody_wrote(binding.key)
            self._run(cycles)
            sim.bas.permit = True

    @rule(
        crashed=st.booleans(),
        permit=st.booleans(),
        dead=st.sampled_from([None, "CH-1", "_setpoint"]),
    )
    def the_service_stops(self, crashed, permit, dead):
        """As `chillerd release` does after a crash. It may succeed only if all is restored."""
        rig = self.rig
        rig.sim.bas.permit = permit
        rig.sim.publish()
        rig.wire.dead |= {dead} - {None}
        if crashed:
            self._restart()
        with capture_logs():
            if rig.cycle.hand_back():
                self.setpoint_referee.judge_restored()
        rig.wire.dead.clear()
        rig.sim.bas.permit = True
        self._restart(down_s=60)
        self._run(1)

    @rule(cycles=CYCLES)
    def the_operator_pauses(self, cycles):
        with capture_logs():
            self.rig.cycle.set_paused(True, None)
            self._run(cycles)
            self.rig.cycle.set_paused(False, None)

    @precondition(with_resets)
    @rule(wet_bulb_c=st.floats(0, 28), humid=st.booleans(), cycles=st.integers(10, 50))
    def the_weather_changes(self, wet_bulb_c, humid, cycles):
        self.rig.sim.towers.wet_bulb_c, self.rig.sim.dehumidify = wet_bulb_c, humid
        self._run(cycles)
        self.rig.sim.dehumidify = False
