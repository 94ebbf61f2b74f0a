"""Each chiller, as `chillerd status` and the page show it."""

from dataclasses import dataclass

from chillerd.telemetry.status_fields import Fields
from chillerd.telemetry.wording import degrees, duration

_SENT_AS = {"limit": "limit", "power_limit": "power limit"}
"""The name of `plr` where it is not what the chiller makes."""


@dataclass(frozen=True)
class ChillerView:
    name: str
    state: str
    out_of_service: bool
    plr: float | None
    estimated: bool
    """Its PLR is its share of the plant's load, by flow."""
    sent: dict[str, str]
    """Its limit or its leaving setpoint, under that name."""
    modelled_kw: float | None
    measured_kw: float | None
    hours: float
    note: str
    """How long a timer holds it; in advisory mode, the advice."""
    timer: str | None = None

    @property
    def load(self) -> str | None:
        return None if self.plr is None else f"{'~' * self.estimated}{self.plr:.0%}"


def chiller_views(status: Fields) -> list[ChillerView]:
    """As commanded while the service loads them, and otherwise as they are read."""
    commanded = status["power_kw"] is not None and not status["advisory"]
    show = _as_commanded if commanded or "display" not in status else _as_read
    return [show(status, name, fields) for name, fields in status["chillers"].items()]


def _as_commanded(status: Fields, name: str, fields: Fields) -> ChillerView:
    sent, plr = {}, fields["plr"]
    if limit := _SENT_AS.get(status.get("setpoint") or ""):
        sent, plr = {limit: f"{plr:.0%}"} if plr else {}, fields.get("expected_plr")
    unit = status.get("display", {}).get("temperature_unit")
    if plr and (leaving := degrees(fields.get("leaving_setpoint_c"), unit)):
        sent["setpoint"] = leaving
    # It stands beside the chiller's own meter, which has no pumps or fans on it.
    auxiliary_kw = status.get("display", {}).get("auxiliary_kw", {}).get(name, 0.0)
    note = ""
    if timer := fields["timer"]:
        barred = "stop" if timer == "min_on" else "start"
        note = f"no {barred} for {duration(fields['wait_s'])}"
    return ChillerView(
        name=name,
        state=fields["state"],
        out_of_service=fields["out_of_service"],
        plr=plr or None,
        estimated=False,
        sent=sent,
        modelled_kw=fields["power_kw"] - auxiliary_kw if fields["power_kw"] else None,
        measured_kw=fields["measured_kw"],
        hours=fields["hours"],
        note=note,
        timer=timer,
    )


def _as_read(status: Fields, name: str, fields: Fields) -> ChillerView:
    running, state = name in status["display"]["running"], fields["state"]
    if state not in ("faulted", "unknown"):
        state = "running" if running else "stopped"
    note = ""
    if status["power_kw"] is not None:
        advised = fields["expected_plr"]
        note = f"advice: run at {advised:.0%}" if advised else "advice: stop" * running
    estimate = status["display"]["estimated_plr"].get(name)
    return ChillerView(
        name=name,
        state=state,
        out_of_service=fields["out_of_service"],
        plr=status["display"]["read_plr"].get(name, estimate),
        estimated=estimate is not None,
        sent={},
        modelled_kw=None,
        measured_kw=fields["measured_kw"],
        hours=fields["hours"],
        note=note,
    )
