"""The whole service over real sockets, at length: python -m tests.benchmarks.soak [CYCLES]

The service is a real process: scheduler, log, state file, history, channel and metrics. Only its
clock is swapped, for one that this script moves on by a minute each cycle, so that real timers
apply. Its three gateways fail apart from each other: each goes away or hangs, and then restarts.
"""

import gc
import json
import os
import random
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from contextlib import closing
from pathlib import Path

from chillerd.clock import Clock
from chillerd.service import daemon, operator_socket
from chillerd.service.cycle import Cycle
from chillerd.service.scheduler import Ticker
from chillerd.settings import Settings
from chillerd.simulator.plant import SimulatedPlant
from chillerd.simulator.scenario import Event, summer_day
from chillerd_drivers import RegisterServer
from tests.support.plants import free_port, tables_of, write_config
from tests.support.referee import Referee

TROUBLES = [
    ("trip:{}", "reset:{}"),
    ("stall:{}", "reset:{}"),
    ("local:{}", "reset:{}"),
    ("fail-sensor", "mend-sensor"),
    ("withdraw-permit", "give-permit"),
]
GATEWAYS = {None: ("CH-1", "CH-2"), "north": ("CH-3", "CH-4"), "south": ("CH-5", "CH-6")}


def serve(config, cycles):
    """The service's side: each cycle waits for the time to come on standard input."""
    now, run = [0.0], Cycle.run

    def in_step(cycle):
        now[0] = float(input())
        run(cycle)
        if cycle.count % (int(cycles) // 10) == 0:
            gc.collect()
            print(f"  {sys.getallocatedblocks():,} Python blocks live", file=sys.stderr)

    Cycle.run = in_step
    daemon.Clock = lambda: Clock(lambda: now[0])
    daemon.Ticker = lambda job, _: Ticker(job, lambda: 0.005)
    daemon.run_service(Path(config), int(cycles))


def usage(pid):
    status = dict(
        line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines()
    )
    descriptors = len(list(Path(f"/proc/{pid}/fd").iterdir()))
    resident_mb = int(status["VmRSS"].split()[0]) / 1024
    return f"{resident_mb:.1f} MB, {int(status['Threads'])} threads, {descriptors} descriptors"


def tables_for(service):
    ports = {name: {"host": "127.0.0.1", "port": free_port(), "timeout_s": 1} for name in GATEWAYS}
    tables = tables_of(1, gateway=ports.pop(None), gateways=ports, service=service)
    named = {chiller["name"]: chiller for chiller in tables["chillers"]}
    for gateway in ports:
        for name in GATEWAYS[gateway]:
            named[name]["gateway"] = gateway
    return tables


class Site:
    def __init__(self, settings):
        self.sim = SimulatedPlant(settings, 2500)
        self.servers = {
            name: RegisterServer(memory, port=settings.link(name).port)
            for name, memory in self.sim.registers.memories.items()
        }
        for server in self.servers.values():
            server.start()
        self.counts, self._down = Counter(), {}
        self._day, self._rng, self._cure = summer_day(settings.capacity), random.Random(1), None

    @property
    def unreadable(self):
        return [chiller for name in self._down for chiller in GATEWAYS[name]]

    def pass_a_minute(self):
        rng = self._rng
        if self._cure and rng.random() < 0.1:
            Event(0, self._cure).happen(self.sim)
            self._cure = None
        elif not self._cure and rng.random() < 0.007:
            name = rng.choice(list(self.sim.chillers))
            trouble, self._cure = (what.format(name) for what in rng.choice(TROUBLES))
            self.counts["faults"] += 1
            Event(0, trouble).happen(self.sim)
        for name in self.servers:
            if name in self._down and rng.random() < 0.1:
                self._restart(name)
            elif name not in self._down and rng.random() < 0.002:
                self._fail(name, hangs=rng.random() < 0.15)
        self.counts["cycles with two or more gateways down"] += len(self._down) > 1
        self.sim.load = self._day(self.sim.now) * rng.gauss(1, 0.01)
        self.sim.advance(60)

    def _fail(self, name, hangs):
        """One that hangs still takes connections, and never reads them."""
        self.servers[name].stop()
        self._down[name] = hangs and socket.create_server(("127.0.0.1", self.servers[name].port))
        self.counts["gateway hangs" if hangs else "gateway outages"] += 1

    def _restart(self, name):
        if deaf := self._down.pop(name):
            deaf.close()
        self.sim.registers.reboot(name)
        self.servers[name].start()


def main(cycles=20_000):
    began, metrics_port = time.monotonic(), free_port()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with tempfile.TemporaryDirectory() as directory:
        service = {"state_dir": directory, "metrics_port": metrics_port}
        tables = tables_for(service)
        config, settings = write_config(Path(directory, "plant.toml"), tables), Settings(**tables)
        site = Site(settings)
        referee = Referee(site.sim, settings)
        code = "import sys; from tests.benchmarks.soak import serve; serve(*sys.argv[1:])"
        child = subprocess.Popen(
            [sys.executable, "-c", code, config, str(cycles)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            for cycle in range(1, cycles + 1):
                with referee.watching(unreadable=site.unreadable):
                    print(site.sim.now, file=child.stdin, flush=True)
                    while (event := json.loads(child.stdout.readline()))["event"] != "cycle":
                        assert event["level"] != "error", event
                site.counts[event["mode"]] += 1
                if cycle % (cycles // 10) == cycles // 20:
                    print(f"cycle {cycle:,}: {usage(child.pid)}", flush=True)
                if cycle % 100 == 10:
                    operator_socket.ask(Path(directory), {"do": "status"}, 10)
                    opener.open(f"http://127.0.0.1:{metrics_port}/metrics").close()
                site.pass_a_minute()
            assert child.wait(60) == 0
            with closing(sqlite3.connect(Path(directory, "history.sqlite"))) as history:
                (rows,) = history.execute("SELECT count(*) FROM cycles").fetchone()
            site.counts["rows of history"] = rows
        finally:
            child.kill()
    site.counts["starts"] = referee.starts
    counts = ", ".join(f"{count:,} {what}" for what, count in site.counts.most_common())
    print(f"No crash and no broken rule in {time.monotonic() - began:.0f} s: {counts}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
