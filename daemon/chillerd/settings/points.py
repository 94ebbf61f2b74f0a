"""A point, as the configuration describes it."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from chillerd.settings.fields import DeviceId, Number, Section, Whole, one_of
from chillerd_drivers import DataType, Order, Point, Table, WriteFunction, parse_register


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class PointSettings(Section):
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
    type: Annotated[DataType, one_of(DataType)] = Field(
        DataType.UINT16, description="`uint16`, `int16`, `uint32`, `int32`, `float32` or `float64`"
    )
    order: Annotated[Order, one_of(Order)] = Field(
        Order.ABCD, description="`ABCD`, `CDAB` (low word first), `BADC` or `DCBA`"
    )
    scale: Number = Field(1, description="value = raw × scale + offset")
    offset: Number = Field(0, description="See `scale`")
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
    min: Number | None = Field(None, description="A value below this, in `unit`, is no reading")
    max: Number | None = Field(None, description="A value above this, in `unit`, is no reading")
    device_id: DeviceId | None = Field(None, description="Overrides the gateway's")
    write_function: Annotated[WriteFunction, one_of(WriteFunction)] | None = Field(
        None, description="Overrides the gateway's"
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

    def point(self, *, flag: bool, command: bool) -> Point:
        shared = self.model_dump(exclude={"table", "address", "register_number", "unit"})
        return Point(*self.place(), flag=flag, command=command, **shared)


def optional_point(description: str) -> Any:
    return Field(None, description=description)
