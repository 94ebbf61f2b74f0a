"""What a point should read on a plant of this size, in the service's units."""

from chillerd.control.sensing.load_validation import HIGHEST_METERED
from chillerd.plant.units import water_heat_kw
from chillerd.settings import Binding, Role, Settings
from chillerd.settings.point_checks import highest_plr

_CONDITION = (-60.0, 400.0)
_MOST_KW_PER_KW, _LEAST_RISE_K = 1.0, 0.5


def plausible_range(binding: Binding, settings: Settings) -> tuple[float, float]:
    """A chiller's own point is judged by its size, and the plant's by the plant's."""
    role = binding.role
    chiller = next((c for c in settings.chillers if c.name == binding.chiller), None)
    capacity = chiller.capacity * max(chiller.max_plr, 1) if chiller else settings.capacity
    cooling_kw = settings.plant.load_unit.to_base(capacity)
    if chiller and role is Role.PLR:
        grain = 0.0 if binding.point.exponent else binding.point.resolution
        return 0.0, max(highest_plr(chiller, settings), 1.0) + grain
    if role in (Role.POWER, Role.PLANT_POWER):
        return 0.0, _MOST_KW_PER_KW * cooling_kw
    if role is Role.LOAD:
        return 0.0, HIGHEST_METERED * capacity
    if role is Role.FLOW:
        return 0.0, cooling_kw / water_heat_kw(1, _LEAST_RISE_K)
    low, high = binding.credible
    return (
        (max(low, _CONDITION[0]), min(high, _CONDITION[1]))
        if role is Role.CONDITION
        else (low, high)
    )
