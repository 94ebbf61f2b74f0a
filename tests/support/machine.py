"""A state machine of everything that can befall a plant, with the referee watching each cycle."""

import contextlib
import os
import tempfile
from collections import Counter
from pathlib import Path
from typing import ClassVar
from unittest import mock

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from structlog.testing import capture_logs

from tests.support.plants import HANDSHAKE, settings_of
from tests.support.referee import Referee
from tests.support.rig import KilledError, Rig

NAMES = st.sampled_from(["CH-1", "CH-2", "CH-3"])
CYCLES = st.integers(1, 25)
PLANTS = st.sampled_from(
    [
        {"case": 1},
        {"case": 1, "without": HANDSHAKE, "release": {"chillers": ["CH-1", "CH-2"]}},
        {"case": 2},
        {"case": 3},
    ]
)
CONTROLS = st.fixed_dictionaries(
    {
        "setpoint": st.sampled_from(["target", "limit"]),
        "min_on_s": st.sampled_from([120, 900]),
        "min_off_s": st.sampled_from([120, 900]),
        "max_starts_per_hour": st.sampled_from([1, 2, 4]),
        "start_gap_s": st.sampled_from([60, 200]),
        "stage_delay_s": st.sampled_from([0, 300]),
        "min_saving": st.sampled_from([0, 0.02]),
        "reserve": st.sampled_from([0, 0.05]),
        "min_running": st.sampled_from([1, 2]),
    }
)


class PlantMachine(RuleBasedStateMachine):
    totals: ClassVar = Counter()

    @initialize(plant=PLANTS, control=CONTROLS, share=st.floats(0, 1), slow=st.booleans())
    def build(self, plant, control, share, slow):
        settings = settings_of(**plant, control=control)
        in_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
        self.directory = tempfile.TemporaryDirectory(dir=in_memory)
        self.rig = Rig(settings, Path(self.directory.name), share * settings.capacity)
        self.rig.wire.slow = slow
        self.referee = Referee(self.rig.sim, settings)
        self.paused = set()
        self._run(1)

    def teardown(self):
        if hasattr(self, "rig"):
            self.totals.update(starts=self.referee.starts, stops=self.referee.stops)
            self.directory.cleanup()

    @rule(share=st.floats(0, 1.1), cycles=CYCLES)
    def load_changes(self, share, cycles):
        self.rig.sim.load = share * self.rig.settings.capacity
        self._run(cycles)

    @rule(shares=st.lists(st.floats(0.1, 0.9), min_size=2, max_size=6), cycles=st.integers(1, 8))
    def load_swings(self, shares, cycles):
        for share in shares:
            self.load_changes(share, cycles)

    @rule(name=NAMES, what=st.sampled_from(["trip", "stall", "local", "isolate"]), cycles=CYCLES)
    def chiller_fails(self, name, what, cycles):
        self.rig.befall(f"{what}:{name}")
        self._run(cycles)

    @rule(name=NAMES, cycles=CYCLES)
    def chiller_is_reset(self, name, cycles):
        self.rig.befall(f"reset:{name}")
        self._run(cycles)

    @rule(
        trouble=st.sampled_from(
            [("fail-sensor", "mend-sensor"), ("withdraw-permit", "give-permit")]
        ),
        cycles=CYCLES,
    )
    def plant_has_trouble(self, trouble, cycles):
        self.rig.befall(trouble[0])
        self._run(cycles)
        self.rig.befall(trouble[1])

    @rule()
    def gateway_reboots(self):
        self.rig.befall("reboot")
        self._run(2)

    @rule(
        how=st.sampled_from(["dead", "refused", "ignored", "unacknowledged"]),
        where=st.sampled_from(
            [".", ".plr", ".enable", "CH-1", "CH-2.plr", "CH-3.enable", "points."]
        ),
        share=st.floats(0, 1),
        cycles=CYCLES,
    )
    def wire_fails(self, how, where, share, cycles):
        getattr(self.rig.wire, how).add(where)
        self.load_changes(share, cycles)
        getattr(self.rig.wire, how).clear()

    @rule(writes=st.integers(0, 4), share=st.floats(0, 1))
    def writing_breaks_halfway(self, writes, share):
        self.rig.wire.breaks_after = len(self.rig.wire.writes) + writes
        self.load_changes(share, 1)
        self.rig.wire.breaks_after = None

    @rule(
        writes=st.integers(0, 4),
        share=st.floats(0, 1),
        down_s=st.integers(0, 400),
        reboot=st.booleans(),
    )
    def service_is_killed(self, writes, share, down_s, reboot):
        self.rig.wire.kills_after = len(self.rig.wire.writes) + writes
        with contextlib.suppress(KilledError):
            self.load_changes(share, 2)
        self.rig.wire.kills_after = None
        self.rig.restart(down_s=down_s + 1, reboot=reboot)
        self._run(1)

    @rule(step_s=st.sampled_from([-86400, -3600, 3600, 3e7]), cycles=CYCLES)
    def wall_clock_steps(self, step_s, cycles):
        with mock.patch("time.time", return_value=1.8e9 + step_s):
            self.rig.restart()
            self._run(cycles)

    @rule(name=NAMES, cycles=CYCLES)
    def operator_toggles_a_chiller(self, name, cycles):
        self.paused ^= {name}
        with capture_logs():
            self.rig.cycle.set_paused(name in self.paused, name)
        self._run(cycles)

    def _run(self, cycles):
        rig = self.rig
        for _ in range(cycles):
            rig.sim.publish()
            keeps_writes, dead = not rig.wire.ignored, rig.wire.unreadable(rig.sim.chillers)
            with self.referee.watching(self.paused, keeps_writes=keeps_writes, unreadable=dead):
                rig.control()
            assert "fallback" not in rig.alarms, rig.cycle.status["alarms"]
            self.totals.update(["cycles", rig.last["mode"]])
            rig.events.clear()
            rig.sim.advance(60)
