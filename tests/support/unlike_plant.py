"""A plant of three unlike chillers, in kW, wired for any way of commanding."""

from itertools import count

from chillerd.settings import Settings

PER_K = 4.19  # kW for each L/s and kelvin
CHILLERS = (
    {"name": "VSD", "capacity": 2000, "curve": [30, 60, 260], "min_plr": 0.2, "design_flow": 87},
    {"name": "VANES", "capacity": 2000, "curve": [90, 260], "min_plr": 0.2, "design_flow": 80},
    {"name": "OLD", "capacity": 1500, "curve": [180, -80, 210], "design_flow": 70},
)
_UNITS = {"flow": "L/s", "supply_temp": "C", "supply_setpoint": "C", "return_temp": "C"}
_USUAL = ("load", "supply_temp", "supply_setpoint")


def unlike(way, *, points=_USUAL, reads=(), each=None, chillers=CHILLERS, control=None, **sections):
    """`points` are the plant's, and `reads` each chiller's beyond its flags."""
    addresses = count(0, 2)

    def number(table, unit=None):
        return {"table": table, "address": next(addresses), "type": "float32", "unit": unit}

    def flag(table):
        return {"table": table, "address": next(addresses)}

    def wired(chiller):
        written = {"temperature": {"leaving_setpoint": number("holding", "C")}, "none": {}}
        flags = {"enable": flag("coil"), "running": flag("discrete"), "fault": flag("discrete")}
        read = {key: number("input") for key in reads}
        return flags | read | written.get(way, {"plr": number("holding")}) | chiller | (each or {})

    return Settings(
        plant={"unit": "kW"},
        gateway={"host": "127.0.0.1"},
        control={"setpoint": way, "advisory": False} | (control or {}),
        solver={"seed": 1},
        points={key: number("input", _UNITS.get(key)) for key in points},
        chillers=[wired(chiller) for chiller in chillers],
        **sections,
    )
