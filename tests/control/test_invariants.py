from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.support.machine import PlantMachine


def test_no_sequence_of_loads_faults_and_restarts_breaks_a_safety_rule():
    run_state_machine_as_test(
        PlantMachine,
        settings=settings(max_examples=12, stateful_step_count=20, phases=[Phase.generate]),
    )
    assert PlantMachine.totals["starts"] > 10
    assert PlantMachine.totals["stops"] > 10
