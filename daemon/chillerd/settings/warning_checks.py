"""Settings that will work, but that a controls engineer would query."""

from collections.abc import Iterator
from itertools import pairwise

from chillerd.control.command_modes import COMMAND_MODES
from chillerd.plant.curves import evaluate, landmarks
from chillerd.plant.units import RT, convert
from chillerd.settings.checks import curves_of
from chillerd.settings.models import Settings
from chillerd.settings.point_checks import wiring_warnings
from chillerd.settings.reset_checks import reset_warnings
from chillerd.settings.rule_checks import rule_warnings
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.settings.trial_checks import trial_warnings

PLAUSIBLE_KW_PER_RT = (0.15, 2.5)
_PLAUSIBLE_RISE_K = (2.5, 14.0)
_NOTABLE_FALL = 0.01


def warnings_for(settings: Settings) -> list[str]:
    """Each warning begins with its key."""
    of_chillers = (w for chiller in settings.chillers for w in _chiller(chiller, settings))
    return [
        *_timings(settings),
        *_commanding(settings),
        *_points(settings),
        *rule_warnings(settings),
        *wiring_warnings(settings),
        *reset_warnings(settings),
        *trial_warnings(settings),
        *of_chillers,
    ]


def _timings(settings: Settings) -> Iterator[str]:
    control, chillers = settings.control, settings.chillers
    if settings.gateway.timeout_s > control.interval_s:
        yield "gateway.timeout_s: it is longer than control.interval_s, so one timeout overruns"
    for key in ("min_off_s", "min_on_s"):
        own = ((c.name, getattr(c, key)) for c in chillers)
        if bare := [n for n, s in own if (getattr(control, key) if s is None else s) == 0]:
            yield f"control.{key}: it is 0 for {', '.join(bare)}, which allows short cycling"
    if control.prove_s == 0 and any(c.running for c in chillers):
        yield "control.prove_s: it is 0, so a chiller that fails to start is never replaced"
    if settings.release.hold_s < control.interval_s:
        yield "release.hold_s: it is shorter than control.interval_s, so a brief fault releases"
    if 0 < control.frozen_s < 3 * control.interval_s:
        yield "control.frozen_s: it is under three intervals, so a steady load will count as frozen"
    if control.min_running > len(chillers):
        yield "control.min_running: it is more than there are chillers, so none will ever stop"


def _commanding(settings: Settings) -> Iterator[str]:
    points, setpoint = settings.points, settings.control.setpoint
    if setpoint is None or not (
        settings.control.command_chillers and any(c.enable for c in settings.chillers)
    ):
        return
    command_mode = COMMAND_MODES[setpoint]
    if not (points.supply_temp and points.supply_setpoint):
        yield (
            f"points.supply_temp: under {setpoint}, {command_mode.without_supply_temp}; "
            "map supply_temp and supply_setpoint, so that the water has the last word"
        )
    for key in sorted(
        {other.point for other in COMMAND_MODES.values() if other.point} - {command_mode.point}
    ):
        for name in (c.name for c in settings.chillers if getattr(c, key)):
            yield f"chillers.{name}.{key}: it is never written under {setpoint}"


def _points(settings: Settings) -> Iterator[str]:
    points = settings.points
    flows_known = any(c.design_flow for c in settings.chillers)
    if points.flow and not (points.return_temp or flows_known):
        yield "points.flow: it is not used without return_temp, or each chiller's design_flow"
    if settings.has_handshake and not points.heartbeat:
        yield "points.heartbeat: without it, the BAS cannot tell that this PC has died"
    if settings.has_handshake and settings.release.chillers:
        yield "release.chillers: it is not used, because the handshake points say there is a BAS"
    wired = settings.gateway.host or settings.gateways
    if wired and not points.condition and any(c.curves for c in settings.chillers):
        yield "points.condition: without it, the service uses each chiller's curve, not its curves"


def _chiller(chiller: ChillerSettings, settings: Settings) -> Iterator[str]:
    capacity_rt = convert(chiller.capacity, settings.plant.load_unit, RT)
    for path, curve in curves_of(chiller):
        key = ".".join(("chillers", chiller.name, str(path[0])))
        marks = landmarks(curve, chiller.min_plr, chiller.max_plr)
        for low, high in pairwise(marks):
            before_kw, after_kw = evaluate(curve, low), evaluate(curve, high)
            if after_kw < before_kw * (1 - _NOTABLE_FALL):
                yield (
                    f"{key}: it falls from {before_kw:.0f} kW at PLR {low:.2f} to "
                    f"{after_kw:.0f} kW at {high:.2f}, which draws load to it; check the curve"
                )
        kw_per_rt = evaluate(curve, chiller.max_plr) / (capacity_rt * chiller.max_plr)
        if not PLAUSIBLE_KW_PER_RT[0] <= kw_per_rt <= PLAUSIBLE_KW_PER_RT[1]:
            yield f"{key}: {kw_per_rt:.2f} kW/RT at full load is unlikely; check it and plant.unit"
    if chiller.design_flow:
        per_k = settings.plant.load_per_k(settings.plant.flow_l_s(chiller.design_flow))
        if not _PLAUSIBLE_RISE_K[0] <= (rise_k := chiller.capacity / per_k) <= _PLAUSIBLE_RISE_K[1]:
            yield (
                f"chillers.{chiller.name}.design_flow: it gives a rise of {rise_k:.1f} K at full "
                "load, which is unlikely; check it and plant.flow_unit"
            )
