"""What a run comes to, beside the sequencer's runs of the same case."""

import json
from dataclasses import asdict, dataclass
from itertools import pairwise

from chillerd.control.policy import SetpointType
from tests.benchmarks.energyplus.cache import cached
from tests.benchmarks.energyplus.cases import SCENARIOS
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


def totals(minutes):
    supply_c = [m.supply_c for m in minutes]
    return Totals(
        sum(m.power_kw for m in minutes) / 60,
        sum(len(after.running - before.running) for before, after in pairwise(minutes)),
        sum(abs(c - SETPOINT_C) > 1 for c in supply_c) / 60,
        min(supply_c),
        max(supply_c),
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


def verdicts(case, way, run, best, listed):
    """Each target that bears on this run, and whether it is met."""
    ours = totals(run.minutes)
    met = {
        "starts": ours.starts <= 1.5 * best.starts,
        "water": ours.hours_off <= best.hours_off + 0.5,
        "drift": "curve_drift" not in run.alarms,
    }
    if case.scenario != SCENARIOS["design"]:
        return met
    unlike = len(set(case.plant.sheets)) > 1
    least = 0.025 if unlike and way is SetpointType.TEMPERATURE else -0.002
    claim = abs(run.claimed - (1 - ours.kwh / listed.kwh)) <= 0.02
    return {"energy": 1 - ours.kwh / best.kwh >= least, **met, "claim": claim}
