"""The controller's rules and its search, from the settings."""

from collections.abc import Sequence

import numpy as np

from chillerd.control.optimizer import Search
from chillerd.control.policy import Machine, Policy, SetpointType
from chillerd.plant.chiller import Loading
from chillerd.settings.models import Settings
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.solver import optimize
from chillerd.solver.problem import Problem, Solution

_TIMERS = {"min_on_s", "min_off_s", "max_starts_per_hour"}


def policy_for(settings: Settings) -> Policy:
    control, release = settings.control, settings.release
    return Policy(
        machines=tuple(_machine(chiller, settings) for chiller in settings.chillers),
        setpoint=control.setpoint or SetpointType.TARGET,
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


def _machine(chiller: ChillerSettings, settings: Settings) -> Machine:
    own = chiller.model_dump(include=_TIMERS, exclude_none=True)
    timers = settings.control.model_dump(include=_TIMERS) | own
    plant, flow = settings.plant, chiller.design_flow
    return Machine(
        chiller.chiller(),
        condition_curves=chiller.condition_curves,
        condition_max_plr=chiller.condition_max_plr,
        design_flow=None if flow is None else plant.load_per_k(plant.flow_l_s(flow)),
        rated_kw=chiller.rated_kw,
        lowest_limit=(chiller.plr and chiller.plr.min) or 0.0,
        priority=chiller.priority,
        **timers,
    )
