"""The rival: a BAS that starts chillers in a fixed order, all on the plant's setpoint."""

from collections import Counter
from itertools import permutations

from tests.benchmarks.energyplus.building import first_condenser_c, load_kw
from tests.benchmarks.energyplus.engine import simulate
from tests.benchmarks.energyplus.plants import KW_PER_L_S_K, SETPOINT_C

_ADD_ABOVE, _DROP_BELOW, _WARM_K = 0.95, 0.9, 1.0
_MINUTES = {"add": 5, "drop": 15, "reorder": 15}


class Sequencer:
    """It reads the site's own meters, and knows each data sheet's capacity for the weather."""

    def __init__(self, plant, order):
        self.order = order
        self._sheets = dict(zip(plant.names, plant.sheets, strict=True))
        self._called = Counter()

    def first(self, case):
        """What it would have running when the case begins."""
        load, water_c = load_kw(case)[0], first_condenser_c(case)
        flow_l_s = load / case.scenario.rise_k / KW_PER_L_S_K
        # Weak chillers would have let the water warm, and had another added.
        as_if_kw = max(load, _ADD_ABOVE * load / case.scenario.strength)
        stages = (self.order[:count] for count in range(1, len(self.order)))
        enough = (s for s in stages if self._used(s, as_if_kw, flow_l_s, water_c) <= _ADD_ABOVE)
        return next(enough, self.order)

    def stand_by(self):
        self._called.clear()

    def __call__(self, minute):
        """It carries on from whatever runs, and works its way back to its order."""
        on = [name for name in self.order if minute.chillers[name].running]
        off = [name for name in self.order if name not in on]
        warm = minute.supply_c > SETPOINT_C + _WARM_K
        seen = minute.metered_kw, minute.flow_l_s, minute.condenser_c
        calls = {
            "add": off and (warm or self._used(on, *seen) > _ADD_ABOVE),
            "drop": on[1:] and not warm and self._used(on[:-1], *seen) < _DROP_BELOW,
            "reorder": tuple(on) != self.order[: len(on)],
        }
        for call, made in calls.items():
            self._called[call] = self._called[call] + 1 if made else 0
            if self._called[call] >= _MINUTES[call]:
                on = on[:-1] if call == "drop" else [*on, off[0]]
                self._called.clear()
                break
        return dict.fromkeys(on, SETPOINT_C)

    def _used(self, names, load, flow_l_s, water_c):
        sheets = [self._sheets[name] for name in names]
        capacity_kw = sum(sheet.most_kw(water_c) for sheet in sheets)
        return max(load / capacity_kw, flow_l_s / sum(sheet.flow_l_s for sheet in sheets))


def orders(plant):
    """Every order that differs by more than names. The listed one is first."""
    sheets, distinct = dict(zip(plant.names, plant.sheets, strict=True)), {}
    for order in permutations(plant.names):
        distinct.setdefault(tuple(sheets[name] for name in order), order)
    return list(distinct.values())


def run_sequencer(case, order=None, rotate_days=None):
    """Its minutes. With `rotate_days`, the lead passes to the next chiller that often."""
    sequencer = Sequencer(case.plant, tuple(order or case.plant.names))

    def control(minute):
        if rotate_days and (minute.index + 1) % (1440 * rotate_days) == 0:
            sequencer.order = (*sequencer.order[1:], sequencer.order[0])
        return sequencer(minute)

    return simulate(case, sequencer.first(case), control)
