"""The map: a plant's configuration in which a point is the name of a trend."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    PlainValidator,
    TypeAdapter,
    create_model,
    model_validator,
)

from chillerd.settings import Purpose, Settings
from chillerd.settings.checks import problems_in
from chillerd.settings.loader import load_model, refusal
from chillerd.settings.point_bindings import KeyPath
from chillerd.settings.point_keys import PlantPoints, PointSettings
from chillerd.settings.problems import KeyProblem
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.settings.toml_file import Source, read_source
from chillerd.settings.value_types import Section, Terms

MOST_CHILLERS = 30

_PLANT_KEYS = ("load", "condition", "flow", "return_temp", "supply_temp")
_CHILLER_KEYS = ("power", "load", "condition", "flow", "return_temp", "leaving_temp")
_ADDED_UP_KEYS = ("power", "load", "flow")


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


@dataclass(frozen=True)
class TrendSum:
    """What one key of a map names: a trend, or several to add up."""

    parts: tuple[Trend, ...]

    @property
    def trend(self) -> str:
        return " + ".join(part.trend for part in self.parts)


Trends = Mapping[str, TrendSum]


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

    def named(self) -> Iterator[tuple[KeyPath, TrendSum]]:
        yield from ((("points", key), trends) for key, trends in self.plant.items())
        for index, own in enumerate(self.chillers):
            yield from ((("chillers", index, key), trends) for key, trends in own.items())

    def unused(self) -> Iterator[str]:
        for path, _ in self.named():
            if path[-1] not in (_PLANT_KEYS if path[0] == "points" else _CHILLER_KEYS):
                yield f"{self.where(*path)}: a survey makes no use of this trend"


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
    if problems := [*_missing(result), *_wrong_lists(result)] or list(
        problems_in(settings, Purpose.PLANT)
    ):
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


def _wrong_lists(found: TrendMap) -> Iterator[KeyProblem]:
    for path, trends in found.named():
        if len(trends.parts) > 1 and path[-1] not in _ADDED_UP_KEYS:
            yield KeyProblem(path, "a list is added up, so it suits only a power, a load or a flow")


def _trends(section: BaseModel) -> dict[str, TrendSum]:
    return {key: value for key, value in section if isinstance(value, TrendSum)}


def _one_or_several(value: Any) -> TrendSum:
    if isinstance(value, dict) and isinstance(names := value.get("trend"), list):
        value = [value | {"trend": name} for name in names]
    if value == []:
        raise ValueError("the list is empty; name a trend")
    if isinstance(value, list):
        return TrendSum(TypeAdapter(tuple[Trend, ...]).validate_python(value))
    return TrendSum((Trend.model_validate(value),))


def _with_trends(section: type[BaseModel], **more: Any) -> Any:
    """The section, with a trend wherever it takes a point."""
    fields: dict[str, Any] = {
        key: _TREND if PointSettings in get_args(field.annotation) else (field.annotation, field)
        for key, field in section.model_fields.items()
    }
    return create_model(section.__name__, __base__=Section, **fields | more)


_TREND = (Annotated[Trend | tuple[Trend, ...] | None, PlainValidator(_one_or_several)], None)
_Points = _with_trends(PlantPoints)
_Chiller = _with_trends(
    ChillerSettings, curve=(Terms | None, None), return_temp=_TREND, condition=_TREND
)
_Map = _with_trends(
    Settings,
    points=(_Points, _Points()),
    chillers=(tuple[_Chiller, ...], ()),  # type: ignore[valid-type]
)
