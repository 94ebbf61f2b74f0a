"""Which trend is which, going by its name, its unit and its file. All of it is guesswork."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from chillerd.plant.units import Quantity, parse_measure
from chillerd.trends.names import without_unit
from chillerd.trends.point import TrendPoint

Roles = Mapping[str, TrendPoint]
"""By the key of a map."""

# A table that states each chiller's capacity, as `report --csv` does, also states its exact name.
_STATED = {
    "capacity": "capacity",
    "auxiliary": "auxiliary_kw",
    "min PLR": "min_plr",
    "max PLR": "max_plr",
    "design flow": "design_flow",
    "load": "load",
    "power": "power",
}
CONSTANTS = ("capacity", "min_plr", "max_plr", "auxiliary_kw", "design_flow")

_NUMBERED = re.compile(r"\b(?:chillers?|chlr|chil+|chl|chr|ch|wcc|acc|cm) (\d+|[a-h])\b")
_WORDS = {
    "other": "pumps?|p?chwp|cw?p|fans?|towers?|ct|vfd|oil|setpoint|setpt|stpt|spt?|percent|pct|"
    "limit|amps?|current|status|alarm|cop|eff\\w*|plr|ratio|per|factor|pressure|humidity|hours",
    "plant": "plant|building|bldg|campus|site|system|header|main|secondary",
    "condenser": "cond\\w*|cdw\\w*|cnd\\w*|cw[sr]?t?|[el]cwt|[el]cdwt",
    "entering": "entering|ent|inlet|in|ewt|ecwt|ecdwt|echwt",
    "leaving": "leaving|lvg|outlet|out|lwt|lcwt|lcdwt|lchwt",
    "supply": "supply|sup|c[hd]?wst?",
    "return": "return|ret|c[hd]?wrt?",
    "temperature": "temp\\w*|t|tmp|\\w*w[sr]?t",
    "wet bulb": "wet ?bulb|wbt?|oawb",
    "outdoor": "outdoor|outside|ambient|oat?|dry ?bulb",
    "flow": "flow\\w*|gpm|flw",
    "cooling": "load|cooling|tons?|tonnage|rth?|\\w*btu\\w*|thermal|evap\\w*|chw|chilled|kwr|kwth?",
    "electric": "power|pwr|kwh?|kwe|elec\\w*|energy|demand|input",
    "filler": "water|rate|total|chillers?|trends?|present|value|meter|data|log|export|consumption",
}
_PATTERNS = {name: re.compile(rf"\b(?:{words})\b") for name, words in _WORDS.items()}
_PLANT = ""


@dataclass(frozen=True)
class Guesses:
    plant: Roles
    chillers: Mapping[str, Roles]


def guess(points: Sequence[TrendPoint]) -> Guesses:
    return _as_stated(points) or _by_words(points)


def _as_stated(points: Sequence[TrendPoint]) -> Guesses | None:
    named = {without_unit(point.name): point for point in points} | {p.name: p for p in points}
    names = (name.removesuffix(" capacity") for name in named if name.endswith(" capacity"))
    chillers = {
        name: {key: p for word, key in _STATED.items() if (p := named.get(f"{name} {word}"))}
        for name in names
    }
    if not any("power" in roles for roles in chillers.values()):
        return None
    plant = {"load": named.get("Plant load"), "condition": named.get("Condition")}
    return Guesses({key: point for key, point in plant.items() if point}, chillers)


def _by_words(points: Sequence[TrendPoint]) -> Guesses:
    found: dict[str, dict[str, list[TrendPoint]]] = defaultdict(lambda: defaultdict(list))
    for point in points:
        if role := _role(point):
            found[_owner(point)][role].append(point)
    owners = {
        owner: {role: max(rivals, key=_merit) for role, rivals in roles.items()}
        for owner, roles in found.items()
    }
    powered = [owner for owner, roles in owners.items() if owner != _PLANT and "power" in roles]
    names = [owner for owner in powered if owner.startswith("CH-")] or [
        owner for owner in powered if owners[owner].keys() & {"load", "leaving_temp"}
    ]
    # What belongs to no chiller is the plant's.
    rest: dict[str, TrendPoint] = {}
    for owner in sorted(owners.keys() - names, key=lambda owner: (owner == _PLANT, owner)):
        rest |= {} if owner.startswith("CH-") else owners[owner]

    chillers = {name: _of_chiller(owners[name], rest) for name in sorted(names, key=_naturally)}
    plant = {"load": rest.get("load")}
    if not all("condition" in roles for roles in chillers.values()):
        anywhere = {role: p for roles in owners.values() for role, p in roles.items()}
        outdoors = anywhere.get("wet bulb") or anywhere.get("outdoor")
        plant["condition"] = rest.get("condition") or outdoors
        for roles in chillers.values():
            roles.pop("condition", None)
    if any("leaving_temp" in roles and "return_temp" not in roles for roles in chillers.values()):
        plant["return_temp"] = rest["return_temp"]
    return Guesses({key: point for key, point in plant.items() if point}, chillers)


def _of_chiller(own: Roles, plant: Roles) -> dict[str, TrendPoint]:
    by_water = {"flow", "leaving_temp"} <= own.keys() and "return_temp" in {*own, *plant}
    load = ("flow", "return_temp", "leaving_temp") if by_water and "load" not in own else ("load",)
    return {key: own[key] for key in (*load, "power", "condition") if key in own}


def _role(point: TrendPoint) -> str | None:
    words = _words(point.name)
    has = {name for name, pattern in _PATTERNS.items() if pattern.search(words)}
    if words == "condition":
        return "condition"
    if "other" in has or "%" in point.name or re.search(r"(?i)kw ?/ ?(ton|rt|tr)", point.name):
        return None
    if outdoors := has & {"wet bulb", "outdoor"}:
        return max(outdoors)
    if point.measures(Quantity.TEMPERATURE) or (not point.unit and has & {"temperature"}):
        if "condenser" in has:
            return None if has & {"leaving", "return"} else "condition"
        if has & {"entering", "return"}:
            return "return_temp"
        return "leaving_temp" if has & {"leaving", "supply"} else None
    if "condenser" in has:
        return "condition" if not point.unit and not has & {"flow", "leaving", "return"} else None
    return _metered_role(point, has)


def _metered_role(point: TrendPoint, has: set[str]) -> str | None:
    if point.measures(Quantity.FLOW) or (not point.unit and "flow" in has):
        return "flow"
    if point.measures(Quantity.POWER):
        return "load" if "cooling" in has else "power"
    if point.measures(Quantity.LOAD) or (not point.unit and "cooling" in has):
        return "load"
    return "power" if not point.unit and "electric" in has else None


def _owner(point: TrendPoint) -> str:
    """A chiller's number in the name, or in the file's; or else whatever words are left."""
    origin = point.origins[0]
    name, file = _words(without_unit(point.name)), _words(origin.sheet or origin.path.stem)
    for words in (name, file):
        if number := _NUMBERED.search(words):
            return f"CH-{number[1].lstrip('0').upper() or 0}"
        if _PATTERNS["plant"].search(words) and (words is name or not _left_of(name)):
            return _PLANT
    return (_left_of(name) or _left_of(file) or "chiller").title()[:60]


def _left_of(words: str) -> str:
    for pattern in _PATTERNS.values():
        words = pattern.sub("", words)
    return " ".join(words.split())


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[A-Za-z]{2})|(?<=[A-Za-z])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _merit(point: TrendPoint) -> tuple[bool, float]:
    """Of rivals, one with a unit; and then the largest, as a compressor is beside a pump."""
    size = float(np.nanmean(np.diff(point.values) if point.only_rises else point.values))
    if point.measures(Quantity.LOAD):
        unit = parse_measure(point.unit or "", Quantity.LOAD)
        size *= unit.scale * (3600 / point.step_s if unit.is_energy else 1)
    return bool(point.unit), size


def _naturally(name: str) -> tuple[int, str]:
    return len(name), name
