"""Points that the paper's plants lack, for tests that need every reading."""

from tests.support.plants import tables_of

POINTS = tables_of(1)["points"]
"""The load, the supply temperature and its setpoint, and the handshake."""

INSTRUMENTED = {
    "points": POINTS,
    "chillers": [
        chiller | {"available": {"table": "discrete", "address": 20 + number}}
        for number, chiller in enumerate(tables_of(3)["chillers"])
    ],
}
WATER = {
    "flow": {"table": "input", "address": 40, "type": "float32", "unit": "gpm"},
    "return_temp": {"table": "input", "address": 42, "type": "float32", "unit": "F"},
}
INHIBIT = {"stage_up_inhibit": {"table": "discrete", "address": 60}}
CONDITION = {"condition": {"table": "input", "address": 50, "type": "float32"}}


def commanded_by(way, tables):
    """`tables`, with the points and the flows that a way of commanding needs."""
    tables["control"]["setpoint"] = way
    if way == "temperature":
        tables["points"] |= {key: POINTS[key] for key in ("supply_temp", "supply_setpoint")}
    for number, chiller in enumerate(tables["chillers"]):
        if way in ("temperature", "none"):
            del chiller["plr"]
        if way == "temperature":
            point = {"table": "holding", "address": 120 + number, "scale": 0.01, "unit": "C"}
            chiller["leaving_setpoint"] = point
        if way == "temperature" or "flow" in tables["points"]:
            chiller["design_flow"] = chiller["capacity"] * (0.15, 0.165, 0.16)[number % 3]  # L/s
    return tables
