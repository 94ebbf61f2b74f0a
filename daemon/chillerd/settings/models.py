"""The configuration as a whole."""

from typing import Any

from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from chillerd.settings.point_keys import PlantPoints
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.settings.sections.control import ControlSettings, ReleaseSettings
from chillerd.settings.sections.gateway import GatewaySettings
from chillerd.settings.sections.history import HistorySettings, TrialSettings
from chillerd.settings.sections.plant import PlantSettings
from chillerd.settings.sections.resets import CondenserResetSettings, SupplyResetSettings
from chillerd.settings.sections.service import ServiceSettings
from chillerd.settings.sections.solver import SolverSettings
from chillerd_drivers import Link

ENVIRONMENT_PREFIX = "CHILLERD_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=ENVIRONMENT_PREFIX, env_nested_delimiter="__", extra="forbid", frozen=True
    )

    plant: PlantSettings = PlantSettings()
    service: ServiceSettings = ServiceSettings()
    gateway: GatewaySettings = GatewaySettings()
    gateways: dict[str, GatewaySettings] = {}
    control: ControlSettings = ControlSettings()
    release: ReleaseSettings = ReleaseSettings()
    condenser_reset: CondenserResetSettings | None = None
    supply_reset: SupplyResetSettings | None = None
    solver: SolverSettings = SolverSettings()
    history: HistorySettings = HistorySettings()
    trial: TrialSettings = TrialSettings()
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

    def gateway_named(self, name: str | None) -> GatewaySettings:
        """None is `[gateway]`."""
        return self.gateway if name is None else self.gateways[name]

    def link(self, name: str | None = None) -> Link:
        return self.gateway_named(name).link(name)
