"""`[gateway]`, and each of `[gateways]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from chillerd.settings.point_keys import RegisterSettings
from chillerd.settings.value_types import (
    DeviceId,
    Host,
    Number,
    Port,
    Seconds,
    Section,
    Whole,
    one_of,
)
from chillerd_drivers import Framing, Link, Point, Unlock, WriteFunction
from chillerd_drivers.points import ADDRESSES


class UnlockSettings(RegisterSettings):
    value: Whole = Field(ge=-(2**31), lt=2**32)

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        point = self.unlock().point
        if not point.table.writable:
            raise ValueError(f"the {point.table} table is read-only; use coil or holding")
        if point.address + point.width > ADDRESSES:
            raise ValueError("it runs past the last address; check the address")
        try:
            point.encode(self.value)
        except ValueError as error:
            raise ValueError(f"{error}; check value and type") from None
        return self

    def unlock(self) -> Unlock:
        point = Point(*self.place(), self.type, self.order, command=True, device_id=self.device_id)
        return Unlock(point, self.value)


class GatewaySettings(Section):
    host: Host | None = Field(None, description="The gateway's address or name")
    port: Port = Field(502, description="Its TCP port")
    device_id: DeviceId = Field(
        1, description="The Modbus unit, for points that name none. Not 0 under `rtu`"
    )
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
    refresh_s: Seconds = Field(0, description="Rewrite unchanged commands this often. 0 is never")
    unlock: UnlockSettings | None = Field(
        None,
        description="`{ register = 40900, value = 1234 }`: see [Unlock](points.md#unlock)",
    )

    def link(self, name: str | None) -> Link:
        unlock = self.unlock.unlock() if self.unlock else None
        return Link(**self.model_dump(exclude={"refresh_s", "unlock"}), unlock=unlock, name=name)
