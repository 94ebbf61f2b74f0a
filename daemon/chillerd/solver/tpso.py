"""TPSO with better teams.

The swarm is the paper's. What differs is where teams go. Every on/off state has a floor, a power
that it cannot beat, which is cheap to compute; so the first teams take the states with the lowest
floors, and those of a warm start. Their best is polished, and put to the proof. If that turns up
leads, the teams evolve onto them.
"""

import time
from collections.abc import Sequence

import numpy as np

from chillerd.plant.chiller import Loading
from chillerd.solver.branch_and_bound import Proof
from chillerd.solver.model import States
from chillerd.solver.on_off_states import Space
from chillerd.solver.refine import polish
from chillerd.solver.swarm import Best, Seed, Swarm
from chillerd.solver.tuning import Tuning

_WARM_TEAMS = 2  # on earlier states, and as many on the lowest floors, so that none can trap it


class Search:
    def __init__(
        self, space: Space, tuning: Tuning, rng: np.random.Generator, *, patient: bool = True
    ) -> None:
        self._space, self._tuning, self._rng = space, tuning, rng
        self._deadline = time.monotonic() + tuning.time_limit_s
        self._iterations = 0
        self.swarm = Swarm(space, tuning, rng)
        self.proof = Proof(space, self._deadline, patient=patient)

    def run(self, warm: Sequence[Loading]) -> None:
        # A warm start is usually right, so it is put to the proof after its first iteration.
        recalled, period = self._recall(warm), self._tuning.team_period
        price = self._fly(1 if recalled else period, *self._first_teams(recalled))
        leads = self.proof.close(self.swarm.best.power_kw, price)
        if leads and self._iterations < self._tuning.max_iterations:
            self._fly(period, *self._evolve(leads))

    def _first_teams(self, recalled: dict[bytes, list[float]]) -> tuple[States, list[Seed]]:
        """An earlier loading is its team's first particle; one at a common price is the second."""
        openings = self.proof.openings[: _WARM_TEAMS if recalled else self._tuning.teams]
        keys = [on.tobytes() for on in openings]
        keys = list(dict.fromkeys([*keys, *recalled]))
        states = np.frombuffer(b"".join(keys), dtype=bool).reshape(len(keys), -1)
        seeds = [Seed(team, 0, recalled[key]) for team, key in enumerate(keys) if key in recalled]
        if keys[0] not in recalled:
            priced = self._space.priced_loadings(states)
            seeds += [Seed(team, 1, output) for team, output in enumerate(priced)]
        return states, seeds

    def _recall(self, warm: Sequence[Loading]) -> dict[bytes, list[float]]:
        """The first few earlier loadings whose states are still allowed, as outputs."""
        space, recalled = self._space, dict[bytes, list[float]]()
        forced = space.forced.tolist()
        for loading in warm:
            output = [loading.get(c.name, 0.0) * c.capacity for c in space.model.chillers]
            for twins in space.twins:
                shares = sorted([output[i] for i in twins], reverse=True)
                for i, share in zip(twins, shares, strict=True):
                    output[i] = share
            key = bytes([must or made > 0 for must, made in zip(forced, output, strict=True)])
            if key not in recalled and space.allows_one(key):
                recalled[key] = output
                if len(recalled) == _WARM_TEAMS or not space.free:
                    break
        return recalled

    def _evolve(self, leads: list[Best]) -> tuple[States, list[Seed], States]:
        """Equation 9, with the proof's leads in place of random states."""
        tuning = self._tuning
        r4 = self._rng.random(len(self.swarm.states))
        keep, joining = r4 < tuning.threshold_low, int((r4 > tuning.threshold_high).sum())
        leads = leads[: max(tuning.teams - int(keep.sum()) - joining, 1)]
        states = np.array([lead.on for lead in leads] + [self.swarm.best.on] * joining)
        return states, [Seed(team, 0, lead.output) for team, lead in enumerate(leads)], keep

    def _fly(
        self, iterations: int, states: States, seeds: list[Seed], keep: States | None = None
    ) -> float:
        """Fly the teams, and polish their best. Returns its marginal price."""
        swarm, tuning = self.swarm, self._tuning
        swarm.regroup(states, seeds, keep)
        for _ in range(iterations):
            swarm.step()
            self._iterations += 1
            if self._iterations >= tuning.max_iterations or time.monotonic() > self._deadline:
                break
        on = swarm.best.on
        output = swarm.best.output[on].tolist()
        power_kw, price = polish(self._space.rows(on), output)
        swarm.evaluations += 1
        swarm.remember(Best.of(power_kw, on, output))
        return price
