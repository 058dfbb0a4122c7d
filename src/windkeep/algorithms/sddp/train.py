"""The SDDP loop, for outcomes that follow a hidden Markov model."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.log import Iteration, Log, Observe, Stopwatch, ignore
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.forward_paths import ForwardPaths, TypicalPaths
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.plan import start_from_plan
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sddp.risk import Expectation, RiskMeasure
from windkeep.algorithms.sddp.sampling import EveryOutcome, Sampler, corrected_cuts
from windkeep.algorithms.stopping import StoppingRule
from windkeep.arrays import Floats, Ints

SPOT_CHECKS = 8


@dataclass(frozen=True)
class GapCheck:
    every: int
    paths: int


@dataclass
class SddpRun:
    """All that a training changes, apart from its policy."""

    rng: Generator
    gap_rng: Generator  # of their own, so that gap checks leave the training as it is
    sampler: Sampler
    log: Log = field(default_factory=list)
    incumbents: list[Floats] = field(default_factory=list)  # the last forward passes' states
    is_closing: bool = False  # the regularizer has ended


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

    def train(self, policy: CutPolicy, rng: Generator, observe: Observe = ignore) -> Log:
        """Add cuts to `policy` until a stopping rule is met."""
        return self.resume(policy, self.start(rng), observe)

    def start(self, rng: Generator) -> SddpRun:
        rng, gap_rng = rng.spawn(2)
        return SddpRun(rng, gap_rng, deepcopy(self.sampler))

    def resume(self, policy: CutPolicy, run: SddpRun, observe: Observe = ignore) -> Log:
        log = run.log
        while not any(rule.is_met(log) for rule in self.stop):
            watch = Stopwatch(log)
            if not log:
                self._begin(policy, run)
            if self.regularizer and self.regularizer.is_over(log):
                run.is_closing = True
            passes = [self._forward(policy, run, path) for path in range(self.paths_per_iteration)]
            run.incumbents = [visited for visited, _ in passes]
            value = self._backward(policy, run, list(np.stack(run.incumbents, axis=1)))
            mean_cost = float(np.mean([cost for _, cost in passes]))
            log.append(Iteration(watch.seconds, value, mean_cost))
            if self.gap_check and len(log) % self.gap_check.every == 0:
                gap = bellman_gap(policy, self.gap_check.paths, run.gap_rng)
                log[-1] = replace(log[-1], gap=gap)
            observe(log)
        return log

    def _begin(self, policy: CutPolicy, run: SddpRun) -> None:
        if self.starts_from_plan and policy.process.chain.is_certain:
            start_from_plan(policy)
        if self.survey is not None:
            self._backward(policy, run, [self.survey] * len(policy.cuts))

    def _forward(self, policy: CutPolicy, run: SddpRun, path: int) -> tuple[Floats, float]:
        """The state after each step of one of an iteration's paths, and the path's cost."""
        problem, chain, iteration = policy.problem, policy.process.chain, len(run.log)
        regularizer = self.regularizer if run.incumbents and not run.is_closing else None
        last = len(problem.stages) - 1
        state, visited, cost = problem.initial_state, [], 0.0
        for step, drawn in enumerate(self.forward_paths.draw(chain, iteration, run.rng)[:, None]):
            steer = None
            if policy.anchor and iteration == 0:
                steer = policy.anchor.pull(step)
            elif regularizer and step < last:
                incumbent = run.incumbents[path][step]
                steer = regularizer.penalty(iteration, state, incumbent, problem.state_scale)
            outcomes = chain.steps[step]
            found = policy.explore(
                step, state, outcomes.posterior[drawn], outcomes.values[drawn], steer
            )
            state = found.state[0]
            visited.append(state)
            cost += found.cost[0]
        return np.array(visited), cost

    def _backward(self, policy: CutPolicy, run: SddpRun, states: list[Floats]) -> float:
        """Cut at each step's states, and give the first-stage value."""
        self.cut_back(policy, run, states)
        outcomes, first = (
            policy.process.chain.steps[0],
            policy.sweep(0, policy.problem.initial_state),
        )
        weights = self.risk.reweight(outcomes.probability, first.value)
        return float((outcomes.discount * (weights @ first.value))[0])

    def cut_back(
        self, policy: CutPolicy, run: SddpRun, states: list[Floats], first: int = 0
    ) -> None:
        """From the last step back to `first`. One sweep serves all information states."""
        steps, sampler, rng = policy.process.chain.steps, run.sampler, run.rng
        for step in range(len(steps) - 1, first, -1):
            for state in states[step - 1]:
                sample = sampler.draw(policy, step, state, rng)
                checked = spot_checks(len(sample.chosen), rng)
                found = policy.sweep(step, state, sample.chosen, checked)
                weights = self.risk.reweight(sample.weights, found.value)
                if sampler.has_control_variate:
                    values, slopes = corrected_cuts(policy, step, state, sample, found, weights)
                else:
                    values, slopes = weights @ found.value, weights @ found.slope
                discount = steps[step].discount
                policy.cuts[step - 1].add(state, discount * values, (discount * slopes.T).T)
                sampler.learn(policy, step, state, sample, found.value)


def spot_checks(count: int, rng: Generator) -> Ints:
    """The solves of a sweep that are held to all lazy rows: both extremes, and a shifting comb.

    A row that is missed only weakens the cut, and a later sweep finds it.
    """
    teeth = SPOT_CHECKS - 2
    comb = (np.arange(-1, teeth + 1) + rng.random()) * count / teeth  # with one beyond each end
    return np.minimum(np.maximum(comb, 0), count - 1).astype(int)
