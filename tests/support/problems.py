"""Small problems under every constraint, for property tests."""

import math

from hypothesis import strategies as st

from chillerd import Chiller
from chillerd.plant.sharing import Band
from chillerd.solver.problem import Problem
from tests.support.optimum import PAPER_CHILLERS

BANDS = {
    "target": None,
    "none": Band(0, 0),
    "temperature": Band(2, 2),
    "limit": Band(math.inf, 0.5),
}
SHARES = st.integers(0, 1100).map(lambda n: n / 1000)

_RANGES = st.sampled_from([(0.3, 1.0), (0.3, 1.0), (0.5, 0.9), (0.85, 1.1), (1.0, 1.0)])
_MODELS = st.tuples(st.sampled_from(PAPER_CHILLERS), _RANGES, st.sampled_from([0, 0, 60]))


@st.composite
def plants(draw):
    """Up to four chillers, often with twins among them."""
    models = draw(st.lists(_MODELS, min_size=1, max_size=4))
    models += [models[0]] * draw(st.integers(0, 4 - len(models)))
    return tuple(
        Chiller(f"CH-{i}", c.capacity, c.curve, min_plr=low, max_plr=high, auxiliary_kw=pumps_kw)
        for i, (c, (low, high), pumps_kw) in enumerate(models)
    )


@st.composite
def problems(draw):
    chillers = draw(plants())
    roles = {c.name: draw(st.sampled_from(["free", "free", "on", "off"])) for c in chillers}
    load = draw(SHARES) * sum(c.max_output for c in chillers)
    flows = tuple(c.capacity / draw(st.sampled_from([5.5, 5.5, 4, 7])) for c in chillers)
    return Problem(
        chillers,
        load,
        must_run=frozenset(name for name in roles if roles[name] == "on"),
        must_stay_off=frozenset(name for name in roles if roles[name] == "off"),
        min_capacity=load * draw(st.sampled_from([1, 1.05, 1.5])),
        min_running=draw(st.integers(0, 3)),
        flows=flows,
        min_flow=sum(flows) * draw(st.sampled_from([0, 0, 0.3, 0.6, 1.1])),
        band=draw(st.sampled_from([*BANDS.values(), Band(0.5, 0.5)])),
        max_running=draw(st.sampled_from([None, None, 0, 1, 2, 2, 3])),
    )
