"""What the solver is asked, and what it answers."""

from dataclasses import dataclass, field

from chillerd.plant.chiller import Chiller, Loading
from chillerd.plant.sharing import Band

MAX_CHILLERS = 200


@dataclass(frozen=True, slots=True)
class Problem:
    """Meet `load` with the least power. The staging rules arrive as the other fields.

    A load that no allowed set can meet exactly gets the least output above it. A load,
    `min_capacity`, `min_flow` or `min_running` beyond what is allowed to run gets all that is.
    """

    chillers: tuple[Chiller, ...]
    """Of identical chillers, those running in the first warm loading lead, then the earlier."""
    load: float
    must_run: frozenset[str] = frozenset()
    must_stay_off: frozenset[str] = frozenset()
    min_capacity: float = 0.0
    """The least that the running chillers' `max_output` may add up to: load plus reserve."""
    min_running: int = 0
    flows: tuple[float, ...] = ()
    """One for each chiller (see `plant.sharing`). `min_flow` and `band` need them."""
    min_flow: float = 0.0
    """The least that the running chillers' flows may add up to."""
    band: Band | None = None
    """Keeps each running chiller to `band.ranges` of those that run. None: any loading."""
    max_running: int | None = None
    """No more than this many run, unless `must_run` names more. None: no limit."""


@dataclass(frozen=True, slots=True)
class Dispatch:
    """A loading of the plant, its power, and a bound that no loading can beat."""

    load: float
    plr: dict[str, float]
    """Every chiller by name; a stopped one is 0."""
    power_kw: float
    lower_bound_kw: float
    unmet_load: float
    surplus_load: float
    evaluations: int
    solve_ms: float
    _best_states: tuple[Loading, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True, slots=True)
class Solution:
    """What a search found."""

    plr: dict[str, float]
    """Every chiller by name; a stopped one is 0."""
    power_kw: float
    unmet_load: float
    surplus_load: float
    evaluations: int
    best_states: tuple[Loading, ...]
    """A few of the best on/off states with their loadings, best first: the next warm start."""
    gap: float | None = None
    """The most, as a fraction, by which `power_kw` can exceed the optimum. None: not proven."""


class SolverError(Exception):
    """A search failed, or gave a loading that does not meet the load."""
