"""Optimal chiller loading over Modbus/TCP. These three names are the whole public API."""

from chillerd.plant.chiller import Chiller
from chillerd.solver.api import solve
from chillerd.solver.problem import Dispatch

__all__ = ["Chiller", "Dispatch", "solve"]
