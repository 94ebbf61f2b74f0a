"""The safety state machine, at length: python -m tests.benchmarks.invariants [CYCLES] [SEED]"""

import sys
import time
import traceback

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.support.setpoint_machine import SetpointMachine


def main(cycles=300_000, first_seed=0):
    began, batch, violations = time.process_time(), first_seed, 0
    limits = settings(
        max_examples=10,
        stateful_step_count=50,
        database=None,
        phases=[Phase.generate],
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    while SetpointMachine.totals["cycles"] < cycles:
        try:
            run_state_machine_as_test(seed(batch)(SetpointMachine), settings=limits)
        except Exception:
            traceback.print_exc(limit=-1)
            violations += 1
        print(f"Seed {batch}: {SetpointMachine.totals['cycles']:,} cycles so far", file=sys.stderr)
        batch += 1
    totals = ", ".join(f"{count:,} {what}" for what, count in SetpointMachine.totals.most_common())
    print(f"{violations} violations in {time.process_time() - began:.0f} s of CPU: {totals}")
    return min(violations, 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
