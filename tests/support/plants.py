"""Settings for tests: the paper's plants, with whatever a test changes."""

import json
import socket
import tomllib

from chillerd.settings import Settings
from chillerd.shipped_files import shipped

NO_TIMERS = {
    "load_average_s": 0,
    "confirm_s": 0,
    "reserve": 0,
    "min_saving": 0,
    "stage_delay_s": 0,
    "start_gap_s": 0,
    "prove_s": 0,
    "min_on_s": 0,
    "min_off_s": 0,
    "max_starts_per_hour": 0,
}
HANDSHAKE = ("permit", "in_control", "heartbeat")

# Lee, Lin, Cheng and Lin, Energies 2021, 14, 7066, Tables 9 to 11: load in RT to power in kW.
PAPER_OPTIMA = {
    1: {6858: 4738.575, 6477: 4421.649, 6096: 4143.706, 5717: 3842.553, 5334: 3546.437},
    2: {
        2610: 1857.299,
        2320: 1455.665,
        2030: 1178.137,
        1740: 998.533,
        1450: 820.073,
        1160: 651.072,
    },
    3: {2160: 1583.807, 1920: 1403.196, 1680: 1244.325, 1440: 993.602, 1200: 832.325, 960: 692.251},
}
PAPER_DISPATCH = {
    6858: [0.813, 0.750, 1, 1, 1, 0.839],
    6477: [0.728, 0.656, 1, 1, 1, 0.717],
    6096: [0.643, 0.563, 1, 1, 1, 0.594],
    5717: [0, 0.715, 1, 1, 1, 0.793],
    5334: [0, 0.583, 1, 1, 1, 0.622],
}


def tables_of(case, *, without=(), each=None, **sections):
    """`without` names points to drop, `each` adds keys to every chiller, and sections merge."""
    tables = tomllib.loads(shipped(f"config/case-{case}.toml").read_text())
    tables["solver"] = {"seed": 1}
    for name, keys in sections.items():
        tables[name] = keys if name == "chillers" else tables.get(name, {}) | keys
    for table in (tables["points"], *tables["chillers"]):
        for key in without:
            table.pop(key, None)
    for chiller in tables["chillers"]:
        chiller |= each or {}
    return tables


def settings_of(case, **changes):
    return Settings(**tables_of(case, **changes))


def chillers_of(case):
    return [chiller.chiller() for chiller in settings_of(case).chillers]


def write_config(path, tables):
    def value(item):
        if isinstance(item, dict):
            return "{ " + ", ".join(f"{key} = {value(v)}" for key, v in item.items()) + " }"
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        return json.dumps(item, ensure_ascii=False)

    lines = []
    for name, content in tables.items():
        for table in content if name == "chillers" else [content]:
            lines.append("[[chillers]]" if name == "chillers" else f"[{name}]")
            lines += [f"{key} = {value(item)}" for key, item in table.items()]
    path.write_text("\n".join(lines) + "\n")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
