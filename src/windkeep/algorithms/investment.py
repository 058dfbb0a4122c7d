"""Choose what to build, to minimize investment cost plus operating cost over some scenarios.

Each scenario gives Benders cuts on its cost, which a master problem weighs against the investment
cost. Trial points come from the level method: each is the nearest point that the cuts predict will
close half the gap.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import sparse

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.arrays import Bools, Floats
from windkeep.lp.highs import LinearProgram

# A scenario maps a point to a lower bound on the cost there, and to that bound's slopes.
Scenario = Callable[[Floats], tuple[float, Floats]]

CLOSE_SHARE = 0.01  # of the benefit: within it, the master's own optimum is tried
SETTLED_SHARE = 1e-5
NOISE_SHARE = 1e-8  # of the operating cost
SETTLED_ROUNDS = 3
NOTHING_EVERY_ROUNDS = 5  # building nothing is the base of all savings, so it is solved again


@dataclass(frozen=True)
class Choices:
    """The feasible set 0 ≤ x ≤ upper, rows @ x ≤ limits. It includes zero, which builds nothing."""

    cost: Floats
    upper: Floats
    rows: Floats
    limits: Floats
    is_integer: Bools
    weights: Floats  # of each variable, in the level method's distance


def by_training(
    policy: CutPolicy, sddp: Sddp, state: Floats, rng: Generator
) -> tuple[float, Floats]:
    """Train further from `state`, and return its value and slopes. Earlier cuts stay valid."""
    policy.problem = replace(policy.problem, initial_state=state)
    sddp.train(policy, rng)
    first, (probability,) = policy.sweep(0, state), policy.process.chain.steps[0].probability
    return float(probability @ first.value), probability @ first.slope


def by_foresight(lp: PerfectForesight, path: Floats, state: Floats) -> tuple[float, Floats]:
    lp.replan(0, state, path)
    return lp.value_and_slopes()


def _no_cost(point: Floats) -> tuple[float, Floats]:
    return 0.0, np.zeros(len(point))


class Investment:
    """The master problem, which minimizes the cost of building plus that of all scenarios.

    Each scenario's cost is kept as the change from its cost with nothing built. A convex cost that
    the scenarios have `counted_twice` is subtracted. The search replaces it by its tangent at the
    best point so far, which is the convex-concave procedure, and finds a local optimum.
    """

    def __init__(
        self, choices: Choices, scenarios: Sequence[Scenario], counted_twice: Scenario = _no_cost
    ) -> None:
        self.choices, self._scenarios, self._counted_twice = choices, scenarios, counted_twice
        self.nothing = np.zeros(len(choices.cost))
        self._twice_at_nothing = counted_twice(self.nothing)[0]
        self._cost = choices.cost  # minus the slopes of that tangent
        self._base = np.array([scenario(self.nothing)[0] for scenario in scenarios])
        self._intercepts = np.zeros((0, len(scenarios)))  # (trial, scenario)
        self._slopes = np.zeros((0, len(scenarios), len(self.nothing)))
        self.learn(self.nothing)

    def learn(self, point: Floats) -> None:
        values, slopes = map(np.array, zip(*(scenario(point) for scenario in self._scenarios)))
        self._intercepts = np.vstack([self._intercepts, values - self._base - slopes @ point])
        self._slopes = np.concatenate([self._slopes, slopes[None]])

    def saving(self, point: Floats) -> float:
        """Return the operating cost that `point` saves, according to the cuts."""
        saved_twice = self._twice_at_nothing - self._counted_twice(point)[0]
        return self._running(self.nothing) - self._running(point) - saved_twice

    def search(self, start: Floats, rounds: int) -> Floats:
        tried, incumbent, settled_rounds = [self.nothing, start], start, 0
        self.learn(start)
        for number in range(1, rounds + 1):
            if number % NOTHING_EVERY_ROUNDS == 0:
                self.learn(self.nothing)
            self._cost = self.choices.cost - self._counted_twice(incumbent)[1]
            optimum = self._least()
            incumbent, bound = min(tried, key=self._total), self._total(optimum)
            gap, benefit = self._total(incumbent) - bound, self._total(self.nothing) - bound
            trial = optimum
            if gap > CLOSE_SHARE * benefit + self._noise:
                trial = self._nearest(incumbent, bound + gap / 2)
            self.learn(trial)
            tried.append(trial)
            is_settled = self._total(trial) - bound <= SETTLED_SHARE * benefit + self._noise
            settled_rounds = settled_rounds + 1 if is_settled else 0
            if settled_rounds == SETTLED_ROUNDS:
                break
        # Older trials look better than they are, as they were evaluated with fewer cuts.
        best = min(tried[-max(len(tried) // 4, SETTLED_ROUNDS) :], key=self._total)
        return best if self.pays(best) else self.nothing

    def pays(self, point: Floats) -> bool:
        return self.saving(point) > float(self.choices.cost @ point) + self._noise

    def might_pay(self) -> bool:
        """Return whether the cuts still allow a point to save clearly more than it costs."""
        optimum = self._least()
        cost = float(self.choices.cost @ optimum)
        return self.saving(optimum) > (1 + CLOSE_SHARE) * cost + self._noise

    @property
    def _noise(self) -> float:
        return NOISE_SHARE * float(np.abs(self._base).sum()) + 1e-6

    def _running(self, point: Floats) -> float:
        return float((self._intercepts + self._slopes @ point).max(axis=0).sum())

    def _total(self, point: Floats) -> float:
        return self._running(point) + float(self._cost @ point)

    def _least(self) -> Floats:
        return self._solve(self.nothing, np.inf, is_projection=False)

    def _nearest(self, centre: Floats, level: float) -> Floats:
        return self._solve(centre, level, is_projection=True)

    def _solve(self, centre: Floats, level: float, is_projection: bool) -> Floats:
        """Solve the master program in the point, its distances from `centre` and scenario costs."""
        choices, count, scenarios = self.choices, len(centre), len(self._scenarios)
        unit = max(1.0, float(np.abs(choices.cost).max()))  # of money, to keep the rows well scaled
        point, distance, running = np.split(np.eye(2 * count + scenarios), [count, 2 * count])
        total = self._cost / unit @ point + running.sum(axis=0)
        cuts = (self._slopes / unit @ point - running).reshape(-1, len(total))
        rules = [
            (cuts, -self._intercepts.ravel() / unit),
            (choices.rows @ point, choices.limits),
            (point - distance, centre),
            (-point - distance, -centre),
            (total[None], [level / unit]),
        ]
        limits = np.concatenate([limit for _, limit in rules])
        lp = LinearProgram()
        lp.add_columns(
            choices.weights @ distance if is_projection else total,
            lower=np.append(np.zeros(2 * count), np.full(scenarios, -np.inf)),
            upper=np.append(choices.upper, np.full(count + scenarios, np.inf)),
        )
        rows = sparse.csr_array(np.vstack([rows for rows, _ in rules]))
        lp.add_hard_rows(rows, np.full(len(limits), -np.inf), limits)
        lp.set_integrality(np.flatnonzero(choices.is_integer))
        return np.clip(lp.solve().col_value[:count], 0, choices.upper)
