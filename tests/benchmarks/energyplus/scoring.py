"""What a run comes to, beside the sequencer's runs of the same case."""

import json
from dataclasses import asdict, dataclass, field
from itertools import pairwise

from tests.benchmarks.energyplus.cache import cached
from tests.benchmarks.energyplus.plants import SETPOINT_C
from tests.benchmarks.energyplus.sequencer import orders, run_sequencer


@dataclass(frozen=True)
class Totals:
    kwh: float
    """Of chillers, pumps and towers."""
    starts: int
    hours_off: float
    """With supply water over 1 K from its setpoint."""
    coldest_c: float
    warmest_c: float
    hourly_kwh: list[float] = field(repr=False)


def totals(minutes):
    supply_c = [m.supply_c for m in minutes]
    power_kw = [m.power_kw for m in minutes]
    return Totals(
        sum(power_kw) / 60,
        sum(len(after.running - before.running) for before, after in pairwise(minutes)),
        sum(abs(c - SETPOINT_C) > 1 for c in supply_c) / 60,
        min(supply_c),
        max(supply_c),
        [sum(power_kw[n : n + 60]) / 60 for n in range(0, len(minutes), 60)],
    )


def sequencer_totals(case, order=None):
    order = tuple(order or case.plant.names)

    def fill(folder):
        (folder / "totals.json").write_text(json.dumps(asdict(totals(run_sequencer(case, order)))))

    folder = cached("sequencer", (case, order), [__file__], fill)
    return Totals(**json.loads((folder / "totals.json").read_text()))


def rivals(case):
    """The sequencer in every order, from the least energy to the most."""
    runs = {order: sequencer_totals(case, order) for order in orders(case.plant)}
    return dict(sorted(runs.items(), key=lambda item: item[1].kwh))
