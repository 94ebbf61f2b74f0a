"""The map: a plant's configuration in which a point is the name of a trend."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, create_model, model_validator

from chillerd.settings import Purpose, Settings
from chillerd.settings.checks import problems_in
from chillerd.settings.loader import load_model, refusal
from chillerd.settings.point_bindings import KeyPath
from chillerd.settings.point_keys import PlantPoints, PointSettings
from chillerd.settings.problems import KeyProblem
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.settings.toml_text import Source, read_source
from chillerd.settings.value_types import Section, Terms

MOST_CHILLERS = 30

_PLANT_KEYS = ("load", "condition", "flow", "return_temp", "supply_temp")
_CHILLER_KEYS = ("power", "load", "condition", "flow", "return_temp", "leaving_temp")


class Trend(Section):
    trend: str
    unit: str | None = None
    file: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, value: Any) -> Any:
        if not isinstance(value, str | dict):
            raise ValueError(f"found {value!r}; write a trend's name in double quotes")
        return {"trend": value} if isinstance(value, str) else value


Trends = Mapping[str, Trend]


@dataclass(frozen=True)
class TrendMap:
    source: Source
    settings: Settings
    """With no points, and with stand-ins for the curves that are not given."""
    tables: Mapping[str, Any]
    """As written, but for the points."""
    plant: Trends
    chillers: Sequence[Trends]

    def where(self, *path: str | int) -> str:
        """The file, line and key, to begin a message."""
        return str(refusal(self.source, [KeyProblem(path, "")]))

    def unused(self) -> Iterator[str]:
        paths: list[KeyPath] = [("points", key) for key in self.plant if key not in _PLANT_KEYS]
        for index, trends in enumerate(self.chillers):
            paths += [("chillers", index, key) for key in trends if key not in _CHILLER_KEYS]
        return (f"{self.where(*path)}: a survey makes no use of this trend" for path in paths)


def load_map(path: Path) -> TrendMap:
    model: Any = load_model(path, _Map)
    source = read_source(path)
    plant, chillers = _trends(model.points), [_trends(chiller) for chiller in model.chillers]
    tables = {key: value for key, value in source.tables().items() if key != "points"}
    tables["chillers"] = [
        {key: value for key, value in given.items() if key not in trends}
        for given, trends in zip(tables.get("chillers", []), chillers, strict=True)
    ]
    settings = Settings(**tables | {"chillers": [{"curve": [1]} | c for c in tables["chillers"]]})
    result = TrendMap(source, settings, tables, plant, chillers)
    if problems := list(_missing(result)) or list(problems_in(settings, Purpose.PLANT)):
        raise refusal(source, problems)
    return result


def _missing(found: TrendMap) -> Iterator[KeyProblem]:
    if not 0 < len(found.chillers) <= MOST_CHILLERS:
        cure = f"list 1 to {MOST_CHILLERS} as [[chillers]], with name, capacity, load and power"
        yield KeyProblem(("chillers",), f"there are {len(found.chillers)}; {cure}")
    plant = found.plant
    has_plant_load = "load" in plant or {"flow", "return_temp", "supply_temp"} <= set(plant)
    for index, trends in enumerate(found.chillers):
        if "power" not in trends:
            yield KeyProblem(("chillers", index, "power"), "it is missing; name its trend")
        if "load" in trends:
            continue
        water = {
            "flow": "flow" in trends or found.settings.chillers[index].design_flow,
            "return_temp": "return_temp" in trends or "return_temp" in plant,
            "leaving_temp": "leaving_temp" in trends,
        }
        if not water.keys() & trends.keys():
            if not has_plant_load:
                cure = "name its trend; or flow, return_temp and leaving_temp; or points.load"
                yield KeyProblem(("chillers", index, "load"), f"it is missing; {cure}")
            continue
        for key in (key for key, given in water.items() if not given):
            yield KeyProblem(
                ("chillers", index, key), "it is missing; name its trend, or the load's"
            )


def _trends(section: BaseModel) -> dict[str, Trend]:
    return {key: value for key, value in section if isinstance(value, Trend)}


def _with_trends(section: type[BaseModel], **more: Any) -> Any:
    """The section, with a trend wherever it takes a point."""
    fields: dict[str, Any] = {
        key: _TREND if PointSettings in get_args(field.annotation) else (field.annotation, field)
        for key, field in section.model_fields.items()
    }
    return create_model(section.__name__, __base__=Section, **fields | more)


_TREND = (Trend | None, None)
_Points = _with_trends(PlantPoints)
_Chiller = _with_trends(
    ChillerSettings, curve=(Terms | None, None), return_temp=_TREND, condition=_TREND
)
_Map = _with_trends(
    Settings,
    points=(_Points, _Points()),
    chillers=(tuple[_Chiller, ...], ()),  # type: ignore[valid-type]
)
