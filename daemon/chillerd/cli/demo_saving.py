"""How `demo` ends: its energy, against a sequencer in the listed order and in the best order."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chillerd.analysis.load_history import LoadHistory
from chillerd.analysis.replay.baselines import in_best_order
from chillerd.control.policy import Policy
from chillerd.control.state import HOUR_S
from chillerd.plant.chiller import total_power_kw
from chillerd.plant.fixed_order import FixedOrder
from chillerd.telemetry.status_fields import Fields


class _DemoCycle(NamedTuple):
    load: float
    power_kw: float
    listed_kw: float
    lost: frozenset[str]
    short: bool
    """Some load was not met, so no saving is counted."""


class DemoSaving:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._cycles: list[_DemoCycle] = []

    def add(self, status: Fields | None) -> None:
        if status is None or (power_kw := status["power_kw"]) is None:
            return
        lost = frozenset(
            name for name, c in status["chillers"].items() if c["state"] in ("faulted", "tripped")
        )
        short = bool(status["unmet_load"])
        listed_kw = power_kw if short else status["baseline_kw"]
        self._cycles.append(_DemoCycle(status["load"], power_kw, listed_kw, lost, short))

    def sentences(self) -> Iterator[str]:
        if not self._cycles:
            return
        order = self._best_order()
        used = sum(cycle.power_kw for cycle in self._cycles)
        listed = sum(cycle.listed_kw for cycle in self._cycles)
        used_kwh = used * self._policy.interval_s / HOUR_S
        best = min(self._power_in(order), listed)

        def against(theirs: float) -> str:
            return f"{abs(1 - used / theirs):.1%} {'more' if used > theirs else 'less'}"

        yield (
            f"Under control, the chillers used {used_kwh:,.0f} kWh, modelled. That "
            f"is {against(best)} than a sequencer that starts them in the best fixed order "
            f"({', '.join(order)}), and {against(listed)} than one that uses the listed order."
        )
        yield (
            "This plant is case 1 of Lee and others (2021). A plant of like chillers saves "
            "far less. To estimate the saving on your own plant, use `chillerd survey`."
        )

    def _best_order(self) -> tuple[str, ...]:
        load = np.array([cycle.load for cycle in self._cycles])
        hold_s = np.full(len(load), self._policy.interval_s, float)
        at_s = hold_s.cumsum()
        history = LoadHistory(at_s, at_s, hold_s, load, None, Counter())
        return in_best_order(self._policy.machines, history).order

    def _power_in(self, order: tuple[str, ...]) -> float:
        """Summed over the cycles. The sequencer keeps the same reserve, and has the same trip."""
        machines = {machine.name: machine for machine in self._policy.machines}
        sequencer, total_kw = FixedOrder(), 0.0
        for cycle in self._cycles:
            usable = [machines[name] for name in order if name not in cycle.lost]
            chillers, flows = [m.chiller for m in usable], [m.flow for m in usable]
            plr = sequencer.carry(chillers, flows, cycle.load, reserve=self._policy.reserve)
            running = [chiller for chiller in chillers if chiller.name in plr]
            total_kw += cycle.power_kw if cycle.short else total_power_kw(running, plr)
        return total_kw
