"""The SDDP loop, for outcomes that follow a hidden Markov model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.log import Iteration, Log
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.stopping import StoppingRule
from windkeep.arrays import Floats


@dataclass(frozen=True)
class GapCheck:
    every: int
    paths: int


@dataclass(frozen=True)
class Sddp:
    """The first-stage value is a lower bound on the optimum for the process's chain.

    No initial bound on future cost is needed. A step without cuts is myopic, and a backward
    pass gives every information state a cut before the step ahead of it is solved.

    `survey` holds states at which every step gets cuts before the first forward pass. Forward
    passes seldom reach the states of a bad day, and cuts from elsewhere are far too hopeful there.
    """

    stop: Sequence[StoppingRule]
    regularizer: Regularizer | None = None
    gap_check: GapCheck | None = None
    survey: Floats | None = None

    def train(
        self, policy: CutPolicy, rng: Generator, observe: Callable[[Log], None] = lambda log: None
    ) -> Log:
        """Add cuts to `policy` until a stopping rule is met."""
        # Gap checks draw from a stream of their own, so that they leave the training as it is.
        rng, gap_rng = rng.spawn(2)
        log: Log = []
        visited, seconds = None, 0.0
        while not any(rule.is_met(log) for rule in self.stop):
            started = perf_counter()
            if not log and self.survey is not None:
                self._backward(policy, [self.survey] * len(policy.cuts))
            visited, cost = self._forward(policy, len(log), visited, rng)
            value = self._backward(policy, list(visited[:, None]))
            seconds += perf_counter() - started
            log.append(Iteration(seconds, value, cost))
            if self.gap_check and len(log) % self.gap_check.every == 0:
                log[-1] = replace(log[-1], gap=bellman_gap(policy, self.gap_check.paths, gap_rng))
            observe(log)
        return log

    def _forward(
        self, policy: CutPolicy, iteration: int, incumbent: Floats | None, rng: Generator
    ) -> tuple[Floats, float]:
        """The state after each step of one path, and the path's cost."""
        problem, chain = policy.problem, policy.process.chain
        last = len(problem.stages) - 1
        state, visited, cost = problem.initial_state, [], 0.0
        for step, drawn in enumerate(chain.sample_numbers(1, rng).T):
            steer = None
            if self.regularizer and incumbent is not None and step < last:
                steer = self.regularizer.penalty(
                    iteration, state, incumbent[step], problem.state_scale
                )
            outcomes = chain.steps[step]
            found = policy.decide(
                step, state, outcomes.posterior[drawn], outcomes.values[drawn], steer
            )
            state = found.state[0]
            visited.append(state)
            cost += found.cost[0]
        return np.array(visited), cost

    def _backward(self, policy: CutPolicy, states: list[Floats]) -> float:
        """Cut at each step's states. One sweep serves all information states, by reweighting."""
        steps = policy.process.chain.steps
        for step in range(len(steps) - 1, 0, -1):
            for state in states[step - 1]:
                weights, found = steps[step].probability, policy.sweep(step, state)
                policy.cuts[step - 1].add(state, weights @ found.value, weights @ found.slope)
        first = policy.sweep(0, policy.problem.initial_state)
        return float(steps[0].probability[0] @ first.value)
