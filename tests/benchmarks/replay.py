"""A year's replay, and its CPU time: python -m tests.benchmarks.replay load_data.csv

The file is Stanford University's hourly campus load: `data/load_data.csv` in the repository
jdechalendar/sesi (MIT licence). Its 2016 is scaled to fit the Case 1 plant.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_READING = ("--load", "CW_GJ", "--unit", "GJ/h", "--scale", "0.35", "--from", "2016-01-01")


def replayed(checkout, load, last_day):
    """The summary that a checkout's `chillerd replay` gives, and the CPU seconds that it takes."""
    config = checkout / "config/case-1.toml"
    command = ["-m", "chillerd", "replay", config, load, *_READING, "--to", last_day, "--json"]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(checkout / part) for part in ("daemon", "drivers")),
        "CHILLERD_CONTROL__RESERVE": "0",  # the fixed orders keep none either
    }
    before = _cpu_s()
    output = subprocess.check_output([sys.executable, *command], env=environment)
    return json.loads(output), _cpu_s() - before


def _cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.replay")
    parser.add_argument("load", type=Path)
    parser.add_argument("--against", type=Path, metavar="DIR", help="a checkout of another version")
    parser.add_argument("--to", default="2016-12-31", metavar="DATE")
    args = parser.parse_args()
    times_s = []
    for checkout in filter(None, (_ROOT, args.against)):
        result, cpu_s = replayed(checkout.resolve(), args.load, args.to)
        times_s.append(cpu_s)
        unmet = result["unmet_cooling"] / result["cooling"]
        print(f"{checkout}, in {cpu_s:.1f} s:")
        print(f"  chillerd {result['energy_kwh']:,.0f} kWh, {result['starts']} starts")
        print(f"  cooling unmet {unmet:.3%}")
        print(f"  best order {result['best_order_kwh']:,.0f} kWh")
        print(f"  listed order {result['baseline_kwh']:,.0f} kWh")
    if args.against:
        print(f"This one is {times_s[1] / times_s[0]:.1f} times as fast.")


if __name__ == "__main__":
    main()
