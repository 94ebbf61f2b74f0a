"""Every setting, with its default and its words for the reference."""

from pathlib import Path
from typing import Annotated, Any, cast

from pydantic import BeforeValidator, Field, field_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from chillerd.control.policy import Setpoint
from chillerd.plant.chiller import Chiller
from chillerd.plant.curves import Curve
from chillerd.plant.units import KW, RT, Quantity, Unit, parse_unit
from chillerd.settings.fields import (
    Count,
    DeviceId,
    Fraction,
    Name,
    Number,
    Plr,
    Port,
    Seconds,
    Section,
    Terms,
    Whole,
    one_of,
)
from chillerd.settings.points import PointSettings
from chillerd.solver.tuning import Tuning
from chillerd_drivers import Framing, Link, WriteFunction

ENVIRONMENT_PREFIX = "CHILLERD_"


def _host(text: Any) -> Any:
    if isinstance(text, str):
        text = text.strip()
        if not (text and text.isprintable()) or text.count(":") == 1 or set(text) & set("/ "):
            raise ValueError(f"found {text!r}; write just the name or address, and the port apart")
    return text


Host = Annotated[str, BeforeValidator(_host)]


class PlantSettings(Section):
    name: Name = Field("plant", description="Shown in logs, status and metrics")
    unit: Annotated[str, one_of((RT.name, KW.name))] = Field(
        RT.name, description="Of capacities and loads: `RT` or `kW`"
    )

    @property
    def load_unit(self) -> Unit:
        return parse_unit(self.unit, Quantity.LOAD)


class ServiceSettings(Section):
    state_dir: Path | None = Field(
        None,
        description="One per plant; relative to the file. Unset: `$STATE_DIRECTORY`, "
        "else `chillerd/<plant name>` under the XDG state home",
    )
    log_format: Annotated[str, one_of(("auto", "json", "console"))] = Field(
        "auto", description="`json`, `console`, or `auto`: console on a terminal, else JSON"
    )
    metrics_port: Port | None = Field(None, description="Serve Prometheus metrics on this port")
    metrics_host: Host = Field("127.0.0.1", description="The address that metrics bind")

    @field_validator("state_dir")
    @classmethod
    def _printable(cls, path: Path | None) -> Path | None:
        if not str(path).isprintable():
            raise ValueError("it holds a control character; write the path with forward slashes")
        return path


class GatewaySettings(Section):
    host: Host | None = Field(None, description="The gateway's address or name")
    port: Port = Field(502, description="Its TCP port")
    device_id: DeviceId = Field(1, description="The Modbus unit, for points that name none")
    timeout_s: Number = Field(3, gt=0, le=600, description="How long to wait for each reply")
    framing: Annotated[Framing, one_of(Framing)] = Field(
        Framing.TCP, description="`tcp`, or `rtu` for RTU frames over TCP"
    )
    write_function: Annotated[WriteFunction, one_of(WriteFunction)] = Field(
        WriteFunction.SINGLE,
        description="`single`: FC5 and FC6, and FC16 for wide values. `multiple`: FC15 and FC16",
    )
    connect_delay_s: Seconds = Field(0, description="A pause after connecting")
    request_gap_s: Seconds = Field(0, description="A pause between requests")
    refresh_s: Seconds = Field(
        0, description="Rewrite unchanged commands this often. 0 is never, which spares flash"
    )


class ControlSettings(Section):
    advisory: bool = Field(True, description="Decide and log, and write nothing at all")
    interval_s: Seconds = Field(60, ge=0.1, description="The time between cycles; 0.1 and up")
    load_average_s: Seconds = Field(300, description="The load is averaged over this long")
    plr_deadband: Fraction = Field(
        0.005, description="Leave the setpoints alone while none would move further than this"
    )
    setpoint: Annotated[Setpoint, one_of(Setpoint)] | None = Field(
        None, description="`target`: a chiller makes the PLR it is sent. `limit`: it stays below it"
    )
    reserve: Fraction = Field(
        0.05,
        description="Running capacity kept above the load, as a fraction of it; "
        "under `limit`, at least 0.02",
    )
    limit_headroom: Fraction = Field(
        0.1, ge=0.02, description="Under `limit`, the limits add up to this fraction above the load"
    )
    min_running: Count = Field(
        1, description="Never stop below this many; never itself a reason to start"
    )
    min_saving: Fraction = Field(
        0.02, description="A start or stop made only to save power must save this fraction"
    )
    stage_delay_s: Seconds = Field(900, description="How long it must go on saving that, first")
    start_gap_s: Seconds = Field(60, description="Between any two starts")
    prove_s: Seconds = Field(
        300,
        description="How long a started chiller has to report `running` (0: no limit). "
        "With no such point, it counts as running after this long",
    )
    min_on_s: Seconds = Field(900, description="The shortest run")
    min_off_s: Seconds = Field(900, description="The shortest rest")
    max_starts_per_hour: Count = Field(2, description="For each chiller; 0 is no limit")
    warm_supply_k: Number = Field(
        1, gt=0, description="Supply water this many kelvin above its setpoint is warm"
    )
    warm_supply_s: Seconds = Field(900, description="Warm for this long starts another chiller")
    frozen_s: Seconds = Field(
        0, description="A load, other than zero, unchanged for this long is no reading; 0 is off"
    )


class ReleaseSettings(Section):
    hold_s: Seconds = Field(300, description="How long to hold while blind, before handing back")
    recover_cycles: Count = Field(3, ge=1, description="Good readings in a row that end a release")
    plr: Plr | None = Field(
        None,
        description="Every PLR at a hand-back. Unset: `max_plr` under `limit`, "
        "and unchanged under `target`, where full load would overcool",
    )
    chillers: tuple[Name, ...] = Field(
        (), description="Started when released blind, on a plant with no handshake points"
    )


class SolverSettings(Section):
    particles: Whole = Field(Tuning.particles, ge=2, le=2000, description="The swarm's size")
    team_size: Whole = Field(Tuning.team_size, ge=2, le=1000, description="Particles in a team")
    max_iterations: Count = Field(
        Tuning.max_iterations, ge=1, description="The most iterations in a search"
    )
    team_period: Count = Field(
        Tuning.team_period, ge=1, description="Iterations between team evolutions"
    )
    inertia: Fraction = Field(Tuning.inertia, description="w in the paper's Equation 7")
    acceleration: Number = Field(
        Tuning.acceleration, gt=0, le=4, description="c1, c2 and c3 in Equation 7"
    )
    threshold_low: Fraction = Field(
        Tuning.threshold_low, description="Equation 9: below this, a team keeps its state"
    )
    threshold_high: Fraction = Field(
        Tuning.threshold_high, description="Equation 9: above this, it takes the best state"
    )
    time_limit_s: Number = Field(
        Tuning.time_limit_s, gt=0, le=600, description="A search returns its best so far after this"
    )
    seed: Whole | None = Field(None, ge=0, description="Makes runs repeat")

    def tuning(self) -> Tuning:
        return Tuning(**self.model_dump(exclude={"seed"}))


def _point(description: str) -> Any:
    return Field(None, description=description)


class PlantPoints(Section):
    load: PointSettings | None = _point("The cooling load")
    permit: PointSettings | None = _point("Flag: the BAS lets this service control")
    supply_temp: PointSettings | None = _point("Chilled water leaving the plant")
    supply_setpoint: PointSettings | None = _point("Its setpoint")
    return_temp: PointSettings | None = _point("Chilled water coming back")
    flow: PointSettings | None = _point("Chilled water flow")
    condition: PointSettings | None = _point("What `curves` follow, in their own unit")
    in_control: PointSettings | None = _point("Written flag: this service is controlling")
    heartbeat: PointSettings | None = _point(
        "Written each cycle: a coil toggles, a register counts from 0 to 32767 and wraps"
    )


class ConditionCurve(Section):
    at: Number
    curve: Terms


class ChillerSettings(Section):
    name: Name = Field(description="Unique in the plant")
    capacity: Number = Field(ge=0.001, le=1e7, description="Cooling at PLR 1, in the plant's unit")
    curve: Terms = Field(description="`[a, b, c, d]`: kW = a + b·PLR + c·PLR² + d·PLR³")
    curves: tuple[ConditionCurve, ...] = Field(
        (),
        description="`[{ at = 24, curve = [...] }, ...]`: interpolated by `points.condition` "
        "and clamped at the ends; `curve` serves while that reading is missing",
    )
    min_plr: Plr = Field(0.3, description="The lowest PLR at which it runs")
    max_plr: Plr = Field(1.0, description="The highest")
    min_on_s: Seconds | None = Field(None, description="Overrides `[control]`")
    min_off_s: Seconds | None = Field(None, description="Overrides `[control]`")
    max_starts_per_hour: Count | None = Field(None, description="Overrides `[control]`")
    enable: PointSettings | None = _point("Written flag: run")
    plr: PointSettings | None = _point("Written: its PLR as a fraction; 0 when stopped")
    running: PointSettings | None = _point("Flag: it is running")
    fault: PointSettings | None = _point("Flag: it has a fault")
    available: PointSettings | None = _point("Flag: it is in service and under remote control")
    power: PointSettings | None = _point("Its electric power")

    def chiller(self) -> Chiller:
        limits = {"min_plr": self.min_plr, "max_plr": self.max_plr}
        return Chiller(self.name, self.capacity, self.curve, **limits)

    @property
    def condition_curves(self) -> tuple[tuple[float, Curve], ...]:
        return tuple(sorted((entry.at, cast(Curve, entry.curve)) for entry in self.curves))


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=ENVIRONMENT_PREFIX, env_nested_delimiter="__", extra="forbid", frozen=True
    )

    plant: PlantSettings = PlantSettings()
    service: ServiceSettings = ServiceSettings()
    gateway: GatewaySettings = GatewaySettings()
    control: ControlSettings = ControlSettings()
    release: ReleaseSettings = ReleaseSettings()
    solver: SolverSettings = SolverSettings()
    points: PlantPoints = PlantPoints()
    chillers: tuple[ChillerSettings, ...] = ()

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        *_: Any,
        **__: Any,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        """`load` merges the file and the environment itself, to say where a bad value is from."""
        return (init_settings,)

    @property
    def capacity(self) -> float:
        return sum(chiller.capacity * chiller.max_plr for chiller in self.chillers)

    @property
    def has_handshake(self) -> bool:
        return any((self.points.permit, self.points.in_control, self.points.heartbeat))

    def link(self) -> Link:
        return Link(**self.gateway.model_dump(exclude={"refresh_s"}))
