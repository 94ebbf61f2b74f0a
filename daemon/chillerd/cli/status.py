"""`chillerd status`. The service may be of an earlier release, and lack the later fields."""

import argparse
import json
import time
from collections.abc import Iterator

from chillerd.cli.arguments import add_config, add_json, table
from chillerd.cli.service_client import ask_service
from chillerd.errors import ChillerdError
from chillerd.telemetry.console import describe_held, duration, printable
from chillerd.telemetry.status_fields import Fields

EXAMPLE = "chillerd status config/case-1.toml"

_SENT_AS = {"limit": "limit", "power_limit": "power limit"}
"""The heading for `plr` where it is not what the chiller makes."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    status = ask_service(args.config, {"do": "status"})["status"]
    if status is None:
        raise ChillerdError("the service is running, but has completed no cycle. Look at its log")
    print(json.dumps(status) if args.json else "\n".join(_lines(status)))
    return 0


def _lines(status: Fields) -> Iterator[str]:
    advisory = ", advisory: nothing is written" if status["advisory"] else ""
    age = duration(max(time.time() - status["time"], 0))
    yield f"{status['plant']}: {status['mode']} ({status['reason']}){advisory}"
    yield status["message"]
    yield ""
    yield table([*_facts(status), ("cycle", f"{status['cycle']}, {age} ago")], "<<")
    yield ""
    yield _chillers(status["chillers"], status.get("setpoint"))
    yield ""
    for alarm in status["alarms"]:
        gateway = alarm.get("gateway") and f"on gateway {alarm['gateway']}"
        words = filter(None, (alarm["alarm"], alarm["point"] or alarm["chiller"], gateway))
        yield f"ALARM {' '.join(words)}, since {alarm['since']}"
        for key in ("message", "detail", "action", "check"):
            yield from (f"  {printable(line)}" for line in (alarm[key] or "").splitlines())
    if not status["alarms"]:
        yield "No alarms."


def _facts(status: Fields) -> Iterator[tuple[str, str]]:
    unit = status["unit"]
    unmet = f", {status['unmet_load']:.0f} {unit} unmet" if status["unmet_load"] else ""
    yield "load", "unknown" if status["load"] is None else f"{status['load']:.0f} {unit}{unmet}"
    powers = {"power_kw": "modelled", "measured_kw": "measured", "baseline_kw": "baseline"}
    if known := [
        f"{status[k]:.0f} kW {what}" for k, what in powers.items() if status[k] is not None
    ]:
        yield "power", ", ".join(known)
    if auxiliary_kw := status.get("auxiliary_kw"):
        yield "", f"{auxiliary_kw:.0f} kW of pumps and fans is modelled, and not measured here"
    energy_kwh, baseline_kwh = status["energy_kwh"], status["baseline_kwh"]
    saved = f", {1 - energy_kwh / baseline_kwh:.1%} saved" if baseline_kwh else ""
    yield "energy", f"{energy_kwh:,.0f} kWh against {baseline_kwh:,.0f}{saved} (modelled, this run)"
    if status["held"]:
        yield "waiting", describe_held(status["held"])
    if (writes := status.get("writes")) and (total := sum(writes.values())):
        yield "writes", f"{total:,} this run{_most_written(writes)}"
    if trial := status.get("trial"):
        yield "trial", trial["message"]


def _most_written(writes: dict[str, int]) -> str:
    """The heartbeat is meant to be written each cycle. It is the others that wear a memory."""
    others = {point: count for point, count in writes.items() if point != "points.heartbeat"}
    most = max(others, key=others.__getitem__, default=None)
    return f"; most, heartbeat apart, to {most}: {others[most]:,}" if most else ""


def _chillers(chillers: dict[str, Fields], setpoint: str | None) -> str:
    def figures(key: str, spec: str) -> list[str]:
        return ["-" if c.get(key) is None else format(c[key], spec) for c in chillers.values()]

    def if_known(heading: str, key: str, spec: str) -> dict[str, list[str]]:
        cells = figures(key, spec)
        return {heading: cells} if set(cells) != {"-"} else {}

    sent = _SENT_AS.get(setpoint or "")
    columns = {
        "chiller": list(chillers),
        "state": [c["state"] + ", out of service" * c["out_of_service"] for c in chillers.values()],
        **(if_known(sent, "plr", ".0%") if sent else {}),
        **if_known("leaving °C", "leaving_setpoint_c", ".1f"),
        "PLR": figures("expected_plr" if sent else "plr", ".0%"),
        "kW": figures("power_kw", ".0f"),
        **if_known("measured", "measured_kw", ".0f"),
        "hours": figures("hours", ".1f"),
    }
    columns["timer"] = [
        f"{c['timer']}, {duration(c['wait_s'])} left" if c["timer"] else ""
        for c in chillers.values()
    ]
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return table(rows, f"<<{'>' * (len(columns) - 3)}<")
