"""`chillerd points`."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from chillerd.cli.arguments import add_config, add_json, table
from chillerd.settings import Purpose, Settings, load_settings
from chillerd.wire.commissioning_read import Diagnosis, examine

EXAMPLE = "chillerd points config/case-1.toml"


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config, Purpose.CONNECT)
    findings = examine(settings)
    rows = [_fields(finding, settings) for finding in findings]
    print(json.dumps(rows) if args.json else "\n".join(_lines(rows)))
    return 1 if any(finding.verdict == "no reading" for finding in findings) else 0


def _fields(finding: Diagnosis, settings: Settings) -> dict[str, Any]:
    binding, reading = finding.binding, finding.reading
    value = reading.value
    return {
        "point": binding.key,
        "gateway": binding.gateway,
        "device_id": settings.link(binding.gateway).device_of(binding.point),
        "table": binding.point.table,
        "address": binding.point.address,
        "register": binding.point.register,
        "words": list(reading.words),
        "value": bool(value) if binding.point.flag and value is not None else value,
        "unit": binding.units[0].name if binding.units else None,
        "verdict": finding.verdict,
        "detail": finding.doubt,
        "guesses": [vars(guess) for guess in finding.guesses],
    }


def _lines(rows: list[dict[str, Any]]) -> Iterator[str]:
    cells = [
        [
            row["point"],
            f"{row['gateway'] or ''} {row['device_id']}".lstrip(),
            f"{row['table']} {row['address']}",
            row["register"],
            " ".join(f"{word:04X}" for word in row["words"]),
            _shown(row["value"], row["unit"]),
            row["verdict"],
        ]
        for row in rows
    ]
    yield table(
        [["point", "device", "address", "register", "raw", "value", "verdict"], *cells], "<><<<><"
    )
    said = set()
    for row in rows:
        # A dead gateway gives every point the same cause, and once is enough.
        cause = (
            row["gateway"],
            row["device_id"],
            (row["detail"] or "").partition(f"device {row['device_id']}: ")[2],
        )
        own = row["words"] or row["guesses"] or not cause[2]
        if row["detail"] and (own or cause not in said):
            said.add(cause)
            named = row["detail"].startswith(row["point"])
            yield f"\n{row['detail']}" if named else f"\n{row['point']}: {row['detail']}"
            for guess in row["guesses"]:
                mark = "  <- plausible" if guess["plausible"] else ""
                yield f"  {guess['change']} would give {_shown(guess['value'], row['unit'])}{mark}"


def _shown(value: float | None, unit: str | None) -> str:
    if value is None or isinstance(value, bool):
        return {None: "-", True: "on", False: "off"}[value]
    return f"{value:.6g} {unit or ''}".rstrip()
