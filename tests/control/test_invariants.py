import importlib
import pkgutil
from collections import Counter

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

import chillerd
import chillerd_drivers
from chillerd.control.policy import SetpointType
from tests.support.setpoint_machine import SetpointMachine


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")  # the twin uses no other thread
def test_no_sequence_of_loads_faults_glitches_and_restarts_breaks_a_safety_rule():
    # Hypothesis draws on the constants of whatever is imported, so the seed alone fixes nothing.
    for package in (chillerd, chillerd_drivers):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    totals = Counter()
    limits = settings(max_examples=3, stateful_step_count=18, phases=[Phase.generate])
    for way in SetpointType:
        machine = type(way.name, (SetpointMachine,), {"ways": [way], "totals": totals})
        run_state_machine_as_test(machine, settings=limits)
    assert min(totals[what] for what in ("starts", "stops", "glitches", *SetpointType)) > 3, totals
