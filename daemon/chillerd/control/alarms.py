"""Every alarm: what happened, what the service does about it, and what to check."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self


class AlarmKind(StrEnum):
    what: str
    action: str
    check: str

    def __new__(cls, value: str, what: str = "", action: str = "", check: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.what, member.action, member.check = what, action, check
        return member

    UNMET_LOAD = (
        "unmet_load",
        "The load is more than the running chillers can make.",
        "They run at full load. Others start when their timers allow.",
        "Look in `chillerd status` for faulted, paused or resting chillers.",
    )
    SURPLUS_LOAD = (
        "surplus_load",
        "The load has stayed below the chillers' minimum output.",
        "The plant is handed back. With no handshake, chillers stay at min_plr.",
        "Watch the supply temperature, and check the meter and min_running.",
    )
    WARM_SUPPLY = (
        "warm_supply",
        "The supply water has stayed above its setpoint.",
        "Running chillers take more load, and none stops. Another starts every warm_supply_s.",
        "Check the meter, the flow, and that running chillers are really cooling.",
    )
    COLD_SUPPLY = (
        "cold_supply",
        "The supply water has stayed below its setpoint.",
        "Under `target`, running chillers are unloaded as far as they go.",
        "Check that the meter does not read high, and the chillers' own setpoints.",
    )
    CHILLER_FAULT = (
        "chiller_fault",
        "A chiller reports a fault.",
        "Its enable is cleared, unless the plant is released, and others take its load.",
        "Reset the fault at the chiller's panel. It is used again when its timers allow.",
    )
    CHILLER_TRIPPED = (
        "chiller_tripped",
        "An enabled chiller stopped, did not start, or does not cool.",
        "Others take its load. It is tried again when its timers allow.",
        "Check its panel, pumps and interlocks, and whether the gateway has restarted.",
    )
    REPEATED_TRIPS = (
        "repeated_trips",
        "A chiller has tripped again.",
        "For 1 hour it runs only if needed. More trips make that 4, 16, then 24 hours.",
        "Read its panel's fault history. After the repair, pause it for one cycle, and resume it.",
    )
    CHILLER_UNKNOWN = (
        "chiller_unknown",
        "A chiller's state cannot be read.",
        "It gets no commands. After hold_s, others take its load.",
        "Check its power, its wiring to the gateway and its device_id.",
    )
    CONTROL_LOST = (
        "control_lost",
        "in_control reads off, and chillerd did not clear it.",
        "chillerd takes over again, with the chillers that now run.",
        "Check whether the gateway has restarted, and that nothing else writes in_control.",
    )
    NOT_OBEYED = (
        "not_obeyed",
        "The chillers will not start, or will not take their commands.",
        "The plant is handed back for 30 minutes. Each repeat doubles that, up to 4 hours.",
        "Check that they are in remote and that the BAS passes commands on. To try again at once, "
        "pause and resume.",
    )
    CURVE_DRIFT = (
        "curve_drift",
        "A chiller's measured power has stayed far from its curve.",
        "The curve is still used, so the loading may not be the best.",
        "Check the power meter and the tubes, then refit: `chillerd report --csv`, and `survey`.",
    )
    BLIND = (
        "blind",
        "A reading that chillerd needs is missing.",
        "The last commands stay for hold_s. Then the plant is handed back.",
        "Check the load sensor and the gateway. Control resumes by itself.",
    )
    FALLBACK = (
        "fallback",
        "The solver gave no usable answer.",
        "Chillers share the load at equal PLR, and more start if the load needs them.",
        "Run `chillerd check`. If this lasts, report it with the log.",
    )
    GATEWAY_UNREACHABLE = (
        "gateway_unreachable",
        "No point can be read from the gateway.",
        "It is tried each cycle. The plant keeps its last commands or follows its BAS.",
        "Check the gateway's power and network, and that no other client holds its connection.",
    )
    POINT_UNREADABLE = (
        "point_unreadable",
        "A point gives no reading.",
        "Its value is treated as unknown, and it is read again each cycle.",
        "Check the sensor, and the point's address, type and order.",
    )
    WRITE_FAILED = (
        "write_failed",
        "A write was refused, or was acknowledged and not kept.",
        "It is tried again. No cooling is reduced until it succeeds or other chillers compensate.",
        "Check that the point is writable, its write_function, and that nothing overrides it.",
    )
    SETPOINT_CLAMPED = (
        "setpoint_clamped",
        "A device holds a setpoint at a limit of its own.",
        "chillerd keeps to that limit, and other chillers compensate.",
        "Write the limit as the point's min or max, and reload. Or change it at the device.",
    )
    SETPOINT_OVERWRITTEN = (
        "setpoint_overwritten",
        "Something else keeps writing one of chillerd's setpoints.",
        "chillerd uses the other value, and tries its own every 30 minutes.",
        "Find the BAS program, schedule or operator override that writes this point.",
    )
    SETPOINT_FOLLOWS_US = (
        "setpoint_follows_us",
        "The supply setpoint follows a leaving setpoint that chillerd writes.",
        "Every chiller is sent the last good supply setpoint, so no load is shifted.",
        "Map supply_setpoint to the BAS's setpoint for the plant, and not to a chiller's own.",
    )
    RESET_SUSPENDED = (
        "reset_suspended",
        "A reset's sensor is frozen, or the plant does not follow its setpoint.",
        "That setpoint goes to its release value, and is tried again every 2 hours.",
        "Check the sensor, and that the BAS uses this setpoint. Then reload, to try again at once.",
    )
    VALVE_PINS_RESET = (
        "valve_pins_reset",
        "A valve has been at least 85% open for 24 hours of running.",
        "The supply setpoint cannot rise, so its reset saves nothing.",
        "Check that coil, its valve and its air setpoint. Or remove it from points.valves.",
    )
    STATE_NOT_SAVED = (
        "state_not_saved",
        "The state file cannot be written.",
        "Control goes on. A restart would forget recent starts and pauses.",
        "Free some disk space, or correct the state directory's permissions.",
    )
    HISTORY_NOT_SAVED = (
        "history_not_saved",
        "The history cannot be written.",
        "Control goes on, and reports will have a gap. A damaged file is kept aside.",
        "Free some disk space, or close the program that locks history.sqlite.",
    )
    NOT_HANDED_BACK = (
        "not_handed_back",
        "chillerd is advisory, but the plant still follows its earlier commands.",
        "Nothing is written, so those commands stay.",
        "Stop the service, run `chillerd release`, and start it again.",
    )
    SETTINGS_REJECTED = (
        "settings_rejected",
        "The configuration could not be reloaded.",
        "The old settings stay in force.",
        "Correct the file until `chillerd check` passes, then reload. A restart would fail.",
    )


@dataclass(frozen=True, slots=True)
class Alarm:
    """Two alarms of one kind on one subject are the same alarm, whatever their details."""

    kind: AlarmKind
    chiller: str | None = None
    point: str | None = None
    detail: str | None = field(default=None, compare=False)
    gateway: str | None = None
    """Its name under `[gateways]`; None for the default one."""
