"""Named points to Modbus and back. Nothing here knows of chillers."""

import logging

from chillerd_drivers.device_memory import Memory
from chillerd_drivers.errors import PointError
from chillerd_drivers.gateway import Gateway, Reading
from chillerd_drivers.link_settings import Framing, Link, Unlock
from chillerd_drivers.points import DataType, Order, Point, Table, WriteFunction, parse_register
from chillerd_drivers.read_blocks import io_deadline_s
from chillerd_drivers.server import RegisterServer

__all__ = [
    "DataType",
    "Framing",
    "Gateway",
    "Link",
    "Memory",
    "Order",
    "Point",
    "PointError",
    "Reading",
    "RegisterServer",
    "Table",
    "Unlock",
    "WriteFunction",
    "io_deadline_s",
    "parse_register",
]

# pymodbus logs each failed request, every time. Our errors say the same once, and name the point.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
