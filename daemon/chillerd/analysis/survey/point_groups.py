"""Which points belong to which chiller, and what each may measure.

1. Points with one chiller's number, in their name or their file's, are one group.
2. Within a group, names that differ in one part are different chillers, if that part comes both
   with a power and with some cooling. So no prefix or code needs to be known.
3. What is left over is the plant's.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import takewhile

import numpy as np

from chillerd.analysis.survey.point_names import NameParts, parts_of, words_of
from chillerd.analysis.survey.point_vocabulary import MEANINGS, Word
from chillerd.plant.units import Quantity
from chillerd.trends.name_hints import family, without_unit
from chillerd.trends.point import TrendPoint
from chillerd.trends.quantities import is_percent

_CHILLED_WATER = ((0, 14), (36, 57))  # the usual temperature, in °C and in °F
_SUFFIX = re.compile(r"\.\w+(?=:|$)")
_LONGEST_NAME = 60  # a configuration allows 64 characters
# In every name, a word of these kinds is part of the site's name.
_SITE_WORDS = (Word.EQUIPMENT, Word.PLANT, Word.OTHER_QUANTITY, Word.CHILLED)
_QUANTITY_WORDS = {Word.LOAD, Word.POWER, Word.ELECTRIC, Word.FLOW, Word.TEMPERATURE}


class TrendRole(StrEnum):
    POWER = "power"
    LOAD = "load"
    PERCENT_LOAD = "percent load"
    FLOW = "flow"
    RETURN_TEMP = "return_temp"
    LEAVING_TEMP = "leaving_temp"
    CONDITION = "condition"
    WET_BULB = "wet bulb"
    OUTDOOR = "outdoor"


_METERED = {TrendRole.LOAD, TrendRole.FLOW}
_COOLING = {TrendRole.LOAD, TrendRole.PERCENT_LOAD, TrendRole.FLOW, TrendRole.LEAVING_TEMP}


@dataclass(frozen=True)
class Candidate:
    """A point that may have a role."""

    point: TrendPoint
    role: TrendRole
    says: frozenset[Word]
    number: str | None
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Groups:
    chillers: dict[str, list[Candidate]]
    plant: list[Candidate]


def group(points: Sequence[TrendPoint]) -> Groups:
    names = _without_site([words_of(without_unit(point.name)) for point in points])
    every = (_candidate(point, parts_of(words)) for point, words in zip(points, names, strict=True))
    candidates = list(filter(None, every))
    chillers: dict[str, list[Candidate]] = {}
    for number, members in _by_number(candidates).items():
        apart = _by_labels(members)
        for labels, own in (apart if len(apart) > 1 else {(): members}).items():
            chillers[_unused(" ".join([f"CH-{number}", *labels]).upper(), chillers)] = own

    rest = [each for each in candidates if not each.number]
    free = [each for each in rest if Word.PLANT not in each.says]
    alone = not _of(TrendRole.POWER, *chillers.values())
    for labels, own in _unnumbered(free, alone=alone).items():
        chillers[_unused(_name(labels), chillers)] = own
    taken = {each for own in chillers.values() for each in own}
    for each in (each for each in free if each not in taken and each.role in _METERED):
        # As in `BTU Meter 2`. The readings will show if it is not that chiller's.
        if (theirs := chillers.get(f"CH-{_last_number(each)}")) and not _of(each.role, theirs):
            theirs.append(each)
            taken.add(each)

    in_order = {name: chillers[name] for name in sorted(chillers, key=lambda n: (len(n), n))}
    return Groups(in_order, [each for each in rest if each not in taken])


def _by_number(candidates: Sequence[Candidate]) -> dict[str, list[Candidate]]:
    """CH-1A and CH-1B are compressors where only CH-1 has any cooling."""
    cooled = {each.number for each in candidates if each.role in _COOLING}
    found = defaultdict(list)
    for each in candidates:
        if (
            each.number
            and each.number not in cooled
            and (whole := each.number.rstrip("AB")) in cooled
        ):
            found[whole].append(replace(each, says=each.says | {Word.SECTION}))
        elif each.number:
            found[each.number].append(each)
    return found


def _without_site(names: list[list[str]]) -> list[list[str]]:
    """A word before every chiller's number names the site, though CP could also be a pump."""
    numbered = [words for words in names if parts_of(words).number] or names
    heads = [takewhile(lambda w: MEANINGS.get(w) is not Word.CHILLER, words) for words in numbered]
    shared = set.intersection(*map(set, heads)) if heads else set()
    if len({parts_of(words).says for words in numbered}) < 2:
        return names
    site = set(filter(_may_name_a_site, shared))
    stripped = []
    for words in names:
        firsts = {words.index(word) for word in site.intersection(words)}
        stripped.append([word for at, word in enumerate(words) if at not in firsts])
    return stripped


def _may_name_a_site(word: str) -> bool:
    kind, is_a_code = MEANINGS.get(word), len(word) <= 3
    return kind in _SITE_WORDS or (is_a_code and kind not in (None, *_QUANTITY_WORDS))


def _candidate(point: TrendPoint, name: NameParts) -> Candidate | None:
    """The name of the file or sheet gives what the point's own name does not."""
    stem, sheet = family(point.origins[0])
    place = parts_of(words_of(f"{_SUFFIX.sub('', point.file or '')} {sheet or stem}"))
    says = name.says | parts_of(words_of(point.unit or "")).says - {Word.POWER, Word.FLOW}
    if not point.unit and name.says <= {Word.CHILLER, Word.FILLER} and point.file:
        says |= place.says
    if name.number or (Word.PLANT in says and not (place.number and point.file)):
        number, labels = name.number, name.labels
    else:
        number, labels = place.number, name.labels
        says |= place.says & {Word.PLANT, Word.EQUIPMENT} if not (number or labels) else set()
    if point.file or not (number or labels):
        labels = tuple(dict.fromkeys(labels + place.labels))
    role = (
        TrendRole.CONDITION
        if name.labels == ("condition",) and not name.says
        else _role(point, says)
    )
    return Candidate(point, role, says, number, labels) if role else None


def _role(point: TrendPoint, says: frozenset[Word]) -> TrendRole | None:
    if says & {Word.NOT_MEASURED, Word.OTHER_QUANTITY}:
        return None
    if Word.PERCENT in says or is_percent(point):
        is_load = says & {Word.LOAD, Word.CHILLED} or says <= {Word.PERCENT, Word.CHILLER}
        other = says & {Word.EQUIPMENT, Word.ELECTRIC, Word.POWER, Word.FLOW}
        return TrendRole.PERCENT_LOAD if is_load and not other else None
    unnamed = not point.unit and not says & _QUANTITY_WORDS
    if point.measures(Quantity.TEMPERATURE) or (not point.unit and Word.TEMPERATURE in says):
        return _temperature_role(point, says)
    if unnamed and (role := _temperature_role(point, says)):
        return role
    if says & {Word.EQUIPMENT, Word.CONDENSER, Word.OUTDOOR}:
        return None
    return _metered_role(point, says)


def _temperature_role(point: TrendPoint, says: frozenset[Word]) -> TrendRole | None:
    if says & {Word.WET_BULB, Word.OUTDOOR}:
        return TrendRole.WET_BULB if Word.WET_BULB in says else TrendRole.OUTDOOR
    if Word.EQUIPMENT in says:
        return None
    usual = np.nanmedian(point.values)
    is_cold = any(low < usual < high for low, high in _CHILLED_WATER)
    if Word.CONDENSER in says or (Word.EITHER_WATER in says and not is_cold):
        return None if says & {Word.LEAVING, Word.RETURN} else TrendRole.CONDITION
    if says & {Word.ENTERING, Word.RETURN}:
        return TrendRole.RETURN_TEMP
    return TrendRole.LEAVING_TEMP if says & {Word.LEAVING, Word.SUPPLY} else None


def _metered_role(point: TrendPoint, says: frozenset[Word]) -> TrendRole | None:
    if point.measures(Quantity.FLOW) or (not point.unit and Word.FLOW in says):
        return None if Word.EITHER_WATER in says else TrendRole.FLOW
    if point.unit and not point.measures(Quantity.POWER):
        return TrendRole.LOAD if point.measures(Quantity.LOAD) else None
    if Word.ELECTRIC in says:
        return TrendRole.POWER if point.unit or Word.LOAD not in says else None
    if says & {Word.LOAD, Word.CHILLED}:
        return TrendRole.LOAD
    return TrendRole.POWER if point.unit or Word.POWER in says else None


def _by_labels(members: Sequence[Candidate]) -> dict[tuple[str, ...], list[Candidate]]:
    """The sets of labels that have both a power and some cooling, each with its points."""
    cooling = {label for each in members if each.role in _COOLING for label in each.labels}
    keys = [tuple(x for x in each.labels if x in cooling) for each in _of(TrendRole.POWER, members)]
    found = _assigned(members, keys)
    return {key: own for key, own in found.items() if any(each.role in _COOLING for each in own)}


def _assigned(
    members: Sequence[Candidate], keys: Iterable[tuple[str, ...]]
) -> dict[tuple[str, ...], list[Candidate]]:
    """Each point goes to the longest key that it has whole. Labels of all the keys do not count."""
    keys = list(dict.fromkeys(filter(None, keys)))
    shared = set.intersection(*map(set, keys)) if len(keys) > 1 else set()
    by_last: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for key in filter(None, (tuple(x for x in key if x not in shared) for key in keys)):
        by_last[key[-1]].append(key)
    found = defaultdict(list)
    for each in members:
        fits = [key for x in each.labels for key in by_last[x] if set(key) <= set(each.labels)]
        if fits:
            found[max(fits, key=len)].append(each)
    return found


def _unnumbered(
    members: Sequence[Candidate], *, alone: bool
) -> dict[tuple[str, ...], list[Candidate]]:
    """Chillers whose names have no chiller's number. They are `alone` if no others were found."""
    found = _by_labels(members)
    powers = _of(TrendRole.POWER, members)
    if not alone:
        return {key: own for key, own in found.items() if not _is_total(own)}
    # With no cooling of their own, they need a word for a chiller, and a part that differs.
    named = [each.labels for each in powers if Word.CHILLER in each.says and each.labels]
    if len(found) < 2 and len(set(named)) > 1:
        return _assigned(members, named)
    if not found and len({each.labels for each in powers if _has_a_number(each)}) < 2:
        plain = [each for each in members if not _has_a_number(each)]
        is_chiller = any(each.role in _COOLING for each in plain) or (
            len(powers) == 1 and Word.CHILLER in powers[0].says
        )
        return {(): plain} if is_chiller and _of(TrendRole.POWER, plain) else {}
    return {key: own for key, own in found.items() if len(found) == 1 or not _is_total(own)}


def _has_a_number(each: Candidate) -> bool:
    return any(label[-1].isdecimal() for label in each.labels)


def _last_number(each: Candidate) -> str | None:
    return next(filter(str.isdecimal, reversed(each.labels)), None)


def _is_total(own: Sequence[Candidate]) -> bool:
    return all(
        Word.TOTAL in each.says and not _has_a_number(each) for each in _of(TrendRole.POWER, own)
    )


def _of(role: TrendRole, *groups: Iterable[Candidate]) -> list[Candidate]:
    return [each for members in groups for each in members if each.role is role]


def _name(labels: Sequence[str]) -> str:
    text = " ".join(labels)
    return f"CH-{text}" if text.isdecimal() else text.title()[:_LONGEST_NAME] or "Chiller"


def _unused(name: str, taken: dict[str, list[Candidate]]) -> str:
    name = name[:_LONGEST_NAME]
    return name if name not in taken else f"{name} {len(taken) + 1}"
