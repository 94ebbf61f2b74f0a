from contextlib import ExitStack

import pytest

from tests.support.site import Site

QUICK = {"load_average_s": 0, "stage_delay_s": 0, "min_on_s": 120, "min_off_s": 120}


@pytest.fixture
def site(state_dir):
    """Builds a rig over sockets, with short timers, and lets it settle."""
    with ExitStack() as stack:

        def build(tables, *, load=1440, settle=8, **quirks):
            tables["control"] = QUICK | {"max_starts_per_hour": 0} | tables["control"]
            rig = stack.enter_context(Site(tables, state_dir, load, **quirks))
            if settle:
                rig.run(cycles=settle)
                rig.forget()
            return rig

        yield build
