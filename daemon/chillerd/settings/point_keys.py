"""A point, as the configuration describes it."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from chillerd.plant.points import Role
from chillerd.settings.value_types import DeviceId, Name, Number, Section, Whole, one_of
from chillerd_drivers import DataType, Order, Point, Table, WriteFunction, parse_register

_MOST_DECADES = 10
_MOST_IN_A_LIST = 500


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class RegisterSettings(Section):
    """Where a value lives, and how it is packed."""

    table: Annotated[Table, one_of(Table)] | None = Field(
        None, description="`coil`, `discrete`, `input` or `holding`"
    )
    address: Annotated[Whole, Field(ge=0, le=65535)] | None = Field(
        None, description="The zero-based wire address"
    )
    register_number: Whole | None = Field(
        None,
        alias="register",
        description="Instead of those two, the manual's number: 40001 and 400001 are holding 0",
    )
    device_id: DeviceId | None = Field(None, description="Overrides the gateway's")
    type: Annotated[DataType, one_of(DataType)] = Field(
        DataType.UINT16, description="`uint16`, `int16`, `uint32`, `int32`, `float32` or `float64`"
    )
    order: Annotated[Order, one_of(Order)] = Field(
        Order.ABCD, description="`ABCD`, `CDAB` (low word first), `BADC` or `DCBA`"
    )

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        self.place()
        return self

    def place(self) -> tuple[Table, int]:
        if self.register_number is None and self.table and self.address is not None:
            return self.table, self.address
        if self.register_number is not None and self.table is None and self.address is None:
            return parse_register(self.register_number)
        raise ValueError("give both table and address, or else register alone")


class ExponentSettings(RegisterSettings):
    type: Annotated[DataType, one_of(DataType)] = DataType.INT16

    def point(self, device_id: int | None) -> Point:
        """It is a `command`, so that -1 is not taken for a dead sensor's 0xFFFF."""
        return Point(
            *self.place(),
            self.type,
            self.order,
            command=True,
            min=-_MOST_DECADES,
            max=_MOST_DECADES,
            device_id=device_id if self.device_id is None else self.device_id,
        )


class SourceSettings(RegisterSettings):
    """The keys of anything that is read."""

    gateway: Name | None = Field(None, description="One of `[gateways]`; overrides the chiller's")
    scale: Number = Field(1, description="value = raw × scale + offset")
    offset: Number = Field(0, description="See `scale`")
    exponent: ExponentSettings | None = Field(
        None, description="A register that holds a power of ten, by which `scale` is multiplied"
    )
    unit: str | None = Field(None, description="The unit of the value; see [Units](#units)")
    bit: Annotated[Whole, Field(ge=0, le=31)] | None = Field(
        None, description="A flag is this bit of the register; 0 is the lowest"
    )
    values: Annotated[tuple[Whole, ...], BeforeValidator(_listed), Field(min_length=1)] | None = (
        Field(None, description="A flag is true for these raw values")
    )
    on: Whole = Field(1, description="The raw value of a flag that is set")
    off: Whole = Field(0, description="The raw value of a flag that is clear")
    invalid: Annotated[tuple[Number, ...], BeforeValidator(_listed)] = Field(
        (), description="Raw values that mean no reading, besides the usual dead-sensor codes"
    )
    min: Number | None = Field(
        None,
        description="A value below this, in `unit`, is no reading. "
        "For a setpoint, it is the least that a running chiller is sent",
    )
    max: Number | None = Field(
        None, description="A value above this, in `unit`, is no reading, and is never sent"
    )

    def point(self, *, flag: bool, command: bool) -> Point:
        plain = {key: getattr(self, key) for key in _PASSED_TO_THE_DRIVER}
        exponent = self.exponent.point(self.device_id) if self.exponent else None
        return Point(*self.place(), flag=flag, command=command, exponent=exponent, **plain)


_PASSED_TO_THE_DRIVER = SourceSettings.model_fields.keys() - {
    *("table", "address", "register_number", "gateway", "exponent", "unit")
}


def _readback(value: Any) -> Any:
    if isinstance(value, bool | SourceSettings):
        return value
    if isinstance(value, dict):
        return SourceSettings.model_validate(value)
    raise ValueError(f"found {repr(value)[:60]}; write false, or a point: {{ register = 30001 }}")


class PointSettings(SourceSettings):
    write_function: Annotated[WriteFunction, one_of(WriteFunction)] | None = Field(
        None, description="Overrides the gateway's"
    )
    readback: Annotated[SourceSettings | bool, BeforeValidator(_readback)] = Field(
        True,
        description="For a written point: another point that shows it, or `false` if nothing does",
    )
    step: Annotated[Number, Field(ge=1e-6)] | None = Field(
        None, description="For a setpoint: the device keeps only multiples of this, in `unit`"
    )


_Several = Annotated[
    tuple[PointSettings, ...], BeforeValidator(_listed), Field(max_length=_MOST_IN_A_LIST)
]


def _keys(meanings: dict[Role, str | None]) -> dict[str, Any]:
    return {
        role.value: (
            (_Several if role.kind.many else PointSettings) | None,
            Field(None, description=meaning),
        )
        for role, meaning in meanings.items()
        if meaning
    }


if TYPE_CHECKING:

    class PlantPoints(Section):
        def __getattr__(self, key: str) -> PointSettings | None: ...

    class ChillerPoints(PlantPoints): ...

else:  # a key for each point of the catalogue; a chiller lists those that only it has first
    PlantPoints = create_model(
        "PlantPoints", __base__=Section, **_keys({r: r.kind.plant for r in Role})
    )
    ChillerPoints = create_model(
        "ChillerPoints",
        __base__=Section,
        **_keys({r: r.kind.chiller for r in sorted(Role, key=lambda r: bool(r.kind.plant))}),
    )
