"""The SDDP loop, for outcomes that follow a hidden Markov model."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.foresight import start_from_plan
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.cutting import cut
from windkeep.algorithms.sddp.forward_paths import ForwardPaths
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.passes import Passes, Sweeps, Walk, spot_checks
from windkeep.algorithms.sddp.regularization import NO_CHORDS, Regularizer, around
from windkeep.algorithms.sddp.risk import EXPECTATION, RiskMeasure, measured
from windkeep.algorithms.sddp.routes import Route
from windkeep.algorithms.sddp.sampling import Sampler, draw
from windkeep.algorithms.stopping import (
    NEVER,
    Deadline,
    Iteration,
    Log,
    Observe,
    OutOfTime,
    StoppingRule,
    Stopwatch,
    ignore,
    solves_made,
)
from windkeep.arrays import Floats, Ints, for_compiled

SELECT_EVERY = 10  # iterations
IDLE_SELECTIONS = 5  # after which sweeps leave out a cut that has not been binding


@dataclass(frozen=True)
class GapCheck:
    every: int
    paths: int


@dataclass
class SddpRun:
    """The state of a training run, apart from its policy."""

    rng: Generator
    gap_rng: Generator  # a separate stream, so that gap checks leave the training as it is
    sampler: Sampler
    log: Log = field(default_factory=list)
    incumbents: list[Floats] = field(default_factory=list)  # the last forward passes' states
    is_closing: bool = False  # the regularizer has ended


@dataclass(frozen=True)
class Sddp:
    """The SDDP method. Without sampling, its first-stage value is a lower bound for the chain.

    A step without cuts is myopic, and a backward pass gives every information state a cut before
    the step ahead of it is solved. So only the last step of a cycle needs a first cut beforehand.

    `initial_cut_states` holds states at which every step gets cuts before the first forward pass.
    Forward passes seldom reach the states of a bad day, where cuts from elsewhere are far too
    optimistic.

    `starts_from_plan` applies only if the chain is deterministic.
    """

    stop: Sequence[StoppingRule]
    regularizer: Regularizer | None = None
    forward_paths: ForwardPaths = field(default_factory=ForwardPaths)
    sampler: Sampler = field(default_factory=Sampler)
    risk: RiskMeasure | list[RiskMeasure] = EXPECTATION  # for all steps, or for each
    gap_check: GapCheck | None = None
    initial_cut_states: Floats | None = None
    paths_per_iteration: int = 1
    starts_from_plan: bool = False
    threads: int = 1  # results do not depend on this
    deadline: Deadline = NEVER

    def train(self, policy: CutPolicy, rng: Generator, observe: Observe = ignore) -> Log:
        """Add cuts to `policy` until a stopping rule is met."""
        return self.resume(policy, self.start(rng), observe)

    def start(self, rng: Generator) -> SddpRun:
        rng, gap_rng = rng.spawn(2)
        return SddpRun(rng, gap_rng, deepcopy(self.sampler))

    def resume(self, policy: CutPolicy, run: SddpRun, observe: Observe = ignore) -> Log:
        log, passes = run.log, Passes(policy, run.sampler, self.threads, self.deadline, self.risk)
        while not any(rule.is_met(log) for rule in self.stop):
            stopwatch, others = Stopwatch(log), policy.count.solves - solves_made(log)
            try:
                mean_cost = self._iterate(passes, run)
            except OutOfTime:
                # The cuts so far are valid, but give a bound only once they reach the first step.
                return log or [Iteration(stopwatch.seconds, -np.inf, np.nan)]
            value, solves = _first_stage_value(passes), policy.count.solves - others
            log.append(Iteration(stopwatch.seconds, value, mean_cost, solves=solves))
            if self.gap_check and len(log) % self.gap_check.every == 0:
                with suppress(OutOfTime):
                    gap = bellman_gap(policy, self.gap_check.paths, run.gap_rng, self.deadline)
                    log[-1] = replace(log[-1], gap=gap)
            observe(log)
        return log

    def _iterate(self, passes: Passes, run: SddpRun) -> float:
        """Run the forward and backward passes once, and return the forward paths' mean cost."""
        if not run.log:
            self._begin(passes, run)
        if self.regularizer and self.regularizer.is_over(run.log):
            run.is_closing = True
        chain = passes.policy.process.chain
        route = Route.draw(chain, run.rng)
        paths = range(self.paths_per_iteration)
        walks = [self._forward(passes, run, route.steps, path) for path in paths]
        run.incumbents = [walk.states[1:] for walk in walks]
        cut_back(passes, run.rng, route.steps, np.stack(run.incumbents, axis=1))
        if len(run.log) % SELECT_EVERY == SELECT_EVERY - 1:
            for cuts in {passes.policy.cuts[step] for step in passes.compiled_steps}:
                cuts.select(IDLE_SELECTIONS)
        costs = [route.discounted_sum(chain, walk.drawn, walk.costs) for walk in walks]
        return sum(costs) / len(costs)

    def _begin(self, passes: Passes, run: SddpRun) -> None:
        policy, count = passes.policy, len(passes.policy.cuts)
        if self.starts_from_plan and policy.process.chain.is_certain:
            start_from_plan(policy)
        if self.initial_cut_states is not None:
            states = np.tile(self.initial_cut_states, (count, 1, 1))
            cut_back(passes, run.rng, np.arange(count), states)

    def _forward(self, passes: Passes, run: SddpRun, steps: Ints, path: int) -> Walk:
        """Run the forward pass for one of an iteration's paths."""
        policy, iteration, count = passes.policy, len(run.log), len(steps)
        problem, chain = policy.problem, policy.process.chain.along(steps)
        drawn = self.forward_paths.draw(chain, iteration, run.rng)
        states = np.tile(for_compiled(problem.initial_state), (count + 1, 1))
        walk = Walk(steps, drawn, states, np.empty(count))
        anchor = policy.anchor if iteration == 0 else None
        chords, incumbent = NO_CHORDS, walk.states
        if self.regularizer and run.incumbents and not run.is_closing:
            chords = self.regularizer.chords(iteration, problem.state_scale)
            incumbent = run.incumbents[path]
        # The compiled pass cannot apply an anchor. It yields the visits that it cannot solve.
        left = range(count) if anchor else passes.forward(walk, chords, incumbent)
        for visit in left:
            state = walk.states[visit]
            proximal = anchor.pull(visit) if anchor else None
            if chords is not NO_CHORDS and visit < count - 1:
                proximal = around(chords, state, incumbent[visit])
            outcomes, seen = chain.steps[visit], drawn[[visit]]
            found = policy.explore(
                int(steps[visit]), state, outcomes.posterior[seen], outcomes.values[seen], proximal
            )
            walk.states[visit + 1], walk.costs[visit] = found.state[0], found.cost[0]
        return walk


def cut_back(passes: Passes, rng: Generator, steps: Ints, states: Floats) -> None:
    """Run a backward pass at the outgoing `states` of `steps`, given as (visit, path, state)."""
    _, paths, width = states.shape
    swept = np.repeat(steps[:0:-1], paths)
    in_turn = for_compiled(states[: len(steps) - 1][::-1].reshape(len(swept), width))
    owners = max(len(cuts.count) for cuts in passes.policy.cuts)
    shifts = rng.random(len(swept))
    uniforms = rng.random((len(swept), owners * passes.sampling.draws_per_state))
    sweeps = Sweeps(swept, in_turn, shifts, uniforms, passes.sampling)
    for number in passes.backward(sweeps):
        _sweep(passes, sweeps, number)


def _first_stage_value(passes: Passes) -> float:
    """Return the value under all cuts, so that deactivating some cannot make it fall."""
    policy = passes.policy
    found = policy.sweep(0, policy.problem.initial_state)
    return float(measured(passes.risks[0], policy.process.chain.steps[0], found.value)[0])


def _sweep(passes: Passes, sweeps: Sweeps, number: int) -> None:
    """Do one sweep as the compiled pass would, but through the step's solver."""
    policy, step, state = passes.policy, int(sweeps.step[number]), sweeps.state[number]
    own, before = passes.backward_part(step), policy.cuts[step - 1].arrays
    sample = draw(sweeps.sampling, own.mixtures, own.probability, state, sweeps.uniforms[number])
    checked = spot_checks(len(sample.chosen), sweeps.shift[number])
    found = policy.minorants(step, state, sample.chosen, checked)
    cut(own, sweeps.sampling, state, sample, found.value, found.slope, before)
    if not sweeps.sampling.draws_per_state:
        policy.cut_at_point(step, state, partial(measured, own.risk))
    passes.sampler.note(step)
