"""What the wire costs, in time and in writes: python -m tests.benchmarks.gateways [DAYS]"""

import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from chillerd.simulator.scenario import DAY_S, summer_day
from tests.support.plants import NO_TIMERS, settings_of, tables_of
from tests.support.rig import Rig
from tests.support.site import Site

REPLY_S, TIMEOUT_S, CYCLES = 0.05, 1.0, 20


def plant_of(count, *, apart):
    """Chillers with a card each, or as units behind one gateway. The meter shares the first's."""
    tables = tables_of(3, control=NO_TIMERS, gateway={"timeout_s": TIMEOUT_S})
    models, card = tables["chillers"], tables["chillers"][0]
    tables["chillers"], tables["gateways"] = [], {}
    for i in range(count):
        points = {key: point for key, point in card.items() if isinstance(point, dict)}
        chiller = models[i % 3] | points | {"name": f"CH-{i + 1}"}
        if not apart:
            chiller |= {key: point | {"device_id": i + 1} for key, point in points.items()}
        elif i:
            chiller["gateway"] = f"card-{i + 1}"
            tables["gateways"][chiller["gateway"]] = {"timeout_s": TIMEOUT_S}
        tables["chillers"].append(chiller)
    return tables


def time_io(label, count, *, apart=True, dead=None):
    """The load swings each cycle, so that setpoints are written and read back."""
    spent, live = [], count - bool(dead)

    def timed(call):
        def run(*args):
            began = time.monotonic()
            result = call(*args)
            spent[-1] += time.monotonic() - began
            return result

        return run

    with (
        tempfile.TemporaryDirectory() as directory,
        Site(plant_of(count, apart=apart), Path(directory), 640 * live) as site,
    ):
        if dead:
            site.devices[dead].silent_devices.add(1)
        site.run(cycles=3)
        for device in site.devices.values():
            device.delay_s = REPLY_S
        plant, off = site.cycle._plant, []
        plant.read, plant.read_again, plant.write = map(
            timed, (plant.read, plant.read_again, plant.write)
        )
        site.forget()
        for cycle in range(CYCLES):
            spent.append(0.0)
            site.run(load=live * (720, 730, 740, 730)[cycle % 4])
            off.append(abs(site.commanded_output / site.sim.load - 1))
        writes = sum(len(device.writes) for device in site.devices.values()) / CYCLES
    print(
        f"{label:<34} median {statistics.median(spent):.2f} s, longest {max(spent):.2f} s, "
        f"{writes:.1f} writes a cycle, commands off the load by {statistics.mean(off):.2%}"
    )


def wear(label, profile, gap_s, days):
    settings, noise = settings_of(3, control={"min_write_gap_s": gap_s}), random.Random(1)
    with tempfile.TemporaryDirectory() as directory:
        rig, writes = Rig(settings, Path(directory), profile(0)), Counter()
        rig.run(minutes=60)
        for _ in range(round(days * DAY_S / settings.control.interval_s)):
            rig.forget()
            load = profile(rig.sim.now)
            rig.meter = load * noise.gauss(1, 0.01)
            rig.run(load=load)
            writes.update(key for key, _ in rig.wire.writes)
    a_year = max(writes.values()) * 365 / days
    print(f"{label}, min_write_gap_s = {gap_s}: {a_year:,.0f} writes a year to the busiest point")


def main(days=2.0):
    time_io("1 chiller, 1 gateway", 1)
    time_io("8 chillers, 8 gateways", 8)
    time_io("8 chillers, 8 gateways, one hung", 8, dead="card-8")
    time_io("8 chillers behind 1 gateway", 8, apart=False)
    for label, profile in (("steady load", lambda _: 1440), ("summer day", summer_day(2400))):
        for gap_s in (0, 1200):
            wear(label, profile, gap_s, days)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
