"""The trend reader: python -m tests.benchmarks.reader [speed | mutations [COUNT]]"""

import argparse
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from chillerd.trends.quantities import as_written
from chillerd.trends.reader import read_points
from chillerd.trends.timeline import join
from tests.trends.exports import every
from tests.trends.mutations import SAMPLES, WORKBOOKS, mutated, read_all

POINTS, YEAR_ROWS = 25, 105_120
MEMORY_CAP, HANG_S = 1_000_000_000, 10


def write(folder, shape, rows):
    stamps = [f"{when:%m/%d/%y %I:%M:%S %p} CST" for when, _ in every(5, range(rows))]
    values = np.random.default_rng(0).uniform(40, 900, (POINTS, rows)).round(2)
    names = [f"CH{point}.KW" for point in range(POINTS)]
    if shape == "a file each":
        for name, column in zip(names, values, strict=True):
            lines = map("{},{}\n".format, stamps, column.tolist())
            (folder / f"{name}.csv").write_text("Time,Value\n" + "".join(lines))
        return
    with (folder / "all.csv").open("w") as file:
        print("Time", *(names if shape == "wide" else ["Point", "Value"]), sep=",", file=file)
        for stamp, row in zip(stamps, values.T, strict=True):
            if shape == "wide":
                print(stamp, *row.tolist(), sep=",", file=file)
            else:
                file.writelines(map(f"{stamp},{{}},{{}}\n".format, names, row.tolist()))


def read(folder):
    began = time.process_time()
    points = read_points([Path(folder)]).points
    table = join({point.name: as_written(point) for point in points})
    assert len(points) == POINTS
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    peak_mb = int(status["VmHWM"].split()[0]) / 1024
    print(f"{len(table.seconds):,} rows: {time.process_time() - began:.1f} s, {peak_mb:.0f} MB")


def speed():
    for shape in ("wide", "a file each", "long"):
        for rows in (YEAR_ROWS // 10, YEAR_ROWS):
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder), shape, rows)
                print(f"{shape}, {POINTS} points of ", end="", flush=True)
                subprocess.run([sys.executable, "-m", __spec__.name, "read", folder], check=True)


def mutations(count="20000"):
    def hang(*_):
        raise RuntimeError(f"over {HANG_S} s of CPU time")

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    signal.signal(signal.SIGPROF, hang)
    warnings.simplefilter("error")
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trend.csv")
        for seed in range(int(count)):
            chance = random.Random(seed)
            weights = [1 if name in WORKBOOKS else 4 for name in SAMPLES]
            path.write_bytes(mutated(chance.choices(list(SAMPLES), weights)[0], chance))
            signal.setitimer(signal.ITIMER_PROF, HANG_S)
            try:
                outcomes[read_all(path)] += 1
            except Exception as error:
                error.add_note(f"seed {seed}: {path.read_bytes()[:2000]!r}")
                raise
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{int(count):,} mutated exports, no traceback and no hang: {dict(outcomes)}")


if __name__ == "__main__":
    runs = {"speed": speed, "mutations": mutations, "read": read}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", nargs="?", choices=runs, default="speed")
    parser.add_argument("words", nargs="*")
    args = parser.parse_args()
    runs[args.run](*args.words)
