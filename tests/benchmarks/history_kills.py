"""Kills a recording process at random instants, and looks at the file after each.

The process is the real cycle and its recorder, with no pause between cycles, so that it is often
in a write. It keeps one day of hourly cycles, so that it prunes too; and every twentieth begins
with no file.
"""

import os
import random
import signal
import sqlite3
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from chillerd.history.database import FILE_NAME
from tests.support.plants import settings_of
from tests.support.recording import RecordingRig, read_report

KILLS = 200
SETTINGS = settings_of(1, control={"interval_s": 3600}, history={"keep_days": 1})


class Aftermath(NamedTuple):
    whole: bool
    ran: int
    lost: int


def record_for_ever(directory, tell):
    plant = RecordingRig(SETTINGS, directory, 4000)
    plant.cycle.state = replace(plant.cycle.state, paused=True)  # so that it spends no time solving
    while True:
        plant.control()
        plant.sim.now += SETTINGS.control.interval_s
        plant.forget()
        os.write(tell, b".")


def latest_cycle(path):
    report = read_report(path, SETTINGS)
    return int(report.period.first_id[-1] + report.period.cycles[-1] - 1) if report else 0


def kill_once(directory, seed):
    path, (hear, tell) = directory / FILE_NAME, os.pipe()
    before = latest_cycle(path)
    if not (child := os.fork()):
        try:
            record_for_ever(directory, tell)
        finally:
            os._exit(1)
    os.close(tell)
    with os.fdopen(hear, "rb", buffering=0) as cycles:
        chance = random.Random(seed)
        ran = sum(len(cycles.read(1)) for _ in range(chance.choice([1, 1, 5, 10, 30])))
        time.sleep(chance.uniform(0, 0.01))
        os.kill(child, signal.SIGKILL)
        killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
        ran += len(cycles.read())

    after = latest_cycle(path)  # as `report` reads it, with no recovery
    with closing(sqlite3.connect(path)) as connection:
        sound = connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    whole = killed and sound and after >= before and not any(directory.glob("*damaged*"))
    return Aftermath(whole, ran, max(ran - (after - before), 0))


def main():
    found = []
    for run in range(KILLS // 20):
        with tempfile.TemporaryDirectory() as directory:
            found += [kill_once(Path(directory), 20 * run + kill) for kill in range(20)]
    lost = sorted(aftermath.lost for aftermath in found)
    print(f"whole after {sum(aftermath.whole for aftermath in found)} of {len(found)} kills")
    print(f"{sum(aftermath.ran for aftermath in found)} cycles ran, milliseconds apart")
    print(f"cycles lost in a kill: median {lost[len(lost) // 2]}, most {lost[-1]}")


if __name__ == "__main__":
    main()
