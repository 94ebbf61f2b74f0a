"""The controller's rules and its search, from the settings."""

import math
from collections.abc import Sequence

import numpy as np

from chillerd.control.optimizer import Search
from chillerd.control.policy import (
    CondenserResetRules,
    Machine,
    Policy,
    SupplyResetRules,
)
from chillerd.plant.chiller import Loading
from chillerd.plant.points import Limits
from chillerd.settings.models import Settings
from chillerd.settings.point_bindings import Binding, bindings, condition_unit, setpoint_type
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.solver import optimize
from chillerd.solver.problem import Problem, Solution

_TIMERS = {"min_on_s", "min_off_s", "max_starts_per_hour"}


def policy_for(settings: Settings) -> Policy:
    control, release = settings.control, settings.release
    condenser, supply = settings.condenser_reset, settings.supply_reset
    written = [b for b in bindings(settings) if b.is_setpoint]
    setpoints = {b.chiller: b for b in written}
    return Policy(
        machines=tuple(_machine(c, setpoints.get(c.name), settings) for c in settings.chillers),
        rounding={b.name: _rounding(b) for b in written},
        setpoint=setpoint_type(settings),
        condenser_reset=CondenserResetRules(**dict(condenser)) if condenser else None,
        supply_reset=SupplyResetRules(**dict(supply)) if supply else None,
        condition_unit=condition_unit(settings),
        hold_s=release.hold_s,
        recover_cycles=release.recover_cycles,
        release_plr=release.plr,
        release_chillers=release.chillers,
        has_handshake=settings.has_handshake,
        confirm_s=control.interval_s if control.confirm_s is None else control.confirm_s,
        **control.model_dump(exclude={"advisory", "setpoint", "confirm_s", *_TIMERS}),
    )


def search_for(
    settings: Settings, default_seed: int | None = None, *, prove: bool = False
) -> Search:
    seed = default_seed if settings.solver.seed is None else settings.solver.seed
    rng, tuning = np.random.default_rng(seed), settings.solver.tuning()

    def search(problem: Problem, warm: Sequence[Loading]) -> Solution:
        return optimize(problem, rng, tuning, warm, prove=prove)

    return search


def _range(setpoint: Binding) -> Limits:
    least, most = setpoint.least, setpoint.point.max
    return (
        -math.inf if least is None else setpoint.to_plant(least),
        math.inf if most is None else setpoint.to_plant(most),
    )


def _rounding(setpoint: Binding) -> float:
    count = 0.0 if setpoint.point.exponent else setpoint.point.resolution
    return max(setpoint.tolerance, (setpoint.step or count) * setpoint.scale)


def _machine(chiller: ChillerSettings, setpoint: Binding | None, settings: Settings) -> Machine:
    own = chiller.model_dump(include=_TIMERS, exclude_none=True)
    timers = settings.control.model_dump(include=_TIMERS) | own
    plant, flow = settings.plant, chiller.design_flow
    return Machine(
        chiller.chiller(),
        condition_curves=chiller.condition_curves,
        condition_max_plr=chiller.condition_max_plr,
        design_flow=None if flow is None else plant.load_per_k(plant.flow_l_s(flow)),
        min_lift_k=chiller.min_lift_k,
        rated_kw=chiller.rated_kw,
        setpoint_range=_range(setpoint) if setpoint else (-math.inf, math.inf),
        priority=chiller.priority,
        **timers,
    )
