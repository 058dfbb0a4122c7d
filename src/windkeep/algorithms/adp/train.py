"""The ADP loop: follow one sampled path, observe slopes, and smooth them in."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.adp.forward import Walk, Walker, observe_slopes
from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.algorithms.adp.step_sizes import StepSize, Visits
from windkeep.algorithms.adp.updates import update_all
from windkeep.algorithms.stopping import Iteration, Log, Observe, StoppingRule, Stopwatch, ignore
from windkeep.arrays import Floats, Ints
from windkeep.uncertainty.process import Simulator

PATHS_AT_ONCE = 50


@dataclass(frozen=True)
class Spar:
    """Update the two segments at the visited state, then project to restore convexity."""

    def widths(self, earlier_visits: Floats, segments: int) -> Ints:
        return np.zeros(len(earlier_visits), np.int64)


@dataclass(frozen=True)
class Cave:
    """Update an interval, which starts at `share` of the mesh and halves every `halving_visits`."""

    share: float
    halving_visits: float

    def widths(self, earlier_visits: Floats, segments: int) -> Ints:
        shares = self.share * 0.5 ** (earlier_visits / self.halving_visits)
        return np.maximum(np.rint(shares * segments), 1).astype(np.int64)


@dataclass(frozen=True)
class AdpRun:
    """The state of a training run, apart from its policy."""

    log: Log
    seed: int  # of the paths
    visited: Floats  # (step, information state): the sum of the beliefs so far
    statistics: Floats  # of the step sizes


@dataclass(frozen=True)
class Adp:
    """The ADP method, which needs samples only and gives no bound.

    Approximate value iteration has `trace_decay` 0 and SPAR; backpropagation has 1 and CAVE.
    `nudge` is the size of the finite differences, in segments of the mesh.
    """

    stop: Sequence[StoppingRule]
    trace_decay: float
    update: Spar | Cave
    step_size: StepSize
    nudge: float = 1.0

    def train(self, policy: SeparablePolicy, simulator: Simulator, rng: Generator) -> Log:
        return self.resume(policy, simulator, self.start(policy, rng))

    def start(self, policy: SeparablePolicy, rng: Generator) -> AdpRun:
        steps, information_states, states, _ = policy.table.slope.shape
        return AdpRun(
            log=[],
            seed=int(rng.integers(2**63)),
            visited=np.zeros((steps, information_states)),
            statistics=self.step_size.start((steps, information_states, states)),
        )

    def resume(
        self, policy: SeparablePolicy, simulator: Simulator, run: AdpRun, observe: Observe = ignore
    ) -> Log:
        walker, log = Walker(policy, policy.mesh.nudges(self.nudge)), run.log
        paths = _endless_paths(policy, simulator, run.seed, len(log))
        while not any(rule.is_met(log) for rule in self.stop):
            stopwatch = Stopwatch(log)
            outcomes, beliefs = next(paths)
            walk = walker.follow(outcomes, beliefs)
            self._learn(policy, walk, beliefs, run)
            log.append(Iteration(stopwatch.seconds, np.nan, float(walk.cost[:, 0].sum())))
            observe(log)
        return log

    def _learn(self, policy: SeparablePolicy, walk: Walk, beliefs: Floats, run: AdpRun) -> None:
        """Smooth each step's observed slopes into the value functions of the step before it.

        Each believed information state moves by the error of the belief's mix, in proportion to
        its weight. The last step's functions stay as they are.
        """
        table, mesh, visited = policy.table.slope, policy.mesh, run.visited
        observed = observe_slopes(walk, table, beliefs, mesh, self.trace_decay)[1:]
        step, owner = np.nonzero(beliefs[:-1])
        weight, visits = beliefs[step, owner], Visits(step, owner, visited[step, owner])
        breakpoints = mesh.nearest_breakpoint(walk.incoming[1:])[step]
        beside = np.clip(breakpoints[:, :, None] + np.array([-1, 0]), 0, mesh.segments - 1)
        states = np.arange(table.shape[2])[:, None]
        current = table[step[:, None, None], owner[:, None, None], states, beside]
        firsts = np.flatnonzero(np.diff(step, prepend=-1))
        errors = (observed - np.add.reduceat(weight[:, None, None] * current, firsts))[step]
        step_sizes = weight[:, None] * self.step_size(visits, errors.mean(axis=2), run.statistics)
        widths = self.update.widths(visits.earlier, mesh.segments)
        update_all(table, step, owner, breakpoints, current + errors, step_sizes, widths)
        visited[step, owner] += weight


def _endless_paths(
    policy: SeparablePolicy, simulator: Simulator, seed: int, skipped: int
) -> Iterator[tuple[Floats, Floats]]:
    for batch in itertools.count(skipped // PATHS_AT_ONCE):
        paths = simulator.sample(PATHS_AT_ONCE, np.random.default_rng([seed, batch]))
        paths = paths[max(skipped - batch * PATHS_AT_ONCE, 0) :]
        yield from zip(paths, policy.process.beliefs(paths))
