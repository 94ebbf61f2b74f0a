"""Plants of any size, with every water point, for the views."""

from chillerd.settings import Settings
from tests.support.plants import tables_of
from tests.support.rig import Rig

HOSTILE = [
    "<script>document.title='x'</script>",
    '"><img src=//example.invalid/x onerror=alert(1)>',
    "{{ 7 * 7 }} &amp; </style></main>",
    "W" * 64,
    "一号冷水机组" * 4,
    "مبرد ٢",
]


def water(unit="C", flow_unit="L/s"):
    def point(address, unit, scale=0.01):
        return {"table": "input", "address": address, "scale": scale, "unit": unit}

    return {
        "supply_temp": point(2, unit),
        "supply_setpoint": point(3, unit),
        "return_temp": point(4, unit),
        "flow": point(5, flow_unit, 1),
    }


def numbered(count):
    return [f"CH-{number + 1}" for number in range(count)]


def rig_of(names, state_dir, *, share=0.6, cycles=3, **sections):
    """The paper's first six chillers, repeated, at `share` of their capacity."""
    kinds = tables_of(1)["chillers"]
    chillers = [
        {key: kinds[index % 6][key] for key in ("capacity", "curve")}
        | {
            "name": name,
            "enable": {"table": "coil", "address": index},
            "plr": {"table": "holding", "address": index, "scale": 0.001},
            "running": {"table": "discrete", "address": index},
            "fault": {"table": "discrete", "address": 200 + index},
            "power": {"table": "input", "address": 100 + index, "scale": 0.1},
        }
        for index, name in enumerate(names)
    ]
    settings = Settings(**tables_of(1, chillers=chillers, **sections))
    rig = Rig(settings, state_dir, share * settings.capacity)
    rig.run(cycles=cycles)
    return rig
