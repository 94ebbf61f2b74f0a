"""Mutated and outsized input for the settings, `logs` and the operator's socket, in capped memory.

python -m tests.benchmarks.parsers [TRIALS]
"""

import faulthandler
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from pathlib import Path

from chillerd.errors import InputError
from chillerd.settings import Purpose, load_settings
from tests.support.mutations import TRIALS
from tests.support.processes import COMMAND

CAP_MB = 400
HANG_S = 5
OUTSIZED = {
    "[ and 5,000 spaces": "x = '''\n[" + " " * 5000 + "\n'''\n[" + " " * 5000,
    "a dotted key of 4 kB": "a." * 2000 + "a = 1",
    "a dotted key of 60 kB": "a." * 30_000 + "a = 1",
    "1 MB of brackets": "a = " + "[" * 990_000,
    "1 MB of escapes": 'a = "' + '\\"' * 490_000,
    "1 MB of accents": "a = '" + "\u0301\u0316" * 240_000 + "'",
    "1 MB of unknown keys": "[[chillers]]\n" + "".join(f"k{n} = 1\n" for n in range(90_000)),
    "1 MB of wrong terms": "[[chillers]]\ncurve = [" + "''," * 330_000 + "]",
}


class HangError(BaseException):
    pass


def hang(*_):
    raise HangError


def fuzz(name, trials, directory):
    taken, failed, slowest_s = 0, 0, 0.0
    for seed in range(trials):
        began = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, HANG_S)
        try:
            taken += TRIALS[name](random.Random(seed), directory)
        except (Exception, HangError):
            failed += 1
            print(f"{name}, seed {seed}: {traceback.format_exc(limit=-3)[:900]}")
        signal.setitimer(signal.ITIMER_PROF, 0)
        slowest_s = max(slowest_s, time.process_time() - began)
    print(f"{name}: {trials:,} inputs, {taken:,} taken, {failed} failed; slowest {slowest_s:.2f} s")
    return failed


def refuse_outsized(path):
    for name, text in OUTSIZED.items():
        path.write_text(text)
        began = time.process_time()
        with suppress(InputError):
            load_settings(path, Purpose.RUN)
            raise AssertionError(f"{name} was taken")
        print(f"settings with {name}: refused in {time.process_time() - began:.2f} s")


def cut_long_line():
    with subprocess.Popen(
        [*COMMAND, "logs"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as logs:
        for _ in range(1000):
            logs.stdin.write(b"x" * 1_000_000)
        assert b"over the limit" in logs.communicate()[0]
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"logs with a line of 1 GB: cut in {used.ru_utime + used.ru_stime:.1f} s")


def main(trials):
    resource.setrlimit(resource.RLIMIT_DATA, (CAP_MB << 20, CAP_MB << 20))
    signal.signal(signal.SIGPROF, hang)
    faulthandler.dump_traceback_later(3600, exit=True)  # no signal ends a hang outside Python
    cut_long_line()
    with tempfile.TemporaryDirectory() as directory:
        failed = sum(fuzz(name, trials, Path(directory)) for name in TRIALS)
        refuse_outsized(Path(directory) / "plant.toml")
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"peak memory {peak_mb} MB, under a cap of {CAP_MB} MB; times are CPU time")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000))
