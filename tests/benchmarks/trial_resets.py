"""Trials with both resets on the simulator, beside the truth: each side run throughout.

The plant is config/resets.toml, under the real cycle. The sample is fixed: `SAMPLE`, with four
weeks of made-up weather and load for each seed. The meters have no noise, so the interval is as
narrow as it can be, and a bias would show.
"""

import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from chillerd.settings import Role, Settings
from chillerd.simulator.plant import SimulatedPlant
from tests.support.recording import RecordingRig
from tests.support.reset_plant import example
from tests.support.trials import wander

DAYS, INTERVAL_S = 28, 600
SAMPLE = [(False, 1), (False, 2), (False, 3), (True, 4), (True, 5), (True, 6)]
"""Whether chillerd also commands the chillers, and the seed."""


def summer(seed, days, interval_s):
    """Each cycle's load in RT and wet bulb in °C, from 03:00."""
    rng, knots = np.random.default_rng(seed), np.arange(days + 1)
    day = np.arange(days * 86400 // interval_s) * interval_s / 86400
    daytime = -np.cos(2 * np.pi * day)
    spell = np.interp(day, knots, wander(rng, days + 1, 2.5, 0.7))
    busy = np.interp(day * 24, np.arange(24 * days + 1), wander(rng, 24 * days + 1, 0.06, 0.9))
    occupied = np.where(day % 7 < 5, 1, 0.5)
    load = (650 + 35 * spell + 330 * occupied * (1 + daytime)) * (1 + busy)
    return list(zip(np.clip(load, 350, 1800), 16 + spell + 2.5 * daytime, strict=True))


def play(sim, weather, interval_s, control=lambda: None):
    """The plant's energy, in kWh."""
    kwh = 0.0
    for sim.load, sim.towers.wet_bulb_c in weather:
        sim.advance(interval_s)
        kwh += sim.get(Role.PLANT_POWER) * interval_s / 3600
        control()
    return kwh


def run_service(settings, weather, directory, start):
    interval_s = settings.control.interval_s
    rig = RecordingRig(settings, directory, weather[0][0], at=f"{start} 03:00")
    rig.wall_offset_s -= interval_s  # the first cycle comes one interval in

    def control():
        rig.control()
        rig.forget()

    return play(rig.sim, weather, interval_s, control), rig


def settings_for(command_chillers, interval_s, **sections):
    control = {"command_chillers": command_chillers, "interval_s": interval_s}
    return Settings(**example(control=control, **sections))


def trial_and_truth(command_chillers, seed):
    weather, start = summer(seed, DAYS, INTERVAL_S), date(2027, 6, 1) + timedelta(seed)
    settings = settings_for(command_chillers, INTERVAL_S, history={"keep_days": 0})
    theirs = play(SimulatedPlant(settings, weather[0][0]), weather, INTERVAL_S)
    with TemporaryDirectory(dir="/dev/shm") as directory:
        ours, _ = run_service(settings, weather, Path(directory), start)
    settings = settings_for(command_chillers, INTERVAL_S, trial={"start": start, "days": DAYS})
    with TemporaryDirectory(dir="/dev/shm") as directory:
        _, rig = run_service(settings, weather, Path(directory), start)
        trial = rig.report().trial
    return trial, 1 - ours / theirs


def main():
    print("stages    seed  days  truth  trial  interval        holds")
    held = 0
    for command_chillers, seed in SAMPLE:
        trial, truth = trial_and_truth(command_chillers, seed)
        found = trial.estimate
        held += (holds := found.low <= truth <= found.high)
        print(
            f"{'chillerd' if command_chillers else 'the BAS':8} {seed:5} {found.days:5} "
            f"{truth:6.2%} {found.saving:6.2%}  {found.low:.2%} to {found.high:.2%}  {holds}",
            flush=True,
        )
    print(f"the 90% interval held the truth in {held} of {len(SAMPLE)} trials")
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
