"""The SDDP loop, for outcomes that follow a hidden Markov model."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.foresight import start_from_plan
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.cutting import cut
from windkeep.algorithms.sddp.forward_paths import ForwardPaths
from windkeep.algorithms.sddp.gap import bellman_gap
from windkeep.algorithms.sddp.passes import Passes, Sweeps, Walk, spot_checks
from windkeep.algorithms.sddp.regularization import NO_CHORDS, Regularizer, around
from windkeep.algorithms.sddp.risk import EXPECTATION, MeanCvar, reweighted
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
from windkeep.arrays import Floats, for_compiled

SELECT_EVERY = 10  # iterations
IDLE_SELECTIONS = 5  # after which sweeps leave out a cut that has not bound


@dataclass(frozen=True)
class GapCheck:
    every: int
    paths: int


@dataclass
class SddpRun:
    """All that a training changes, apart from its policy."""

    rng: Generator
    gap_rng: Generator  # a separate stream, so that gap checks leave the training as it is
    sampler: Sampler
    log: Log = field(default_factory=list)
    incumbents: list[Floats] = field(default_factory=list)  # the last forward passes' states
    is_closing: bool = False  # the regularizer has ended


@dataclass(frozen=True)
class Sddp:
    """The SDDP method. Without sampling, its first-stage value is a lower bound for the chain.

    No initial bound on the cost-to-go is needed. A step without cuts is myopic, and a backward
    pass gives every information state a cut before the step ahead of it is solved.

    `initial_cut_states` holds states at which every step gets cuts before the first forward pass.
    Forward passes seldom reach the states of a bad day, where cuts from elsewhere are far too
    optimistic.

    `starts_from_plan` counts only where the chain is certain.
    """

    stop: Sequence[StoppingRule]
    regularizer: Regularizer | None = None
    forward_paths: ForwardPaths = field(default_factory=ForwardPaths)
    sampler: Sampler = field(default_factory=Sampler)
    risk: MeanCvar = EXPECTATION
    gap_check: GapCheck | None = None
    initial_cut_states: Floats | None = None
    paths_per_iteration: int = 1
    starts_from_plan: bool = False
    threads: int = 1  # they change nothing but the time
    deadline: Deadline = NEVER

    def train(self, policy: CutPolicy, rng: Generator, observe: Observe = ignore) -> Log:
        """Add cuts to `policy` until a stopping rule is met."""
        return self.resume(policy, self.start(rng), observe)

    def start(self, rng: Generator) -> SddpRun:
        rng, gap_rng = rng.spawn(2)
        return SddpRun(rng, gap_rng, deepcopy(self.sampler))

    def resume(self, policy: CutPolicy, run: SddpRun, observe: Observe = ignore) -> Log:
        log, passes = run.log, Passes(policy, run.sampler, self.threads, self.deadline)
        while not any(rule.is_met(log) for rule in self.stop):
            stopwatch, others = Stopwatch(log), policy.count.solves - solves_made(log)
            try:
                mean_cost = self._iterate(passes, run)
            except OutOfTime:
                # The cuts so far are valid, but give a bound only once they reach the first step.
                return log or [Iteration(stopwatch.seconds, -np.inf, np.nan)]
            value, solves = self._first_stage_value(policy), policy.count.solves - others
            log.append(Iteration(stopwatch.seconds, value, mean_cost, solves=solves))
            if self.gap_check and len(log) % self.gap_check.every == 0:
                with suppress(OutOfTime):
                    gap = bellman_gap(policy, self.gap_check.paths, run.gap_rng, self.deadline)
                    log[-1] = replace(log[-1], gap=gap)
            observe(log)
        return log

    def _iterate(self, passes: Passes, run: SddpRun) -> float:
        """Go forward and back once, and return the forward paths' mean cost."""
        if not run.log:
            self._begin(passes, run)
        if self.regularizer and self.regularizer.is_over(run.log):
            run.is_closing = True
        walks = [self._forward(passes, run, path) for path in range(self.paths_per_iteration)]
        run.incumbents = [walk.states[1:] for walk in walks]
        self.cut_back(passes, run.rng, np.stack(run.incumbents, axis=1))
        if passes.is_compiled and len(run.log) % SELECT_EVERY == SELECT_EVERY - 1:
            for cuts in passes.policy.cuts:
                cuts.select(IDLE_SELECTIONS)
        return float(np.mean([walk.costs.sum() for walk in walks]))

    def _begin(self, passes: Passes, run: SddpRun) -> None:
        policy = passes.policy
        if self.starts_from_plan and policy.process.chain.is_certain:
            start_from_plan(policy)
        if self.initial_cut_states is not None:
            self.cut_back(
                passes, run.rng, np.tile(self.initial_cut_states, (len(policy.cuts), 1, 1))
            )

    def _forward(self, passes: Passes, run: SddpRun, path: int) -> Walk:
        """Run the forward pass for one of an iteration's paths."""
        policy, iteration = passes.policy, len(run.log)
        problem, chain = policy.problem, policy.process.chain
        count, drawn = len(chain.steps), self.forward_paths.draw(chain, iteration, run.rng)
        walk = Walk(
            drawn, np.tile(for_compiled(problem.initial_state), (count + 1, 1)), np.empty(count)
        )
        anchor = policy.anchor if iteration == 0 else None
        chords, incumbent = NO_CHORDS, walk.states
        if self.regularizer and run.incumbents and not run.is_closing:
            chords = self.regularizer.chords(iteration, problem.state_scale)
            incumbent = run.incumbents[path]
        # The compiled pass knows no anchor. It does all the steps that it does not yield.
        left = range(count) if anchor else passes.forward(walk, chords, incumbent)
        for step in left:
            state = walk.states[step]
            proximal = anchor.pull(step) if anchor else None
            if chords is not NO_CHORDS and step < count - 1:
                proximal = around(chords, state, incumbent[step])
            outcomes, seen = chain.steps[step], drawn[[step]]
            found = policy.explore(
                step, state, outcomes.posterior[seen], outcomes.values[seen], proximal
            )
            walk.states[step + 1], walk.costs[step] = found.state[0], found.cost[0]
        return walk

    def cut_back(self, passes: Passes, rng: Generator, states: Floats, first: int = 0) -> None:
        """Cut at `states`, as (step, path, state), from the last step but one back to `first`."""
        count = len(passes.policy.cuts)
        _, paths, width = states.shape
        steps = np.repeat(np.arange(count - 1, first, -1), paths)
        in_turn = for_compiled(states[first : count - 1][::-1].reshape(len(steps), width))
        owners = max(len(cuts.count) for cuts in passes.policy.cuts)
        shifts = rng.random(len(steps))
        uniforms = rng.random((len(steps), owners * passes.sampling.draws_per_state))
        sweeps = Sweeps(steps, in_turn, shifts, uniforms, passes.sampling, self.risk)
        for number in passes.backward(sweeps):
            _sweep(passes, sweeps, number)

    def _first_stage_value(self, policy: CutPolicy) -> float:
        """Return the value under all cuts, so that deactivating some cannot make it fall."""
        outcomes = policy.process.chain.steps[0]
        found = policy.sweep(0, policy.problem.initial_state)
        weights = reweighted(self.risk, outcomes.arrays[1], found.value)
        return float((outcomes.discount * (weights @ found.value))[0])


def _sweep(passes: Passes, sweeps: Sweeps, number: int) -> None:
    """Do one sweep as the compiled pass would, but through the step's solver."""
    policy, step, state = passes.policy, int(sweeps.step[number]), sweeps.state[number]
    own, before = passes.backward_part(step), policy.cuts[step - 1].arrays
    sample = draw(sweeps.sampling, own.mixtures, own.probability, state, sweeps.uniforms[number])
    checked = spot_checks(len(sample.chosen), sweeps.shift[number])
    found = policy.sweep(step, state, sample.chosen, checked)
    cut(own, sweeps.sampling, sweeps.risk, state, sample, found.value, found.slope, before)
    passes.sampler.note(step)
