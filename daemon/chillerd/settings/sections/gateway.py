"""`[gateway]`."""

from typing import Annotated

from pydantic import Field

from chillerd.settings.fields import (
    DeviceId,
    Host,
    Number,
    Port,
    Seconds,
    Section,
    one_of,
)
from chillerd_drivers import Framing, WriteFunction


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
