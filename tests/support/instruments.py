"""Points that Case 3 lacks, so that a test can give it every reading that control rests on."""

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
CONDITION = {"condition": {"table": "input", "address": 50, "type": "float32"}}
