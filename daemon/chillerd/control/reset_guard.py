"""The guard's rules for the plant's setpoints. They share no code with the resets."""

from collections.abc import Callable
from typing import NamedTuple

from chillerd.control.commands import Orders
from chillerd.control.debounce import UNKNOWN
from chillerd.control.policy import Machine, Policy
from chillerd.control.setpoint_bands import band, is_ours, plant_release_values
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Phase, State
from chillerd.plant.points import Limits, Role

_ROUNDING = 1e-5  # floating-point error that is no breach of a limit
_SURGE_FROM_PLR, _SURGE_FREE_PLR = (
    0.3,
    0.7,
)  # the ceiling is release_c at one, warmest_c at the other


class PlantCase(NamedTuple):
    """One of the plant's setpoints, and all that bears on it."""

    role: Role
    value: float
    orders: Orders
    """With the chillers' commands that have passed."""
    state: State
    snapshot: Snapshot
    load: float | None
    now: float
    policy: Policy

    @property
    def release_value(self) -> float | None:
        return plant_release_values(self.policy).get((self.role, None))

    @property
    def restores(self) -> bool:
        return self.orders.in_control is False and self.value == self.release_value

    @property
    def last(self) -> tuple[float, float]:
        """The value last ordered, and when it changed. A takeover begins from the reading."""
        found = self.snapshot.value_of((self.role, None))
        steady = not self.state.debounced.get((None, str(self.role.kind.field)), UNKNOWN).is_open
        first = found if found is not None and steady else self.release_value
        return self.state.plant_sent.get(self.role, (first or 0.0, self.now))

    def running(self) -> list[Machine]:
        enabled = {name for name, command in self.orders.commands.items() if command.enable}
        return [
            machine
            for machine in self.policy.machines
            if machine.name in enabled
            or self.state.chillers[machine.name].phase is not Phase.STOPPED
        ]

    def allowed(self) -> Limits:
        """Its band, narrowed by min_lift_k and the surge ceiling."""
        low, high = band((self.role, None), self.policy) or (0.0, 0.0)
        if self.restores:
            return low, high
        if self.role is Role.SUPPLY_SETPOINT:
            return low, max(min(high, self._warmest_supply_c(high)), low)
        low = max(low, min(self._coldest_condenser_c(low), high))
        return low, max(low, min(high, self._surge_ceiling_c(high)))

    def _lift_k(self) -> float | None:
        return max((m.min_lift_k for m in self.running() if m.min_lift_k is not None), default=None)

    def _coldest_condenser_c(self, otherwise: float) -> float:
        known = self.orders.plant.get(Role.SUPPLY_SETPOINT), self.state.water.setpoint_c
        supply_c, lift_k = max((c for c in known if c is not None), default=None), self._lift_k()
        return otherwise if lift_k is None or supply_c is None else supply_c + lift_k

    def _warmest_supply_c(self, otherwise: float) -> float:
        if (lift_k := self._lift_k()) is None:
            return otherwise
        rules = self.policy.condenser_reset
        water_c = (
            rules.release_c if rules else self.policy.condenser_water_c(self.snapshot.condition)
        )
        return (self.release_value or 0.0) if water_c is None else water_c - lift_k

    def _surge_ceiling_c(self, warmest_c: float) -> float:
        """With no load to go by, it may stay where it is."""
        release_c, capacity = (
            self.release_value or 0.0,
            sum(m.chiller.capacity for m in self.running()),
        )
        if self.load is None:
            return max(release_c, self.last[0])
        plr = self.load / capacity if capacity else 0.0
        share = (plr - _SURGE_FROM_PLR) / (_SURGE_FREE_PLR - _SURGE_FROM_PLR)
        return release_c + max(share, 0.0) * (warmest_c - release_c)


def without_permit(case: PlantCase) -> bool:
    ours = is_ours((case.role, None), case.state, case.snapshot, case.policy)
    return not case.snapshot.permit and not (case.restores and ours)


def setpoint_outside_its_band(case: PlantCase) -> bool:
    limits = band((case.role, None), case.policy)
    return limits is None or not limits[0] <= case.value <= limits[1]


def breaks_min_lift(case: PlantCase) -> bool:
    low, high = case.allowed()
    return (
        case.value > high + _ROUNDING
        if case.role is Role.SUPPLY_SETPOINT
        else case.value < low - _ROUNDING
    )


def above_the_surge_ceiling(case: PlantCase) -> bool:
    return case.role is Role.CONDENSER_SETPOINT and case.value > case.allowed()[1] + _ROUNDING


def moves_too_fast(case: PlantCase) -> bool:
    """A move toward the release value, or up to min_lift_k, may be made at once."""
    (last_c, changed_at), policy = case.last, case.policy
    rules = policy.supply_reset if case.role is Role.SUPPLY_SETPOINT else policy.condenser_reset
    most_k = (rules.rate_k_per_min if rules else 0.0) * (case.now - changed_at) / 60
    release_c = case.release_value or 0.0
    low, high = min(last_c - most_k, release_c), max(last_c + most_k, release_c, case.allowed()[0])
    return not low - _ROUNDING <= case.value <= high + _ROUNDING


PLANT_RULES: tuple[Callable[[PlantCase], bool], ...] = (
    without_permit,
    setpoint_outside_its_band,
    breaks_min_lift,
    above_the_surge_ceiling,
    moves_too_fast,
)
"""The first that is broken is the refusal."""
