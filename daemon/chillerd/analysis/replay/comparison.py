"""A replay beside its baselines, and the figures that come of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from chillerd.analysis.load_history import LoadHistory, Values
from chillerd.analysis.replay.baselines import Baseline, in_best_order, in_order
from chillerd.analysis.replay.run import Run, replay
from chillerd.control.policy import Policy
from chillerd.control.state import HOUR_S
from chillerd.settings import Settings
from chillerd.settings.to_policy import policy_for, search_for

_MUCH_IDLE = 0.005


@dataclass(frozen=True)
class Study:
    settings: Settings
    history: LoadHistory
    run: Run
    listed: Baseline
    best: Baseline

    @property
    def cooling(self) -> float:
        return float(self.history.load @ self.history.hold_s) / HOUR_S

    def summary(self) -> dict[str, Any]:
        history = self.history
        return {
            "rows": len(history.load),
            "skipped": history.skipped.total(),
            "skipped_by_cause": dict(history.skipped),
            "hours": float(history.hold_s.sum()) / HOUR_S,
            "cooling": self.cooling,
            "unmet_cooling": float(self.run.unmet_cooling.sum()),
            "energy_kwh": float(self.run.energy_kwh.sum()),
            "baseline_kwh": float(self.listed.energy_kwh.sum()),
            "best_order_kwh": float(self.best.energy_kwh.sum()),
            "best_order": list(self.best.order),
            "starts": sum(self.run.starts.values()),
            "baseline_starts": self.listed.starts,
        }

    def saving(self, against: Baseline) -> float:
        theirs = float(against.energy_kwh.sum())
        return 1 - float(self.run.energy_kwh.sum()) / theirs if theirs else 0.0

    def caveats(self) -> list[str]:
        idle_s = self.history.hold_s[self.history.load <= 0].sum()
        if not self.settings.control.min_running or idle_s < _MUCH_IDLE * self.history.hold_s.sum():
            return []
        return [
            f"there is no load for {idle_s / HOUR_S:,.1f} hours, in which the fixed orders use "
            "nothing but chillerd keeps control.min_running chillers on. If the BAS turns the "
            "plant off at such times, replay with min_running = 0"
        ]

    def comparison(self) -> list[list[str]]:
        """A table for people, headings first."""
        rows = [["", "energy, kWh", "chillerd saves", "starts", "cooling unmet"]]
        ways: list[tuple[str, Run | Baseline, str, int]] = [
            ("chillerd", self.run, "", sum(self.run.starts.values())),
            ("best fixed order", self.best, f"{self.saving(self.best):.1%}", self.best.starts),
            ("listed order", self.listed, f"{self.saving(self.listed):.1%}", self.listed.starts),
        ]
        for name, way, saves, starts in ways:
            unmet = way.unmet_cooling.sum() / (self.cooling or 1)
            rows.append(
                [name, f"{way.energy_kwh.sum():,.0f}", saves, f"{starts:,}", f"{unmet:.2%}"]
            )
        return rows


def study(settings: Settings, history: LoadHistory, progress: Callable[[float], None]) -> Study:
    policy = policy_for(settings)
    reporting = {chiller.name for chiller in settings.chillers if chiller.running}
    search = search_for(settings, default_seed=0)
    flow = _building_flow(settings, policy, history)
    run = replay(history, policy, search, reporting, progress, flow=flow)
    listed, best = (
        way(policy.machines, history, flow, policy.max_running) for way in (in_order, in_best_order)
    )
    return Study(settings, history, run, listed, best)


def _building_flow(settings: Settings, policy: Policy, history: LoadHistory) -> Values | None:
    """Where chillers are staged by it. If it was not trended, it is that of the design's rise."""
    if not policy.knows_flows:
        return None
    if history.flow_l_s is not None:
        return history.flow_l_s * settings.plant.load_per_k(1.0)
    if settings.points.flow is None:
        return None
    capacity = sum(machine.chiller.capacity for machine in policy.machines)
    return history.load * sum(machine.flow for machine in policy.machines) / capacity
