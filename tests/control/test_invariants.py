from collections import Counter

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from chillerd.control.commands import Setpoint
from tests.support.machine import PlantMachine


@pytest.mark.parametrize("way", Setpoint)
def test_no_sequence_of_loads_faults_glitches_and_restarts_breaks_a_safety_rule(way):
    machine = type("Machine", (PlantMachine,), {"ways": [way], "totals": Counter()})
    run_state_machine_as_test(
        machine, settings=settings(max_examples=4, stateful_step_count=20, phases=[Phase.generate])
    )
    assert machine.totals["starts"] > 0
