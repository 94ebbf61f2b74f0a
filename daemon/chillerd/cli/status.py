"""`chillerd status`."""

import argparse
import json
import time
from collections.abc import Iterator

from chillerd.cli.arguments import add_config, add_json, table
from chillerd.cli.operator import ask_service
from chillerd.errors import ChillerdError
from chillerd.telemetry.console import describe_held, duration, printable
from chillerd.telemetry.status import Fields

EXAMPLE = "chillerd status config/case-1.toml"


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
    yield _chillers(status["chillers"])
    yield ""
    for alarm in status["alarms"]:
        subject = alarm["point"] or alarm["chiller"]
        yield f"ALARM {alarm['alarm']}{f' {subject}' if subject else ''}, since {alarm['since']}"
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
    energy_kwh, baseline_kwh = status["energy_kwh"], status["baseline_kwh"]
    saved = f", {1 - energy_kwh / baseline_kwh:.1%} saved" if baseline_kwh else ""
    yield "energy", f"{energy_kwh:,.0f} kWh against {baseline_kwh:,.0f}{saved} (modelled, this run)"
    if status["held"]:
        yield "waiting", describe_held(status["held"])


def _chillers(chillers: dict[str, Fields]) -> str:
    def shown(value: float | None, spec: str) -> str:
        return "-" if value is None else format(value, spec)

    rows = [["chiller", "state", "PLR", "kW", "measured", "hours", "timer"]]
    rows += [
        [
            name,
            c["state"] + (", out of service" if c["out_of_service"] else ""),
            shown(c["plr"], ".0%"),
            shown(c["power_kw"], ".0f"),
            shown(c["measured_kw"], ".0f"),
            shown(c["hours"], ".1f"),
            f"{c['timer']}, {duration(c['wait_s'])} left" if c["timer"] else "",
        ]
        for name, c in chillers.items()
    ]
    if all(c["measured_kw"] is None for c in chillers.values()):
        return table([row[:4] + row[5:] for row in rows], "<<>>><")
    return table(rows, "<<>>>><")
