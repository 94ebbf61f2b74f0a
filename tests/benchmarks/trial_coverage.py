"""How often the trial's 90% interval holds the true saving, on 200 seeded made-up trials."""

import numpy as np

from chillerd.analysis.trial_estimate import estimate
from tests.support.trials import NOISES, made_up_trial

TRIALS = 200


def main():
    print("noise           days  saving  held  excludes 0  mean estimate  half-width")
    for noise, days in [*((noise, 56) for noise in NOISES), ("hours and days", 14)]:
        for saving in (0, 0.03):
            trials = (made_up_trial(seed, saving, days=days, noise=noise) for seed in range(TRIALS))
            found = [estimate(trial) for trial in trials]
            held = np.mean([e.low <= saving <= e.high for e in found])
            shown = np.mean([e.shown for e in found])
            mean, half = np.mean([(e.saving, e.high - e.saving) for e in found], axis=0)
            print(
                f"{noise:15} {days:4} {saving:7.0%} {held:5.1%} {shown:11.1%}"
                f" {mean:14.2%} {half:11.2%}"
            )


if __name__ == "__main__":
    main()
