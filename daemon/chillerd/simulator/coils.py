"""The building's coils: warmer supply water opens their valves, and draws more flow."""

_AIR_C = 24.0
_WORST_COIL, _SPREAD = 1.05, 0.1  # its load against the building's, and how much less each next has


def extra_flow(supply_c: float, design_c: float) -> float:
    """The flow for a given load, as a multiple of that with water at the design temperature."""
    return ((_AIR_C - design_c) / max(_AIR_C - supply_c, 1.0)) ** 2


def valve_position(number: int, load_share: float, supply_c: float, design_c: float) -> float:
    """`load_share` is the building's load, over the plant's capacity."""
    own_share = load_share * _WORST_COIL * (1 - _SPREAD) ** number
    return min(own_share * extra_flow(supply_c, design_c), 1.0)
