"""A year of one-minute cycles on six chillers: its room on the disk, and the cost of its report.

Every point is mapped, and every figure differs from cycle to cycle, so nothing is stored short.
"""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from chillerd.history.database import FILE_NAME
from chillerd.history.recorder import Recorder
from chillerd.history.row_builder import setup_of
from chillerd.history.rows import READINGS, AlarmRow, ChangeRow, ChillerRow
from chillerd.settings import Settings
from tests.support.plants import tables_of, write_config
from tests.support.processes import COMMAND
from tests.support.recording import RecordingRig, entry, write_entries

DAYS, TRIAL_FROM_DAY = 365, 150
TABLES = tables_of(1, service={"state_dir": "."}, trial={"start": "2027-06-01"})
SETTINGS = Settings(**TABLES)


def year():
    rng, setup, before = np.random.default_rng(1), setup_of(SETTINGS), 0
    for day in range(DAYS):
        for minute, noise in enumerate(rng.normal(1, 0.01, (1440, 8)).tolist()):
            daily, yearly = np.cos(2 * np.pi * np.array([minute / 1440, day / DAYS])).tolist()
            load = (4200 - 1200 * daily - 1400 * yearly) * noise[0]
            count = int((4200 - 1200 * daily - 1400 * yearly) // 1200) + 1
            share = load / count
            running = [
                ChillerRow(True, share, 0.7 * share * n, 0.7 * share, share / 1280, share / 1280)
                for n in noise[2 : 2 + count]
            ]
            fields = dict.fromkeys((*READINGS, "flow_l_s"), 20 * noise[1])
            fields |= {"supply_c": 6.7 * noise[1], "setpoint_c": 6.7, "unmet_load": 0.0}
            fields |= {"power_kw": 0.7 * load, "baseline_kw": 0.72 * load, "reason": "stage_delay"}
            if 0 <= (n := day - TRIAL_FROM_DAY) < SETTINGS.trial.days:
                fields |= {"trial_day": n, "trial_hour": minute // 60, "bas_day": n % 2}
                fields |= {"mode": "released", "reason": "trial"} if n % 2 else {}
            at, kw = 1.8e9 + 86400 * day + 60 * minute + noise[1], 0.7 * load * noise[1]
            changed = ChangeRow(f"CH-{max(count, before)}", count > before, "capacity")
            yield entry(
                setup, at, span_s=60 + noise[1] - 1, load=load, measured_kw=kw, **fields
            )._replace(
                chillers=(*running, *[ChillerRow(False, 0, 0, None, 0, 0)] * (6 - count)),
                changes=(changed,) * (count != before),
                alarms=(AlarmRow("warm_supply", "", ""),) * (minute < 10),
            )
            before = count


def measure(name, *words):
    child = subprocess.Popen([*COMMAND, *map(str, words)], stdout=subprocess.DEVNULL)
    _, child.returncode, used = os.wait4(child.pid, 0)
    assert child.returncode == 0
    cpu_s = used.ru_utime + used.ru_stime
    print(f"{name}: {cpu_s:.1f} s of CPU, {used.ru_maxrss * 1024 / 1e6:.0f} MB", flush=True)


def cost_to_a_cycle_s(directory):
    spent_s, record = [], Recorder.record
    plant = RecordingRig(SETTINGS, directory, 4000, at="2027-01-01")

    def timed(*given):
        began = time.thread_time()
        record(plant.recorder, *given)
        spent_s.append(time.thread_time() - began)

    plant.recorder.record = timed
    plant.run(cycles=200)
    plant.recorder.close()
    return np.median(spent_s)


def main():
    with TemporaryDirectory() as name:
        print(f"recording costs the cycle's thread {1000 * cost_to_a_cycle_s(Path(name)):.2f} ms")
    with TemporaryDirectory() as name:
        directory = Path(name)
        config = write_config(directory / "plant.toml", TABLES)
        write_entries(directory / FILE_NAME, year())
        size = sum(file.stat().st_size for file in directory.iterdir())
        print(f"{DAYS * 1440:,} cycles: {size / 1e6:.0f} MB on disk", flush=True)
        measure("report --out", "report", config, "--out", directory / "report.html")
        measure("report --csv", "report", config, "--csv", directory / "history.csv")


if __name__ == "__main__":
    main()
