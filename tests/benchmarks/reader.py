"""How the trend reader scales: python -m tests.benchmarks.reader"""

import math
import resource
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from chillerd.analysis.load_history import load_history
from chillerd.trends.reader import Dialect, read_trend


def main():
    first = datetime(2020, 1, 1, tzinfo=UTC)
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "trend.csv")
        for rows in (10_000, 100_000, 1_000_000):
            with path.open("w") as file:
                for row in range(rows):
                    when = first + timedelta(minutes=row)
                    print(f"{when:%m/%d/%y %I:%M:%S %p} CST,{1000 + row % 977 / 7:.2f}", file=file)
            began = time.perf_counter()
            load_history(read_trend(path, {"--load": None}, Dialect()), 1, 5000, (0, math.inf))
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            size_mb, took_s = path.stat().st_size / 1e6, time.perf_counter() - began
            print(f"{rows:,} rows, {size_mb:.1f} MB: {took_s:.1f} s, {peak_mb:.0f} MB resident")


if __name__ == "__main__":
    main()
