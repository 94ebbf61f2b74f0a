"""Why the service does what it does: every mode, and every reason with its words."""

from enum import StrEnum
from typing import Self


class Mode(StrEnum):
    STARTING = "starting"
    OPTIMIZING = "optimizing"
    FALLBACK = "fallback"
    HOLDING = "holding"
    RELEASED = "released"


class Reason(StrEnum):
    sentence: str

    def __new__(cls, value: str, sentence: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.sentence = sentence
        return member

    # How the plant stands
    IN_CONTROL = "in_control", "The readings are good, and chillerd may control."
    OPTIMAL = "optimal", "No other choice of chillers would use less power."
    PROVING = "proving", "A chiller is starting. None stops until it carries its load."
    CONFIRMING = "confirming", "A reading has changed. It must last for confirm_s to be used."
    NO_SPARE = "no_spare", "More capacity is needed, and no other chiller can start."

    # Why a chiller starts or stops
    CAPACITY = "capacity", "The load and its reserve need more capacity."
    FLOW = "flow", "The building draws more water than the running chillers pass."
    REPLACEMENT = "replacement", "A chiller was lost, and another takes its place."
    SAVING = "saving", "Another choice of chillers uses less power."
    WARM_SUPPLY = "warm_supply", "The supply water is warm, so cooling is only added."
    SURPLUS = "surplus", "The load is below the running chillers' minimum output."
    MAKE_ROOM = "make_room", "Because of max_running, this chiller stops before another starts."
    NOT_COOLING = "not_cooling", "The chiller's meters show no cooling, and the water is warm."
    STILL_RESTING = "still_resting", "The chiller is needed, but its anti-recycle timer still runs."
    START_WITHDRAWN = "start_withdrawn", "The chiller waits for warmer water, and is not needed."
    FAULT = "fault", "The chiller reports a fault."
    OUT_OF_SERVICE = "out_of_service", "The chiller is paused, or reports itself unavailable."
    FAILED_TO_PROVE = "failed_to_prove", "The chiller did not report running within prove_s."
    STOPPED_BY_ITSELF = "stopped_by_itself", "The chiller stopped while it was enabled."
    ENABLE_LOST = "enable_lost", "The enable reads off, and chillerd did not clear it."
    START_NOT_SENT = "start_not_sent", "The start could not be written to the chiller."
    RELEASE = "release", "A reading is lost, and release.chillers names this chiller."
    FOUND = "found", "chillerd found the chiller in this state, and did not command it."

    # A site's rules. Each can cause a change, or hold one back
    MAX_RUNNING = "max_running", "No more than max_running chillers may run."
    PRIORITY = "priority", "A `first` chiller always runs, and a `last` one only if it is needed."
    ROTATION = "rotation", "Similar chillers take turns, to keep their hours even."
    STAGE_UP_INHIBIT = "stage_up_inhibit", "The BAS allows no chiller to be added."
    BACKED_OFF = "backed_off", "A chiller that kept tripping or waiting runs only if it is needed."

    # What holds a better dispatch back
    MIN_SAVING = "min_saving", "A change would save power, but less than min_saving."
    STAGE_DELAY = "stage_delay", "A change would save power. It must do so for stage_delay_s first."
    HOVERING = "hovering", "The load has hardly moved since the last start or stop."
    WARMED_BEFORE = "warmed_before", "Fewer chillers let the water warm at this load before."
    START_COST = "start_cost", "No change would save enough to pay for its starts."
    MIN_ON = "min_on", "A chiller that should stop has not yet run for min_on_s."
    MIN_OFF = "min_off", "A chiller that should start has not yet rested for min_off_s."
    MAX_STARTS = "max_starts", "A chiller that should start has used its starts for the hour."
    START_GAP = "start_gap", "Another chiller started less than start_gap_s ago."
    CHILLER_UNKNOWN = "chiller_unknown", "A running chiller cannot be read, so staging waits."

    # Why a reset's setpoint is where it is
    BAS_STAGES = "bas_stages", "The BAS stages the chillers; only the resets are written."
    FANS_TOO_SLOW = "fans_too_slow", "Colder water saves more in the chillers than the fans use."
    FANS_TOO_FAST = "fans_too_fast", "Slower fans save more than warmer water costs the chillers."
    FANS_AT_BEST = "fans_at_best", "This fan speed gives the least total power."
    SURGE_CEILING = "surge_ceiling", "The load is light, and warmer condenser water risks surge."
    MIN_LIFT = "min_lift", "The setpoint is held to keep a running chiller's min_lift_k."
    CAPACITY_FIRST = "capacity_first", "The supply is warm or the chillers are nearly full."
    VALVES_SATISFIED = "valves_satisfied", "Every valve is under 85%, so the setpoint rises."
    VALVE_NEARLY_OPEN = "valve_nearly_open", "A valve is 85 to 95% open: the setpoint is held."
    VALVE_WIDE_OPEN = "valve_wide_open", "A valve is over 95% open, so the setpoint falls."
    FLOW_FIRST = "flow_first", "A warmer supply would draw more flow, and start another chiller."
    STAGE_CHANGE = (
        "stage_change",
        "The setpoint does not rise for 15 minutes after a start or a stop.",
    )
    DEHUMIDIFY = "dehumidify", "The BAS asks for dry air, so the supply is held at coldest_c."
    RESET_AT_COLDEST = "at_coldest", "The setpoint is at coldest_c, and may go no lower."
    RESET_AT_WARMEST = "at_warmest", "The setpoint is at warmest_c, and may go no higher."
    RESET_WAITS = (
        "reset_waits",
        "The setpoint is held while no chiller runs, or the load is unknown.",
    )
    RESET_INPUT_LOST = "input_lost", "An input is lost, so the setpoint goes to its release value."
    RESET_SUSPENDED = (
        "reset_suspended",
        "The reset is suspended at its release value: see the alarm.",
    )
    RESET_RELEASED = (
        "reset_released",
        "chillerd is not in control, so the BAS sets this setpoint.",
    )

    # Why the service falls back
    SOLVER_FAILED = "solver_failed", "The solver gave no answer; chillers share at equal PLR."
    GUARD_REFUSED = "guard_refused", "The guard refused the answer; chillers share at equal PLR."

    # Why the service is blind
    PLANT_UNREADABLE = "plant_unreadable", "No chiller can be read."
    LOAD_MISSING = "load_missing", "There is no reading of the load."
    LOAD_NOT_CREDIBLE = "load_not_credible", "The load is negative, or far above the capacity."
    LOAD_FROZEN = "load_frozen", "The load reading has not changed for frozen_s."
    SETPOINT_MISSING = "setpoint_missing", "There is no reading of the supply setpoint."
    PERMIT_UNKNOWN = "permit_unknown", "The permit cannot be read."

    # Why else the plant is released
    RECOVERING = "recovering", "Readings are back; control resumes after recover_cycles of them."
    PERMIT_WITHDRAWN = "permit_withdrawn", "The BAS has withdrawn its permit."
    NOT_OBEYED = "not_obeyed", "The chillers will not start, or will not take their commands."
    PAUSED = "paused", "An operator has paused chillerd."
    TRIAL = "trial", "The trial gives this day to the BAS."
    STOPPING = "stopping", "The service is stopping."
