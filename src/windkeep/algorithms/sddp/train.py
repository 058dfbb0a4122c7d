"""The SDDP loop, for outcomes that follow a hidden Markov model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from time import thread_time

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.log import Iteration, Log, Memory
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.forward_paths import ForwardPaths, TypicalPaths
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.plan import start_from_plan
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.risk import Expectation, RiskMeasure
from windkeep.algorithms.sddp.sampling import EveryOutcome, Sampler, sampling_error
from windkeep.algorithms.stopping import StoppingRule
from windkeep.arrays import Floats, Ints

SPOT_CHECKS = 8


@dataclass(frozen=True)
class GapCheck:
    every: int
    paths: int


@dataclass(frozen=True)
class Sddp:
    """Without sampling, the first-stage value is a lower bound on the optimum for the chain.

    No initial bound on future cost is needed. A step without cuts is myopic, and a backward
    pass gives every information state a cut before the step ahead of it is solved.

    `survey` holds states at which every step gets cuts before the first forward pass. Forward
    passes seldom reach the states of a bad day, and cuts from elsewhere are far too hopeful there.

    `starts_from_plan` counts only where the chain is certain.
    """

    stop: Sequence[StoppingRule]
    regularizer: Regularizer | None = None
    forward_paths: ForwardPaths = field(default_factory=TypicalPaths)
    sampler: Sampler = field(default_factory=EveryOutcome)
    risk: RiskMeasure = field(default_factory=Expectation)
    gap_check: GapCheck | None = None
    survey: Floats | None = None
    paths_per_iteration: int = 1
    starts_from_plan: bool = False

    def train(
        self,
        policy: CutPolicy,
        rng: Generator,
        observe: Callable[[Log], None] = lambda log: None,
        memory: Memory | None = None,
    ) -> Log:
        """Add cuts to `policy` until a stopping rule is met."""
        memory = {} if memory is None else memory
        # Gap checks draw from a stream of their own, so that they leave the training as it is.
        rng, gap_rng = memory.setdefault("streams", rng.spawn(2))
        log: Log = memory.setdefault("log", [])
        visited = memory.setdefault("visited", [None] * self.paths_per_iteration)
        self.sampler.start(memory.setdefault("sampler", {}))
        while not any(rule.is_met(log) for rule in self.stop):
            started = thread_time() - (log[-1].seconds if log else 0.0)
            if not log:
                self._begin(policy, rng)
            if self.regularizer and self.regularizer.is_over(log):
                memory["is_closing"] = True
            if memory.get("is_closing"):
                visited[:] = [None] * self.paths_per_iteration
            visited[:], costs = zip(
                *(self._forward(policy, len(log), last, rng) for last in visited)
            )
            value = self._backward(policy, list(np.stack(visited, axis=1)), rng)
            log.append(Iteration(thread_time() - started, value, float(np.mean(costs))))
            if self.gap_check and len(log) % self.gap_check.every == 0:
                log[-1] = replace(log[-1], gap=bellman_gap(policy, self.gap_check.paths, gap_rng))
            observe(log)
        return log

    def _begin(self, policy: CutPolicy, rng: Generator) -> None:
        if self.starts_from_plan and policy.process.chain.is_certain:
            start_from_plan(policy)
        if self.survey is not None:
            self._backward(policy, [self.survey] * len(policy.cuts), rng)

    def _forward(
        self, policy: CutPolicy, iteration: int, incumbent: Floats | None, rng: Generator
    ) -> tuple[Floats, float]:
        """The state after each step of one path, and the path's cost."""
        problem, chain = policy.problem, policy.process.chain
        last = len(problem.stages) - 1
        state, visited, cost = problem.initial_state, [], 0.0
        for step, drawn in enumerate(self.forward_paths.draw(chain, iteration, rng)[:, None]):
            steer = None
            if policy.anchor and iteration == 0:
                steer = policy.anchor.pull(step)
            elif self.regularizer and incumbent is not None and step < last:
                steer = self.regularizer.penalty(
                    iteration, state, incumbent[step], problem.state_scale
                )
            outcomes = chain.steps[step]
            found = policy.explore(
                step, state, outcomes.posterior[drawn], outcomes.values[drawn], steer
            )
            state = found.state[0]
            visited.append(state)
            cost += found.cost[0]
        return np.array(visited), cost

    def _backward(self, policy: CutPolicy, states: list[Floats], rng: Generator) -> float:
        """Cut at each step's states. One sweep serves all information states, by reweighting."""
        steps = policy.process.chain.steps
        for step in range(len(steps) - 1, 0, -1):
            for state in states[step - 1]:
                sample = self.sampler.draw(policy, step, state, rng)
                checked = spot_checks(len(sample.chosen), rng)
                found = policy.sweep(step, state, sample.chosen, checked)
                weights = self.risk.reweight(sample.weights, found.value)
                values, slopes = weights @ found.value, weights @ found.slope
                if self.sampler.has_control_variate:
                    value_error, slope_error = sampling_error(policy, step, state, sample)
                    values, slopes = values - value_error, slopes - slope_error
                policy.cuts[step - 1].add(state, values, slopes)
                self.sampler.learn(policy, step, state, sample, found.value)
        first = policy.sweep(0, policy.problem.initial_state)
        return float(self.risk.reweight(steps[0].probability, first.value)[0] @ first.value)


def spot_checks(count: int, rng: Generator) -> Ints:
    """The solves of a sweep that are held to all lazy rows: both extremes, and a shifting comb.

    A row that is missed only weakens the cut, and a later sweep finds it.
    """
    comb = (np.arange(-1, SPOT_CHECKS - 1) + rng.random()) * count / (SPOT_CHECKS - 2)
    return np.minimum(np.maximum(comb, 0), count - 1).astype(int)
