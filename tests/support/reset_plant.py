"""The shipped example with both resets. Unless a test says otherwise, the BAS stages it."""

import tomllib

from chillerd.shipped_files import shipped


def example(*, without=(), each=None, **sections):
    tables = tomllib.loads(shipped("config/resets.toml").read_text())
    tables["control"] |= {"interval_s": 120, "command_chillers": False}
    tables["solver"] = {"seed": 1}
    for name, keys in sections.items():
        tables[name] = tables.get(name, {}) | keys
    for table in (tables, tables["points"], *tables["chillers"]):
        for key in without:
            table.pop(key, None)
    tables["chillers"] = [chiller | (each or {}) for chiller in tables["chillers"]]
    return tables
